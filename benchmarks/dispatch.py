"""How well `mpc` controls: `python -m benchmarks.dispatch [NAME...]`. It exits with 1 if a target is missed.

H2BENCH_REFERENCE names the folder with the reference days and three-days.toml. Without it, those are left out.
"""

import argparse
import os
import shlex
import sys
import tempfile
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any

from benchmarks import ratios
from benchmarks.drawn_sites import as_toml, drawn_site
from benchmarks.ratios import report
from benchmarks.runs import print_row, run_all
from benchmarks.station import days

Summary = dict[str, Any]

_THREE_DAYS_EUR = 55.0
_LIFE_H = 20_000
_DRAWN_SITES = 200
_FREE_WEAR = ("wear.stack_eur_per_kw=0", "strict=false")
_OTHER_STARTS = ("2024-04-02T00:00+02:00", "2024-05-11T00:00+02:00", "2024-09-02T00:00+02:00")
_HARD_PLANTS = {
    "`station-detailed`": ("station-detailed",),
    "`hybrid-detailed`": ("hybrid-detailed",),
    "a limit of 55 °C": ("station", "site.temperature_limit_c=55"),
    "a failed pump": ("station", "faults.pump.kind=cooling_pump_failure"),
}
_UNCERTAIN = ("station", "forecasts.realistic=true", "initial.tank_kwh=60", "synthetic.cars_per_day=10")


def _case(scenario: str, *words: str) -> list[str]:
    return [scenario, *(word if word.startswith("--") else f"--set={word}" for word in words)]


def _kpis(summaries: Sequence[Summary], name: str) -> list[float]:
    return [summary["kpis"][name] for summary in summaries]


def _failed(summary: Summary) -> set[str]:
    return {check["name"] for check in summary["checks"] if not check["passed"]}


def _flaws(summary: Summary) -> str:
    return ", ".join(sorted(_failed(summary) | {caution["name"] for caution in summary["cautions"]})) or "none"


def _pairs(scenarios: Sequence[str]) -> list[tuple[Summary, Summary]]:
    """Each under `mpc` and under `baseline`."""
    runs = run_all([_case(each, f"--controller={name}") for each in scenarios for name in ("mpc", "baseline")])
    return list(zip(runs[::2], runs[1::2], strict=True))


def stack_life(reference: Path | None) -> None:
    """With default settings, the stacks last, and the total is below that of `baseline`."""
    scenarios = ("station", "site-5mw")
    for name, pair in zip(scenarios, _pairs(scenarios), strict=True):
        life_h = pair[0]["kpis"]["stack_life_h"]
        ours_eur, simple_eur = _kpis(pair, "total_cost_eur")
        report(f"stack life, `{name}`", f"{life_h:.0f} h", f"{_LIFE_H} h", life_h / _LIFE_H, "≥", 1)
        ratio = ours_eur / simple_eur if pair[0]["verdict"] == "pass" else float("inf")
        report(f"total cost, `{name}`", f"{ours_eur:.2f} EUR", f"`baseline` {simple_eur:.2f} EUR", ratio, "≤", 1)


def drawn_sites(reference: Path | None) -> None:
    """It passes wherever `baseline` does, and costs at most 1 % more. H2BENCH_FIRST_SEED gives other sites."""
    first = int(os.environ.get("H2BENCH_FIRST_SEED", "0"))
    with tempfile.TemporaryDirectory() as folder:
        files = {seed: Path(folder, f"{seed}.toml") for seed in range(first, first + _DRAWN_SITES)}
        for seed, file in files.items():
            file.write_text(as_toml(drawn_site(seed)), encoding="utf-8")
        pairs = dict(zip(files, _pairs([str(file) for file in files.values()]), strict=True))
    fair = {seed: pair for seed, pair in pairs.items() if pair[1]["verdict"] == "pass"}
    failed = [seed for seed, (ours, _) in fair.items() if ours["verdict"] != "pass"]
    costs_eur = {seed: _kpis(pair, "total_cost_eur") for seed, pair in fair.items()}
    dearer = {seed: 100 * (ours - simple) / abs(simple) for seed, (ours, simple) in costs_eur.items()}
    worst = max(dearer, key=dearer.__getitem__)
    report(
        "drawn sites that only `mpc` fails", f"seeds {failed}", f"`baseline` passes {len(fair)}", len(failed), "≤", 0
    )
    beside = f"median {median(dearer.values()):+.1f} %"
    report("most by which it costs more, in %", f"seed {worst}", beside, dearer[worst], "≤", 1)


