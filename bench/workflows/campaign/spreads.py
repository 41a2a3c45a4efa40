"""How each KPI spreads over a campaign's runs, for the box plots of its report."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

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
