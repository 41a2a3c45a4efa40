"""Drawn sites, as the bench's own loader reads them."""

from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from hypothesis import strategies as st

from bench.cli.arguments import read_experiment
from benchmarks.drawn_sites import as_toml, drawn_site

SEEDS = st.integers(0, 10**6)


def loaded(scenario):
    """The experiment that a scenario file with those keys describes."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "site.toml")
        path.write_text(as_toml(scenario))
        return read_experiment(str(path), [])


def site_near_its_limits(seed, controller="mpc"):
    """A drawn site, whose stores may start nearly full or empty, and whose load may need more than the grid gives."""
    scenario = drawn_site(seed, minutes=15) | {"controller": {"name": controller}}
    draw = Random(-seed)
    fill = draw.choice((None, None, 0.002, 0.99, 0.999))
    for device in scenario["devices"].values():
        if device["kind"] == "electrolyzer":
            device["initial"]["temperature_c"] = draw.choice((20, 55, 66))
        elif device["kind"] == "tank" and fill:
            device["initial_kwh"] = fill * device["capacity_kwh"]
        elif device["kind"] == "battery":
            device["initial_soc"] = draw.choice((0.055, 0.5, 0.995))
    highest_load_kw = max(load_kw for _, load_kw in scenario["inputs"]["load"]["steps"])
    grid = scenario["grid"]
    grid["import_kw"] = draw.choice((None, None, 0.9 * highest_load_kw, 1.1 * highest_load_kw)) or grid["import_kw"]
    if seed % 4 == 2:
        _leave_only_the_equipments_limits(scenario)
    return loaded(scenario)


def _leave_only_the_equipments_limits(scenario):
    """No grid limit and no demand. The overload counters are nearly full, and the tanks fill within the run."""
    del scenario["grid"]
    scenario["inputs"]["demand"] = {"value": 0}
    entries = loaded(scenario).briefing(None)["devices"]
    total_kw = sum(each["limits"]["nominal_kw"] for each in entries.values() if each["kind"] == "electrolyzer")
    tanks = [each for each in scenario["devices"].values() if each["kind"] == "tank"]
    for tank in tanks:
        tank["initial_kwh"] = tank["capacity_kwh"] - total_kw / 12 / len(tanks)
    for name, entry in entries.items():
        if entry["kind"] == "electrolyzer" and entry["plc"]["overload"]:
            device = scenario["devices"][name]
            device["initial"] = device["initial"] | {"overload_ah": 0.97 * entry["limits"]["overload_ah"]}
