"""Table III of Gabrielli et al. (2016), from whole runs over the wire: `python -m benchmarks.gabrielli`."""

from itertools import product

from benchmarks.runs import print_row, run_all

TARGET_KWH = 542.0
SCENARIOS, BREAKPOINTS = ("day-ahead", "day-ahead-two-level"), (0, 1, 2, 30)
DEVICES = {
    "fuel cell": ("fc_excess_k_min", "h2_used_kwh", "fc_revenue_eur"),
    "electrolyzer": ("electrolyzer_excess_k_min", "h2_made_kwh", "electrolyzer_cost_eur"),
}
UNPROTECTED = [
    "fuel_cell.trips.temperature_c=1000",
    "fuel_cell.allowed.hot_c=1000",
    "electrolyzer.sequence.trip_c=1000",
]


def arguments(scenario: str, breakpoints: int, held: bool) -> list[str]:
    """The paper's devices have no protections. For Λ they start at 70 °C, and a fault holds them there."""
    settings = [*UNPROTECTED, f"controller.breakpoints={breakpoints}"]
    for device, capacity in (("electrolyzer", 250), ("fuel_cell", 350)) if held else ():
        parameter = f"{device}.detailed.capacity_kj_per_k"
        settings.append(f'faults.{device}={{kind="wrong_parameter", parameter="{parameter}", factor={1e8 / capacity}}}')
    settings += ["initial.temperature_c=70", "fuel_cell.initial_c=70"] * held
    return [scenario, "--controller=paper", *(f"--set={setting}" for setting in settings)]


def main() -> None:
    cases = list(product(SCENARIOS, BREAKPOINTS, (False, True)))
    kpis = {
        case: summary["kpis"]
        for case, summary in zip(cases, run_all([arguments(*case) for case in cases]), strict=True)
    }
    print_row("prices", "device", "breakpoints", "Θ (K min)", "Γ", "Λ", "Ω")
    for scenario, (device, (excess, hydrogen, money)), count in product(SCENARIOS, DEVICES.items(), BREAKPOINTS):
        own, held, best = (
            kpis[scenario, count, False],
            kpis[scenario, count, True],
            kpis[scenario, BREAKPOINTS[-1], False],
        )
        distance = own[money] / own[hydrogen] / (best[money] / best[hydrogen])
        shares = (own[hydrogen] / TARGET_KWH, held[hydrogen] / TARGET_KWH, distance)
        print_row(
            scenario, device, str(count), f"{own[excess]:.0f}", *(f"{100 * (share - 1):.2f} %" for share in shares)
        )


if __name__ == "__main__":
    main()
