"""What a campaign leaves in its folder: report.html with a box plot of each KPI, summary.json and runs.csv."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.core.summary import Verdict
from bench.results.export import write_rows
from bench.results.report.page import write_page
from bench.rig.folder import write_json
from bench.workflows.campaign.ranking import Outcome, Results, Rival

_MOST_WORST = 5
_MOST_DOTS = 200
_MOST_BOXES = 60


@dataclass(frozen=True)
class Box:
    """The runs of one rival."""

    name: str
    quartiles: list[float]  # with the least and the greatest value. There are none if no run has the KPI
    dots: list[Outcome]


@dataclass(frozen=True)
class Spread:
    """One KPI on one scenario."""

    kpi: str
    scenario: str
    axes: list[str]  # that tell the boxes apart
    low: float
    span: float
    boxes: list[Box]
    worst: list[Outcome]


def spreads(results: Results) -> Iterator[Spread]:
    """For each scenario, those of the KPIs that its runs have. The investment is the same in all of a rival's runs."""
    for scenario in dict.fromkeys(run.labels["scenario"] for run in results.outcomes):
        rivals = [rival for _, rival in results.ranking if rival.labels["scenario"] == scenario]
        for kpi in results.kpis:
            if kpi != "investment_eur" and any(rival.values(kpi) for rival in rivals):
                yield _spread(results, scenario, rivals, kpi)


def ticks(low: float, span: float) -> list[float]:
    """Up to seven round values."""
    power = 10.0 ** math.floor(math.log10(span / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= span / 6)
    return [step * n for n in range(math.ceil(low / step), math.floor((low + span) / step) + 1)]


def _spread(results: Results, scenario: str, rivals: Sequence[Rival], kpi: str) -> Spread:
    by = results.criteria[scenario]
    runs = [run for rival in rivals for run in rival.outcomes if kpi in run.kpis and kpi in (by.kpi, "regret_eur")]
    runs.sort(key=lambda run: -(run.kpis[kpi] if kpi == "regret_eur" else by.badness(run.kpis[kpi])))
    shown = rivals[:_MOST_BOXES]
    axes = [axis for axis in results.axes if len({rival.labels[axis] for rival in shown}) > 1] or ["controller"]
    values = [value for rival in shown for value in rival.values(kpi)] or [0.0]
    boxes = [_box(rival, kpi, axes) for rival in shown]
    return Spread(kpi, scenario, axes, min(values), (max(values) - min(values)) or 1.0, boxes, runs[:_MOST_WORST])


def _box(rival: Rival, kpi: str, axes: Sequence[str]) -> Box:
    runs = sorted((run for run in rival.outcomes if kpi in run.kpis), key=lambda run: run.kpis[kpi])
    quartiles = np.quantile(rival.values(kpi), np.linspace(0, 1, 5)).tolist() if runs else []
    places = np.unique(np.linspace(0, len(runs) - 1, min(len(runs), _MOST_DOTS)).round()).astype(int)
    return Box(", ".join(rival.labels[axis] for axis in axes), quartiles, [runs[place] for place in places])


def publish(results: Results, folder: Path) -> None:
    """Write the three files. summary.json comes last, and so marks the others as whole."""
    ranking = [
        {
            "place": place,
            "labels": rival.labels,
            "rank_by": results.criteria[rival.labels["scenario"]].kpi,
            "runs": len(rival.outcomes),
            "pass_rate": rival.pass_rate,
            "failures": rival.failures,
            "cautions": rival.cautions,
            "means": {kpi: rival.mean(kpi) for kpi in results.kpis},
        }
        for place, rival in results.ranking
    ]
    runs = [
        {
            "folder": f"runs/{run.identity}",
            **{name: getattr(run, name) for name in ("labels", "verdict", "reason", "cautions", "kpis")},
        }
        for run in results.outcomes
    ]
    head = {"verdict": results.verdict, "reason": results.reason, "notes": results.notes}
    _write_csv(results.outcomes, folder / "runs.csv")
    _write_report(results, folder)
    write_json(folder / "summary.json", head | {"ranking": ranking, "runs": runs})


def _write_csv(outcomes: Sequence[Outcome], path: Path) -> None:
    kpis = list(dict.fromkeys(name for outcome in outcomes for name in outcome.kpis))
    rows = []
    for run in outcomes:
        labels = map(_number_or_text, run.labels.values())
        rows.append(
            (f"runs/{run.identity}", *labels, run.verdict.value, " ".join(run.failed), *map(run.kpis.get, kpis))
        )
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        write_rows(file, ("folder", *outcomes[0].labels, "verdict", "failed", *kpis), rows)


def _number_or_text(label: str) -> object:
    try:
        return float(label) if label.startswith("-") else label
    except ValueError:
        return label


def _write_report(results: Results, folder: Path) -> None:
    def link(run: Outcome) -> str:
        path = f"runs/{run.identity}/report.html"
        return path if (folder / path).exists() else ""

    write_page(
        folder / "report.html",
        "campaign.html",
        title=f"{results.verdict.upper()}: {results.name}",
        results=results,
        failed=_failed_runs(results.outcomes),
        spreads=spreads(results),
        ticks=ticks,
        link=link,
    )


def _failed_runs(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """One of each check and controller comes before the second of any."""
    failed = [run for run in outcomes if run.verdict in (Verdict.FAIL, Verdict.ERROR)]
    firsts = set({(*run.failed[:1], run.labels["controller"]): id(run) for run in reversed(failed)}.values())
    return sorted(failed, key=lambda run: (id(run) not in firsts, -len(run.failed)))
