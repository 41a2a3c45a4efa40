"""The data of one run's plots, as assets/charts.js draws it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from bench.core.labels import label_from_name
from bench.core.recording.reader import Recording
from bench.results.glossary import Glossary
from bench.results.report.page import chart
from bench.results.report.panels import is_about, run_panels
from bench.results.report.schematic import AFTER_S, BEFORE_S
from bench.results.report.thinning import PointArrays, Points
from bench.rig.kpis import is_number, predictions

_MOST_MARKERS = 3000
_MOST_ESTIMATES = 12
_MOST_DEVICES = 8


def chart_data(recording: Recording, points: Mapping[str, Points | PointArrays]) -> dict[str, Any]:
    """The plant's panels with these points, and then the controller's estimates and solve times."""
    meta = recording.meta
    glossary = Glossary(meta)
    status = recording.status
    violated = [check for check in (*status.checks, *status.cautions) if check.spans_s]
    few = recording.query("SELECT count(*) FROM messages WHERE kind = 'prediction'").fetchone()[0] <= _MOST_MARKERS
    predicted = predictions(recording) if few else {}
    plan = meta.get("plan")
    period_s = meta["control_period_s"]
    charts = []
    for panel in run_panels(meta, violated):
        lines = []
        for trace in panel["traces"]:
            name = trace["signal"]
            label = glossary.signal(name)
            legend = label.text.removeprefix(panel["title"].partition(": ")[0] + ": ")  # the title names the device
            lines.append({"name": legend, "key": name, "unit": label.unit, "x": points[name][0], "y": points[name][1]})
            if name in meta.get("original", ()):
                x, y = meta["original"][name]
                lines.append({"name": f"{legend}, original", "x": x, "y": y, "style": "original"})
            if plan and trace["planned"]:
                ends_s = plan.get("end_s") or [time_s + period_s for time_s in plan["time_s"]]
                times_s = ends_s if trace["stored"] else plan["time_s"]
                values = [round(value, 3) for value in plan[trace["planned"]]]
                drawing = {"style": "plan", "between": "straight" if trace["stored"] else "held"}
                lines.append({"name": "Perfect foresight", "x": times_s, "y": values} | drawing)
            if name in predicted:
                x, y = zip(*predicted[name], strict=True)
                lines.append({"name": "Predicted", "x": x, "y": y, "style": "dots"})
        marked = [check for check in violated if check.name in panel["own_checks"] or is_about(panel, check)]
        marks = [{"name": check.name, "label": glossary.check(check).text, "spans": check.spans_s} for check in marked]
        charts.append(panel | {"lines": lines, "marks": marks})

    charts += _estimate_charts(recording)
    solves = recording.table("solve_times").fetchall()
    if solves:
        stride = -(-len(solves) // _MOST_MARKERS)
        x, y = zip(
            *(max(solves[n : n + stride], key=lambda row: row[1]) for n in range(0, len(solves), stride)), strict=True
        )
        limits = [{"value": period_s / (meta["speed"] or 1), "label": "control period", "hard": True}]
        line = {"name": "Wall time", "x": x, "y": y}
        charts.append(chart("Controller time", "s", [line], limits=limits))
    start = datetime.fromisoformat(meta["start"]).replace(tzinfo=None)
    return {
        "start": start.isoformat(),
        "seconds": recording.seconds,
        "charts": charts,
        "faults": recording.faults,
        "close_up_s": [BEFORE_S, AFTER_S],
    }


def _estimate_charts(recording: Recording) -> list[dict[str, Any]]:
    """A plot for each quantity that the controller has estimated, with a line for each device."""
    quantities: dict[str, dict[str, list[tuple[int, float]]]] = {}
    for time_s, message in recording.messages("estimate"):
        for name, value in message.items():
            if name != "time_s" and is_number(value):
                device, _, quantity = name.rpartition(".")
                quantities.setdefault(quantity, {}).setdefault(device or "Estimate", []).append((time_s, value))
    charts = []
    for quantity, devices in list(quantities.items())[:_MOST_ESTIMATES]:
        label = label_from_name(quantity)
        lines = []
        for device, points in list(devices.items())[:_MOST_DEVICES]:
            x, y = zip(*points[:: -(-len(points) // _MOST_MARKERS)], strict=True)
            lines.append({"name": device, "key": quantity, "unit": label.unit, "x": x, "y": y})
        charts.append(chart(f"Controller's estimate: {label.text}", label.unit, lines))
    return charts
