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
    return loaded(scenario)
