"""Measures the figures of docs/explanation/validation.md.

python -m benchmarks.paper [--seeds N]
"""

import argparse
import csv
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.runs import h2bench, run

CONTROLLERS = ("mpc-paper", "mpc", "mpc-t-measured", "mpc-t-50", "lp", "threshold", "baseline")


def experiments(folder: Path) -> None:
    for name in ("station-warm-up", "station-cool-down", "station-overload"):
        kpis = run(folder / name, name)["kpis"]
        events = csv.DictReader(h2bench("export", str(folder / name), "--table", "events").splitlines())
        print(f"{name}: hottest stack {kpis['temperature_max_c']:.1f} °C")
        for event in events:
            print(f"  {int(event['time_s']) / 60:.1f} min: {event['text']}")
    for planner in ("mpc", "lp"):
        plan = json.loads(h2bench("plan", "station-paper", "--controller", planner, "--json"))
        print(f"plan with {planner}: {plan['objective_eur']:.4f} EUR")


def controllers(folder: Path, seeds: int) -> None:
    def one(job: tuple[str, int]) -> dict[str, Any]:
        name, seed = job
        arguments = ("station-paper", f"--controller={name}", f"--seed={seed}", "--set=plan.regret=false")
        return run(folder / f"{name}-{seed}", *arguments)

    print(f"\n| controller | seed 0 | mean of {seeds} seeds | seeds on which `mpc-paper` is lower | passes |")
    print("|---|---|---|---|---|")
    with ThreadPoolExecutor(2) as pool:
        runs = {name: list(pool.map(one, [(name, seed) for seed in range(seeds)])) for name in CONTROLLERS}
    objectives = {name: [summary["kpis"]["objective_eur"] for summary in runs[name]] for name in CONTROLLERS}
    for name, values in objectives.items():
        beaten = sum(ours < theirs for ours, theirs in zip(objectives["mpc-paper"], values, strict=True))
        passes = sum(summary["verdict"] == "pass" for summary in runs[name])
        print(f"| `{name}` | {values[0]:.4f} | {fmean(values):.4f} | {beaten} | {passes} |")
    for kpi in ("rmse_mean_temperature_c", "rmse_tank_kwh", "temperature_max_c", "overload_max_ah", "projections"):
        values = [summary["kpis"][kpi] for summary in runs["mpc-paper"]]
        print(f"mpc-paper, {kpi}: {values[0]:.3f} on seed 0, {min(values):.3f} to {max(values):.3f} on all")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = parser.parse_args().seeds
    with tempfile.TemporaryDirectory() as folder:
        experiments(Path(folder))
        controllers(Path(folder), seeds)


if __name__ == "__main__":
    main()
