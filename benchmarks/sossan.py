"""Tables 5 and 6 of Sossan et al. (2014), from whole runs over the wire: `python -m benchmarks.sossan`."""

from benchmarks.runs import print_row, run_all

PERIODS_H = (5, 14, 50)
CORRELATIONS = {"mpc": (-0.91, -0.81, -0.67), "radiators": (-0.82, -0.48, -0.22)}
COSTS_EUR = {"mpc": 7.27, "radiators": 9.10, "baseline": 9.70}


def main() -> None:
    cases = [(f"building-sine-{hours}h", name) for name in CORRELATIONS for hours in PERIODS_H]
    cases += (("building", name) for name in COSTS_EUR)
    summaries = dict(zip(cases, run_all([[scenario, f"--controller={name}"] for scenario, name in cases]), strict=True))

    print_row("price_correlation (paper)", *(f"{hours} h" for hours in PERIODS_H))
    for name, theirs in CORRELATIONS.items():
        ours = (summaries[f"building-sine-{hours}h", name]["kpis"]["price_correlation"] for hours in PERIODS_H)
        print_row(name, *(f"{our:.2f} ({their:.2f})" for our, their in zip(ours, theirs, strict=True)))
    names = ("energy_cost_eur", "objective_eur", "discomfort_k_h", "fc_starts")
    print_row("controller", "paper", *names)
    for name, theirs_eur in COSTS_EUR.items():
        print_row(name, f"{theirs_eur:.2f}", *(f"{summaries['building', name]['kpis'][kpi]:.2f}" for kpi in names))
    print("Failed:", [case for case, summary in summaries.items() if summary["verdict"] != "pass"] or "none")


if __name__ == "__main__":
    main()
