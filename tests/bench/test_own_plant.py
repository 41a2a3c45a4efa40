"""The example plant, installed by its entry point."""

import tomllib

from tests.support.needs import ROOT

EXAMPLE = ROOT / "examples" / "plant"


def test_a_plant_from_another_package_runs_suffers_faults_and_replays(bench, monkeypatch):
    entries = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]["h2bench.plants"]
    bench.write("boiler-1.dist-info/METADATA", "Name: boiler\nVersion: 1\n")
    bench.write("boiler-1.dist-info/entry_points.txt", f"[h2bench.plants]\nboiler = {entries['boiler']}\n")
    monkeypatch.setenv("PYTHONPATH", f"{EXAMPLE}:{bench.folder}")
    scenario = EXAMPLE / "boiler.toml"

    run = bench.run(scenario=scenario, regret=True)
    assert (run.status, (run.folder / "report.html").exists()) == (0, True)
    fooled = bench.run('faults.a={kind="sensor_dropout", sensor="water_c"}', scenario=scenario)
    assert fooled.failed == {"water_is_warm"}
    assert bench.start("replay", fooled.folder).finish().status == 0
    assert bench.call("test", "--scenario", scenario).returncode == 0
    assert bench.call("plan", scenario).returncode == 2
