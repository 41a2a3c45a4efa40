"""How near a run with perfect foresight gets to the lower bound. docs/explanation/regret.md explains it.

python -m benchmarks.regret [--controller NAME] [days] [three-days] [week] [year]

It needs the reference days, in H2BENCH_REFERENCE or else in ../shared/reference. The group `year` measures the
memory of the bound for a year, on Linux, and exits with 1 if that misses its target.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from itertools import cycle
from pathlib import Path

from benchmarks import ratios
from benchmarks.runs import print_row, run

_USUAL_REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
_GROUPS = ("days", "three-days", "week", "year")
_PRICES = Path("data", "prices", "entsoe_old_DE-LU_2024.csv")
_YEAR = ("duration=365d", "start=2024-01-01T00:00Z")
_MOST_MB = 500
# The bench, which prints its own peak memory and that of the bound's process as it ends.
_MEASURED = """import atexit, runpy
from resource import RUSAGE_CHILDREN, RUSAGE_SELF, getrusage
atexit.register(lambda: print(getrusage(RUSAGE_SELF).ru_maxrss, getrusage(RUSAGE_CHILDREN).ru_maxrss))
runpy.run_module("bench", run_name="__main__")"""
_WEEK = ("duration=7d", "start=2024-06-10T00:00+02:00", "inputs.pv.value=0", "tank.capacity_kwh=900")


def cases(reference: Path, groups: list[str]) -> dict[str, list[str]]:
    """Each one's scenario and settings. The week has the prices of three-days.toml, and synthetic cars."""
    found = {}
    if "days" in groups:
        with (reference / "optima.csv").open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                states = [f"initial.{name}={row[name]}" for name in ("tank_kwh", "temperature_c", "overload_ah")]
                found[Path(row["file"]).stem] = ["station", f"inputs.file={reference / row['file']}", *states]
    if "three-days" in groups:
        found["three-days"] = [str(reference / "three-days.toml")]
    if "week" in groups:
        prices = reference.parent / _PRICES
        found["week"] = ["station", f"inputs.price.file={prices}", "initial.tank_kwh=400", *_WEEK]
    return found


def measure(name: str, controller: str, scenario: str, *settings: str) -> None:
    """Prints one row. The bound holds only for a run that passes, so the verdict stands beside it."""
    flags = [f"--set={setting}" for setting in (*settings, "plan.regret=true", "forecasts.realistic=false")]
    with tempfile.TemporaryDirectory() as folder:
        summary = run(Path(folder), scenario, f"--controller={controller}", *flags)
    kpis = summary["kpis"]
    if "bound_eur" not in kpis:
        print_row(name, summary["verdict"], *["none"] * 4)
        return
    figures = [f"{kpis[kpi]:.3f}" for kpi in ("total_cost_eur", "bound_eur", "regret_eur")]
    per_mwh = f"{1000 * kpis['regret_eur'] / kpis['h2_made_kwh']:.1f}" if kpis["h2_made_kwh"] else "none"
    print_row(name, summary["verdict"], *figures, per_mwh)


def write_year(real: Path, year: Path) -> None:
    """The real hourly prices cover half a year, so they are repeated."""
    with real.open(encoding="utf-8") as file:
        prices = [row[1] for row in list(csv.reader(file))[1:] if row[1] not in ("", "-")]
    times = (datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(368 * 24))
    rows = (f"{time.isoformat()},{price}\n" for time, price in zip(times, cycle(prices)))
    year.write_text("time,price_eur_per_mwh\n" + "".join(rows), encoding="utf-8")


def measure_year(real: Path) -> None:
    """The sum of the peak memory of both processes of `h2bench plan --bound`, beside its target."""
    ratios.heading()
    with tempfile.TemporaryDirectory() as folder:
        write_year(real, year := Path(folder) / "year.csv")
        flags = [f"--set={setting}" for setting in (*_YEAR, f"inputs.price.file={year}")]
        for scenario in ("site-5mw", "station"):
            command = [sys.executable, "-c", _MEASURED, "plan", scenario, "--bound", "--json", *flags]
            done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
            bench_mb, bound_mb = (int(kib) * 1024 / 1e6 for kib in done.stdout.splitlines()[-1].split())
            ours = f"the bench {bench_mb:.0f} MB, the bound {bound_mb:.0f} MB"
            ratios.report(f"a year of `{scenario}`", ours, f"{_MOST_MB} MB", (bench_mb + bound_mb) / _MOST_MB, "≤", 1)


def main() -> None:
    """Runs the cases one after the other."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groups", nargs="*", help=f"of {', '.join(_GROUPS)}; all if none is named")
    parser.add_argument("--controller", default="mpc")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(_GROUPS):
        parser.error(f"there is no group {unknown.pop()}. Choose from {', '.join(_GROUPS)}")
    reference = Path(os.environ.get("H2BENCH_REFERENCE", _USUAL_REFERENCE)).resolve()
    if not reference.is_dir():
        parser.error(f"{reference} is no folder. Set H2BENCH_REFERENCE to that of the reference days")
    groups = arguments.groups or list(_GROUPS)
    if runs := cases(reference, groups):
        print_row("Case", "Verdict", "Total cost, EUR", "Bound, EUR", "Regret, EUR", "Regret, EUR per MWh of hydrogen")
        print_row(*["---"] * 6)
    for name, case in runs.items():
        measure(name, arguments.controller, *case)
    if "year" in groups:
        measure_year(reference.parent / _PRICES)
    sys.exit(bool(ratios.missed))


if __name__ == "__main__":
    main()