def three_days(reference: Path | None) -> None:
    """Real prices: the stated three days, and three other stretches with synthetic cars."""
    if reference is None:
        return
    scenario = reference / "three-days.toml"
    prices = reference / tomllib.loads(scenario.read_text(encoding="utf-8"))["inputs"]["price"]["file"]
    plant = ("duration=72h", "inputs.pv.value=0", "tank.capacity_kwh=900", "initial.tank_kwh=400")
    others = [
        _case("station", *plant, f"inputs.price.file={prices}", "synthetic.cars_per_day=7", f"start={start}", rival)
        for start in _OTHER_STARTS
        for rival in ("--controller=mpc", "--controller=threshold")
    ]
    stated, *rest = run_all([_case(str(scenario), *_FREE_WEAR), *others])
    cost_eur = stated["kpis"]["total_cost_eur"]
    ours = f"{cost_eur:.2f} EUR; failures and cautions: {_flaws(stated)}"
    ratio = cost_eur / _THREE_DAYS_EUR if _flaws(stated) == "none" else float("inf")
    report("three-days.toml, with no price on wear", ours, f"{_THREE_DAYS_EUR:g} EUR", ratio, "≤", 1)
    for start, pair in zip(_OTHER_STARTS, zip(rest[::2], rest[1::2], strict=True), strict=True):
        cells = [f"{each['kpis']['total_cost_eur']:.2f} EUR; {_flaws(each)}" for each in pair]
        print_row(f"72 h from {start[:10]}", cells[0], f"`threshold` {cells[1]}", "", "", "")


def test_days(reference: Path | None) -> None:
    """The reference days and 20 seeds of the built-in day, beside the paper's MPC, with no price on wear."""
    settings = [*(days(reference).values() if reference else ()), *([f"seed={seed}"] for seed in range(20))]
    ours, papers = (
        run_all([_case("station", f"--controller={name}", *_FREE_WEAR, *each) for each in settings])
        for name in ("mpc", "mpc-paper")
    )
    ours_eur, papers_eur = _kpis(ours, "total_cost_eur"), _kpis(papers, "total_cost_eur")
    lower = sum(one < other for one, other in zip(ours_eur, papers_eur, strict=True))
    cells = [
        f"{fmean(_kpis(runs, 'total_cost_eur')):.3f} EUR, {sum(bool(_failed(each)) for each in runs)} fail, "
        f"{sum(bool(each['cautions']) for each in runs)} with a caution"
        for runs in (ours, papers)
    ]
    what = f"mean of {len(settings)} days, on {lower} of which it is lower"
    report(what, cells[0], f"`mpc-paper` {cells[1]}", fmean(ours_eur) - fmean(papers_eur), "≤", 0)


def hard_plants(reference: Path | None) -> None:
    """On 20 seeds each: no limit is broken, and the demand is met wherever an all-out run meets it."""
    all_out = f"--controller-cmd={shlex.join([sys.executable, str(Path(__file__).with_name('all_out.py'))])}"
    for name, words in _HARD_PLANTS.items():
        cases = [_case(*words, f"seed={seed}") for seed in range(20)]
        runs = run_all(cases)
        broken = sum(bool(_failed(each) - {"demand_met"}) for each in runs)
        hottest = f"hottest stack {max(_kpis(runs, 'temperature_max_c')):.1f} °C"
        report(f"seeds with a broken limit, {name}", hottest, "", broken, "≤", 0)
        short = [(case, each) for case, each in zip(cases, runs, strict=True) if "demand_met" in _failed(each)]
        bests = run_all([[*case, all_out, "--set=electrolyzer.overload.publish=true"] for case, _ in short])
        missed = [each for (_, each), best in zip(short, bests, strict=True) if "demand_met" not in _failed(best)]
        ours = f"short on {len(short)}, by {sum(_kpis(runs, 'unmet_demand_kwh')):.0f} kWh in all"
        beside = f"all out {sum(_kpis(bests, 'unmet_demand_kwh')):.0f} kWh"
        worst = f", by up to {max(_kpis(missed, 'unmet_demand_kwh')):.1f} kWh" if missed else ""
        report(f"seeds that only `mpc` leaves short{worst}, {name}", ours, beside, len(missed), "≤", 0)


def uncertainty(reference: Path | None) -> None:
    """Realistic forecasts on 30 seeds. There is no target: it reports what comes out."""
    ours, sampled = (
        run_all([_case(*_UNCERTAIN, f"--controller={name}", f"seed={seed}") for seed in range(30)])
        for name in ("mpc", "mpc-stochastic")
    )
    for kpi in ("total_cost_eur", "unmet_demand_kwh", "solve_max_s"):
        changes = [one - other for one, other in zip(_kpis(sampled, kpi), _kpis(ours, kpi), strict=True)]
        change = f"{fmean(changes):+.3f} ± {stdev(changes) / len(changes) ** 0.5:.3f}"
        means = [f"{fmean(_kpis(runs, kpi)):.3f}" for runs in (sampled, ours)]
        print_row(f"mean {kpi}", f"`mpc-stochastic` {means[0]}", f"`mpc` {means[1]}", change, "", "")
    flaws = [str(sorted(_flaws(each) for each in runs if _flaws(each) != "none")) for runs in (sampled, ours)]
    print_row("failures and cautions", *flaws, "", "", "")


def main() -> int:
    """Run the measures that are named, or else all."""
    measures: dict[str, Callable[[Path | None], None]] = {
        each.__name__: each for each in (stack_life, drawn_sites, three_days, test_days, hard_plants, uncertainty)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"only some of: {', '.join(measures)}")
    names = parser.parse_args().names or list(measures)
    if unknown := set(names) - measures.keys():
        parser.error(f"there is no measure {min(unknown)}")
    folder = os.environ.get("H2BENCH_REFERENCE")
    ratios.heading()
    for name in names:
        measures[name](Path(folder) if folder else None)
    return int(bool(ratios.missed))


if __name__ == "__main__":
    sys.exit(main())
