"""A median closed-loop MPC step against one textbook solve, on the same days, one after the other.

    python -m benchmarks.mpc_step [--reference DIR] [--cap SECONDS]

DIR holds optima.csv and its days. Without it, the days are seeds 0 to 2 of the built-in scenario.
"""

import argparse
import csv
import sys
import tempfile
import time
from pathlib import Path

from bench.cli.arguments import read_experiment
from benchmarks import textbook
from benchmarks.runs import run

TARGET = 200
STEPS = 240
_STATES = ("tank_kwh", "temperature_c", "overload_ah")


def days(reference: Path | None) -> dict[str, list[str]]:
    if reference is None:
        return {f"seed {seed}": [f"seed={seed}"] for seed in range(3)}
    with (reference / "optima.csv").open(encoding="utf-8") as file:
        return {
            row["file"]: [
                f"inputs.file={reference / row['file']}",
                *(f"initial.{name}={row[name]}" for name in _STATES),
            ]
            for row in csv.DictReader(file)
        }


def textbook_seconds(settings: list[str], cap_s: float) -> float:
    briefing = read_experiment("station", settings).briefing(None)
    price, pv, demand = (briefing["forecast"][name][:STEPS] for name in ("price_eur_per_mwh", "pv_kw", "h2_demand_kw"))
    model = textbook.build(price, pv, demand, **{name: briefing["initial"][name] for name in _STATES})
    began = time.perf_counter()
    textbook.solve(model, time_limit=cap_s)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--reference", type=Path)
    parser.add_argument("--cap", type=float, default=60, help="stop a textbook solve here, which lowers the ratio")
    options = parser.parse_args()

    print("| day | textbook solve (s) | median step (ms) | slowest step (ms) | ratio |\n|---|---|---|---|---|")
    ratios = []
    for name, settings in days(options.reference).items():
        solve_s = textbook_seconds(settings, options.cap)
        with tempfile.TemporaryDirectory() as out:
            kpis = run(Path(out), "station", *(f"--set={s}" for s in [*settings, "plan.regret=false"]))["kpis"]
        ratios.append(solve_s / kpis["solve_median_s"])
        at_least = "≥ " if solve_s >= options.cap else ""
        steps_ms = f"{1000 * kpis['solve_median_s']:.0f} | {1000 * kpis['solve_max_s']:.0f}"
        print(f"| {name} | {at_least}{solve_s:.1f} | {steps_ms} | {at_least}{ratios[-1]:.0f} |", flush=True)
    print(f"\nLowest ratio {min(ratios):.0f}; target {TARGET}: {'met' if min(ratios) >= TARGET else 'MISSED'}")
    sys.exit(min(ratios) < TARGET)


if __name__ == "__main__":
    main()
