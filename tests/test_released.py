"""The two promises: programs and files from a release keep working. The recordings are in fixtures/recordings."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing

import pytest

from tests.support.needs import ROOT

RELEASED = ROOT / "tests" / "released"
RECORDINGS = sorted((ROOT / "fixtures" / "recordings").glob("*.sqlite"))
OF_THE_CONTROLLER = ("deadline_met", "commands_accepted", "run_completed")


@pytest.mark.parametrize("path", RECORDINGS, ids=lambda path: path.stem)
def test_a_released_recording_replays_to_the_same_verdict_and_energies(bench, path):
    before = path.read_bytes()
    run = bench.start("replay", path).finish()
    assert (run.status, run.check("matches_the_original")["passed"]) == (0, True)
    assert path.read_bytes() == before
    assert any("tolerances of a log" in note for note in run.summary["notes"])

    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as db:
        meta = {key: json.loads(value) for key, value in db.execute("SELECT * FROM meta")}
    assert {each["signal"] for each in run.summary["differences"]} == {signal["name"] for signal in meta["signals"]}

    released = meta["summary"]
    kpis = {name: value for name, value in released["kpis"].items() if name in meta.get("kpi_meanings", ())}
    assert {name: run.kpis[name] for name in kpis} == pytest.approx(kpis, rel=0.01, abs=1e-6)
    checks = [check for check in released["checks"] if check["name"] not in OF_THE_CONTROLLER]
    for check in (check for check in checks if check["name"] not in meta["scenario"].get("checks", ())):
        assert run.check(check["name"])["spans_s"] == check["spans_s"], check["name"]


def test_a_released_fit_gives_the_same_run(bench):
    run = bench.run(
        f"parameters={RELEASED / 'fitted.toml'}", "duration=4min", "wear.feedback=false", scenario="station-steps"
    )
    as_released = {
        "h2_made_kwh": 5.195981484184,
        "temperature_max_c": 26.005898378518,
        "overload_max_ah": 5.41992756890,
    }
    assert {name: run.kpis[name] for name in as_released} == pytest.approx(as_released, rel=1e-10)
    assert not any("scaled" in note for note in run.summary["notes"])


def test_a_released_scaffold_passes_its_own_tests(bench):
    shutil.copytree(RELEASED / "scaffold", bench.folder, dirs_exist_ok=True)
    scenario = bench.folder / "scenario.toml"
    scenario.write_text(f"strict = false\n{scenario.read_text()}")  # the upgrade step, since its controller cycles
    done = bench.call("test", "test_controller.py")
    assert (done.returncode, "2 passed" in done.stdout) == (0, True), done.stdout
    assert bench.run(f"--controller-cmd={sys.executable} controller.py", scenario="scenario.toml").status == 0
