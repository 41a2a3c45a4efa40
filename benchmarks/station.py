"""The station's MPC against one textbook solve, on the same days, one after the other."""

import csv
import logging
import tempfile
import time
from pathlib import Path

from bench.cli.arguments import read_experiment
from benchmarks import textbook
from benchmarks.ratios import report
from benchmarks.runs import run

STEPS, CAP_S = 240, 60.0  # a textbook solve is stopped there, which lowers the ratios
_STATES = ("tank_kwh", "temperature_c", "overload_ah")
_NEGATIVE = 'inputs.price.steps=[["0s", 40], ["1h", -30], ["2h", -80], ["3h", 10]]'


def days(reference: Path | None) -> dict[str, list[str]]:
    if reference is None:
        return {"seed 1": ["seed=1"], "negative prices": [_NEGATIVE]}
    with (reference / "optima.csv").open(encoding="utf-8") as file:
        return {
            row["file"]: [
                f"inputs.file={reference / row['file']}",
                *(f"initial.{name}={row[name]}" for name in _STATES),
            ]
            for row in csv.DictReader(file)
        }


def textbook_seconds(settings: list[str]) -> float:
    briefing = read_experiment("station", settings).briefing(None)
    price, pv, demand = (briefing["forecast"][name][:STEPS] for name in ("price_eur_per_mwh", "pv_kw", "h2_demand_kw"))
    model = textbook.build(price, pv, demand, **{name: briefing["initial"][name] for name in _STATES})
    logging.getLogger("pyomo").setLevel(logging.ERROR)  # which would warn of the cap
    began = time.perf_counter()
    textbook.solve(model, time_limit=CAP_S)
    return time.perf_counter() - began


def measure(reference: Path | None) -> None:
    """`reference` holds optima.csv and its days."""
    built_in: dict[str, list[str]] = {"built-in day": []}
    for name, settings in (built_in | days(reference)).items():
        solve_s, words = textbook_seconds(settings), [f"--set={each}" for each in settings]
        beside = f"textbook {'stopped at ' * (solve_s >= CAP_S)}{solve_s:.1f} s"
        with tempfile.TemporaryDirectory() as out:
            step_s = run(Path(out), "station", *words)["kpis"]["solve_max_s"]
        report(f"slowest step, {name}", f"{1000 * step_s:.0f} ms", beside, solve_s / step_s, "≥", 300)
