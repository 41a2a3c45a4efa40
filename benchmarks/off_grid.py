"""The off-grid plants beside Serna's tables: `python -m benchmarks.off_grid [--buoy FILE]`."""

import argparse
from collections.abc import Sequence

from benchmarks.runs import print_row, run_all

NO_BATTERY = "battery.capacity_kwh=0"
FLEETS = [
    *((scenario, "mpc", NO_BATTERY) for scenario in ("offshore", "offshore-six")),
    ("offshore", "mpc-starts"),
    *((scenario, name) for scenario in ("offshore", "offshore-six", "microgrid") for name in ("mpc", "baseline")),
]
WATER = [
    (scenario, name) for scenario in ("desalination", "desalination-sections") for name in ("priority", "baseline")
]
FLEET_KPIS = ["energy_used_fraction", "least_cycles_per_day", "most_cycles_per_day", "short_runs", "h2_made_nm3"]
FLEET_KPIS += ["objective", "objective_with_starts"]
WATER_KPIS = ["energy_used_fraction", "fresh_made_m3", "demineralised_made_m3"]
WATER_KPIS += [f"{stage}_starts_per_day" for stage in ("pump", "first_stage", "second_stage")]


def show(cases: Sequence[Sequence[str]], kpis: Sequence[str], weather: Sequence[str]) -> None:
    words = [
        [scenario, f"--controller={name}", *(f"--set={each}" for each in (*settings, *weather))]
        for scenario, name, *settings in cases
    ]
    print_row("case", "verdict", *kpis)
    for case, summary in zip(cases, run_all(words), strict=True):
        print_row(" ".join(case), summary["verdict"], *(f"{summary['kpis'][name]:.5g}" for name in kpis))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buoy", help="an NDBC file, in place of the synthetic weather")
    buoy = parser.parse_args().buoy
    weather = [f"inputs.file={buoy}", "inputs.max_gap=3h"] if buoy else []
    show(FLEETS, FLEET_KPIS, weather)
    show(WATER, WATER_KPIS, weather)


if __name__ == "__main__":
    main()
