"""report.html: one run."""

from datetime import datetime
from pathlib import Path
from typing import Any

from bench.durations import format_duration
from bench.formatting import format_number
from bench.kpis import kpi_meaning, predictions
from bench.recording.reader import Recording, open_recording
from bench.report.page import Cell, charts_section, notes_list, render_page, section, table, tag
from bench.report.thinning import thinned_signals
from bench.summary import Summary

_MOST_EVENTS = 200
_MOST_MARKERS = 3000
_HEADLINE_KPIS = ("objective_eur", "regret_eur", "energy_cost_eur", "unmet_demand_kwh", "solve_max_s")


def write_report(folder: Path) -> None:
    with open_recording(folder) as recording:
        (folder / "report.html").write_text(render_report(recording), encoding="utf-8", errors="replace")


def render_report(recording: Recording) -> str:
    meta, summary = recording.meta, recording.summary
    tiles = [
        f"<div>{tag('b', format_number(summary.kpis[name]))}{tag('span', name)}</div>"
        for name in _HEADLINE_KPIS
        if name in summary.kpis
    ]
    kpi_rows: list[list[Cell | str]] = [
        [Cell(name, hint=kpi_meaning(name, meta["kpi_meanings"])), Cell(format_number(value), "number")]
        for name, value in summary.kpis.items()
    ]
    title = f"{meta['name']} with {meta['controller']}"
    body = [
        f'<header class="{summary.verdict}">{tag("strong", summary.verdict.upper())}'
        f"<div>{tag('h1', title)}{tag('p', summary.reason)}</div></header>",
        notes_list(summary.notes),
        f'<div class="tiles">{"".join(tiles)}</div>',
        section("Checks", _checks(summary)),
        charts_section(),
        f'<div class="columns">{section("KPIs", table([], kpi_rows))}'
        f"<div>{section('Run', _facts(meta))}{section('Events', _events(recording))}</div></div>",
    ]
    return render_page(f"{summary.verdict.upper()}: {title}", body, _charts(recording))


def _checks(summary: Summary) -> str:
    rows: list[list[Cell | str]] = [
        [
            Cell(check.outcome, {True: "pass", False: "fail", None: "aborted"}[check.passed]),
            check.name,
            Cell(check.rule, hint=check.detail),
            Cell(check.margin_text, "number"),
            Cell(check.first_violation_text, "number"),
        ]
        for check in summary.checks
    ]
    return table(["", "check", "rule", Cell("worst margin", "number"), Cell("first violation", "number")], rows)


def _facts(meta: dict[str, Any]) -> str:
    rows = [
        ["scenario", meta["scenario"]["description"] or meta["name"]],
        ["start", meta["start"]],
        ["duration", f"{format_duration(meta['duration_s'])}, a command every {meta['control_period_s']} s"],
        ["clock", "lock-step" if meta["speed"] is None else f"wall clock × {meta['speed']:g}"],
        *([f"fault {fault['name']}", fault["text"]] for fault in meta.get("faults", ())),
        *([name, series["source"]] for name, series in meta["inputs"].items()),
        ["recorded", meta["recorded_at"]],
        ["versions", ", ".join(f"{name} {version}" for name, version in meta["versions"].items())],
    ]
    return table([], rows)


def _events(recording: Recording) -> str:
    events = recording.table("events").fetchmany(_MOST_EVENTS + 1)
    rows: list[list[Cell | str]] = [[Cell(format_duration(time_s), "number"), text] for time_s, _, text in events]
    if len(rows) > _MOST_EVENTS:
        rows[-1] = ["", "`h2bench export --table events` has the rest"]
    return table([], rows) if rows else tag("p", "None.", "quiet")


def _charts(recording: Recording) -> dict[str, Any]:
    meta, checks = recording.meta, recording.summary.checks
    points, predicted = thinned_signals(recording), predictions(recording)
    labels = {signal["name"]: signal["label"] for signal in meta["signals"]}
    plan, period_s = meta.get("plan"), meta["control_period_s"]
    charts = []
    for panel in meta["panels"]:
        lines = []
        for trace in panel["traces"]:
            name = trace["signal"]
            lines.append({"name": labels[name], "x": points[name][0], "y": points[name][1]})
            if plan and trace["planned"]:
                times_s = [time_s + period_s * trace["stored"] for time_s in plan["time_s"]]
                values = [round(value, 3) for value in plan[trace["planned"]]]
                style = "plan" if trace["stored"] else "plan-steps"
                lines.append({"name": "Perfect foresight", "x": times_s, "y": values, "style": style})
            if 0 < len(predicted.get(name, ())) <= _MOST_MARKERS:
                x, y = zip(*predicted[name], strict=True)
                lines.append({"name": "Predicted", "x": x, "y": y, "style": "dots"})
        shown = {trace["signal"] for trace in panel["traces"]}
        marked = [c for c in checks if c.spans_s and (c.name in panel["checks"] or shown.intersection(c.signals))]
        marks = [{"name": check.name, "spans": check.spans_s} for check in marked]
        charts.append(panel | {"lines": lines, "marks": marks})

    solves = recording.table("solve_times").fetchall()
    if solves:
        stride = -(-len(solves) // _MOST_MARKERS)
        x, y = zip(
            *(max(solves[n : n + stride], key=lambda row: row[1]) for n in range(0, len(solves), stride)), strict=True
        )
        limits = [{"value": period_s / (meta["speed"] or 1), "label": "control period", "hard": True}]
        line = {"name": "Wall time", "x": x, "y": y}
        charts.append({"title": "Controller time", "unit": "s", "limits": limits, "lines": [line], "marks": []})
    start = datetime.fromisoformat(meta["start"]).replace(tzinfo=None)
    return {"start": start.isoformat(), "seconds": recording.seconds, "charts": charts, "faults": recording.faults}
