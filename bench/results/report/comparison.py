"""Several runs side by side."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bench.core.recording.reader import Recording
from bench.core.summary import Summary
from bench.results.glossary import Glossary, in_order
from bench.results.report.page import render_page, undated_charts
from bench.results.report.panels import overview_panels
from bench.results.report.thinning import Envelope, PointArrays

_NO_CONDITIONS = ("controller", "inputs", "plan", "synthetic", "faults", "checks", "modbus")
_DIGITS = 5  # runs often differ by little


@dataclass(frozen=True)
class ComparedRun:
    """What a comparison needs of one run."""

    label: str
    meta: dict[str, Any]
    summary: Summary
    seconds: int
    conditions: dict[str, object]
    points: dict[str, PointArrays]


def read_run(label: str, recording: Recording) -> ComparedRun:
    """Read that from a recording."""
    meta = recording.meta
    signals = {signal["name"] for signal in meta["signals"]}
    series = recording.query("SELECT * FROM inputs WHERE time_s < ? ORDER BY rowid", meta["duration_s"])
    conditions = {
        "length": recording.seconds,
        "input series": [row for row in series if row[0] in signals],
        "faults": [fault["table"] for fault in recording.faults],
        "waived checks": meta["scenario"].get("waive", []),
        **{
            f"[{name}] settings": settings
            for name, settings in meta["scenario"].items()
            if isinstance(settings, dict) and name not in _NO_CONDITIONS
        },
    }
    return ComparedRun(label, meta, recording.summary, recording.seconds, conditions, Envelope.of(recording).arrays())


def caveats(runs: Sequence[ComparedRun]) -> list[str]:
    """Whatever makes a difference in the KPIs say less about the controllers."""
    notes = []
    for run in runs[1:]:
        if differing := [name for name, value in runs[0].conditions.items() if run.conditions.get(name) != value]:
            notes.append(f"{run.label} differs from {runs[0].label} in its {', '.join(differing)}.")
    return notes + [f"{run.label}: {run.summary.reason}" for run in runs if run.summary.verdict != "pass"]


def kpi_rows(runs: Sequence[ComparedRun]) -> list[list[str]]:
    """For each KPI of any run: its label, its key, and each run's value."""
    return [
        [
            glossary.kpi(name).text,
            name,
            *(glossary.kpi_value(name, run.summary.kpis.get(name), _DIGITS) for run in runs),
        ]
        for name, glossary in _glossaries(runs).items()
    ]


def ranks(runs: Sequence[ComparedRun]) -> list[str]:
    """Each run's place by its total cost, or no places if fewer than two have one. Only a pass has a place."""
    costs_eur = [run.summary.kpis.get("total_cost_eur") if run.summary.verdict == "pass" else None for run in runs]
    ranked_eur = sorted(cost_eur for cost_eur in costs_eur if cost_eur is not None)
    if len(ranked_eur) < 2:
        return []
    return ["none" if cost_eur is None else str(1 + ranked_eur.index(cost_eur)) for cost_eur in costs_eur]


def _glossaries(runs: Sequence[ComparedRun]) -> dict[str, Glossary]:
    """For each KPI, from the total cost on, the glossary of a run that has it."""
    found = {name: glossary for run in runs for glossary in [Glossary(run.meta)] for name in run.summary.kpis}
    return {name: found[name] for name in in_order(found)}


def limits_of(runs: Sequence[ComparedRun], signal: str) -> list[dict[str, Any]]:
    """The limit lines of every run. One that not all of them have names its runs."""
    limits: dict[tuple[str, float], dict[str, Any]] = {}
    owners: dict[tuple[str, float], dict[str, None]] = defaultdict(dict)
    for run in runs:
        for panel in (panel for panel in run.meta["panels"] if panel["traces"][0]["signal"] == signal):
            for limit in panel["limits"]:
                limits[limit["label"], limit["value"]] = limit
                owners[limit["label"], limit["value"]][run.label] = None
    everyone = {run.label for run in runs}
    return [
        limit if owners[key].keys() == everyone else limit | {"runs": list(owners[key])}
        for key, limit in limits.items()
    ]


def render_comparison(runs: Sequence[ComparedRun]) -> str:
    """The page with the runs' KPIs and their overlaid plots."""
    charts = {}
    for panel in (panel for run in runs for panel in overview_panels(run.meta)):
        signal = panel["traces"][0]["signal"]
        having = [run for run in runs if signal in run.points]
        lines = [{"name": run.label, "x": run.points[signal][0], "y": run.points[signal][1]} for run in having]
        title = f"{Glossary(having[0].meta).signal(signal).text} ({signal})"
        charts[signal] = panel | {"title": title, "lines": lines, "limits": limits_of(having, signal), "marks": []}
    return render_page(
        "comparison.html",
        title="Comparison of runs",
        runs=runs,
        caveats=caveats(runs),
        ranks=ranks(runs),
        kpi_rows=kpi_rows(runs),
        glossaries=_glossaries(runs),
        charts=undated_charts(list(charts.values()), max(run.seconds for run in runs)),
    )
