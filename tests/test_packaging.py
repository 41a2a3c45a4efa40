"""The installed product, away from the checkout."""

import subprocess
import sys
import zipfile

import pytest

from tests.support.needs import ROOT, program


def call(*command, cwd=ROOT):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_wheel(folder):
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder)  # by way of the sdist
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_packages_and_their_data_and_no_more(tmp_path):
    with zipfile.ZipFile(build_wheel(tmp_path)) as wheel:
        names = wheel.namelist()
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == {
        "bench",
        "can_bus",
        "mpc",
        "plc_emulator",
    }
    for path in [*(ROOT / "fixtures").rglob("*.*"), *(ROOT / "grafana").rglob("*.*")]:
        assert f"bench/_data/{path.relative_to(ROOT)}" in names
    pages = [path for kind in ("html", "css", "js") for path in (ROOT / "bench").rglob(f"*.{kind}")]
    assert {"bench/results/report/templates/run.html", *(str(path.relative_to(ROOT)) for path in pages)} <= set(names)
    assert "bench/_data/examples/data/prices.csv" in names
    assert {"bench/results/report/assets/charts.js", "bench/template/site/scenario.toml", "can_bus/h2bench.dbc"} <= set(
        names
    )


@pytest.mark.long
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_fresh_install_runs_the_station_outside_the_checkout(tmp_path, source):
    program("git")
    call(sys.executable, "-m", "venv", tmp_path / "env")
    call(tmp_path / "env/bin/pip", "install", build_wheel(tmp_path) if source == "wheel" else f"git+{ROOT.as_uri()}")
    assert "PASS" in call(tmp_path / "env/bin/h2bench", "run", "station", cwd=tmp_path)
    assert "PASS" in call(tmp_path / "env/bin/h2bench", "run", "hybrid", "--set=duration=10min", cwd=tmp_path)
    assert "3 passed" in call(tmp_path / "env/bin/h2bench", "test", "smoke", cwd=tmp_path)
    for words in (["init", "own"], ["test", "own"], ["init", ".", "--examples"], ["grafana", "--no-start"]):
        call(tmp_path / "env/bin/h2bench", *words, cwd=tmp_path)
    assert (tmp_path / "h2bench-grafana/dashboards/h2bench-overview.json").exists()
    assert (tmp_path / "examples/keep_tank_level.py").exists()
