"""report.html: one run, with the data that assets/charts.js and assets/schematic.js draw."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from bench.core.checks import CheckResult
from bench.core.labels import label_from_name
from bench.core.recording.format import quoted
from bench.core.recording.reader import Recording, RunStatus, open_recording
from bench.results.failures import by_divergence, explain_failures, violated_checks
from bench.results.glossary import Glossary, main_kpis
from bench.results.report.page import chart, write_page
from bench.results.report.panels import is_about, run_panels
from bench.results.report.thinning import Envelope, PointArrays
from bench.rig.kpis import is_number, predictions

_MOST_BADGES = 20  # that are shown before the rest is folded away, as with the next
_MOST_KPIS = 60
_MOST_MARKERS = 3000
_MOST_ESTIMATES = 12
_MOST_DEVICES = 8
_MOST_FRAMES = 1500
_FEWEST_FRAMES = 60
_MOST_VALUES = 100_000
_CLOSE_UPS = 3  # so many of the first failures get more frames around them
_DECIMALS = 4
BEFORE_S = 300  # the span that one click on a failure shows
AFTER_S = 120


def write_report(folder: Path, envelope: Envelope | None = None) -> None:
    """Draw the recording in that folder as its report.html. With their `envelope`, the signals are not read."""
    with open_recording(folder) as recording:
        write_page(
            folder / "report.html", "run.html", charts=whole_charts(recording, envelope), **run_values(recording)
        )


def whole_charts(recording: Recording, envelope: Envelope | None = None) -> dict[str, Any]:
    """The data of the plots and the schematic, over the whole run."""
    return chart_data(recording, (envelope or Envelope.of(recording)).arrays()) | {
        "schematic": schematic_data(recording)
    }


def run_values(recording: Recording) -> dict[str, Any]:
    """What the templates of a run show around its plots."""
    status = recording.status
    in_sight = _checks_in_sight(status)
    folded = [check for check in status.checks if check not in in_sight]
    return {
        "title": f"{status.word.upper()}: {recording.title}",
        "recording": recording,
        "status": status,
        "glossary": Glossary(recording.meta),
        "failures": explain_failures(recording),
        "differences": by_divergence(recording.summary.differences),
        "checks_in_sight": in_sight,
        "folded_checks": folded,
        "folded_outcomes": Counter(map(status.outcome_of, folded)),
        "main_kpis": main_kpis(status.kpis),
        "folded_kpis": [name for name in status.kpis if "." in name and len(status.kpis) > _MOST_KPIS],
    }


def _checks_in_sight(status: RunStatus) -> list[CheckResult]:
    """On a large site, only the plant's own and those that need attention."""
    if len(status.checks) <= _MOST_BADGES:
        return status.checks
    quiet = ("pass", "so far", "open")
    notable = [check for check in status.checks if status.outcome_of(check) not in quiet or "." not in check.name]
    return sorted(notable, key=lambda check: check.passed is not False)[:_MOST_BADGES]


def chart_data(recording: Recording, points: Mapping[str, PointArrays]) -> dict[str, Any]:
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


def schematic_data(
    recording: Recording, span_s: tuple[int, int] | None = None, most_frames: int = _MOST_FRAMES
) -> dict[str, Any] | None:
    """The symbols, and their signals at sampled seconds of the span. None for a recording that has no symbols.

    Each frame is one whole row of the recording, so its flows add up. The plots' points would not: they are extremes.
    """
    symbols = recording.meta.get("schematic")
    if not symbols:
        return None
    shown = {name for symbol in symbols for name in shown_signals(symbol)}
    signals = [signal for signal in recording.meta["signals"] if signal["name"] in shown]
    count = min(most_frames, max(_MOST_VALUES // max(len(signals), 1), _FEWEST_FRAMES))
    failures_s = [check.first_violation_s or 0 for check, _ in violated_checks(recording)]
    columns = ", ".join(["time_s", *(quoted(signal["name"]) for signal in signals)])
    rows = recording.query(
        f"SELECT {columns} FROM signals WHERE time_s IN (SELECT value FROM json_each(?)) ORDER BY time_s",
        json.dumps(_frame_times_s(recording.seconds, span_s, count, failures_s)),
    )
    status = recording.status
    glossary = Glossary(recording.meta)
    violations = [
        {
            "name": check.name,
            "label": glossary.check(check).text,
            "spans": check.spans_s,
            "fails": check.passed is False and (status.strict or check not in status.cautions),
        }
        for check in (*status.checks, *status.cautions)
        if check.spans_s
    ]
    return {
        "symbols": symbols,
        "signals": signals,
        "frames": [[_rounded(value) for value in row] for row in rows],
        "violations": violations,
        "opens_at_s": failures_s[0] if failures_s and not recording.is_running else None,
    }


def shown_signals(symbol: Mapping[str, Any]) -> Iterator[str]:
    """The names of the signals that a stored symbol shows."""
    yield from (*symbol["readings"], *symbol["temperatures"], *symbol["alarms"])
    if symbol["state"]:
        yield symbol["state"]
    if symbol["level"]:
        yield symbol["level"]["signal"]
    for flow in symbol["flows"]:
        yield from (*flow["signals"], *flow["less"])


def _frame_times_s(seconds: int, span_s: tuple[int, int] | None, count: int, failures_s: Sequence[int]) -> list[int]:
    """Even steps over the span, the last second, the second of each failure, and finer steps around the first ones."""
    start_s, end_s = span_s or (0, seconds)
    times_s = {*_steps_s(start_s, min(end_s, seconds), count), seconds - 1}
    times_s.update(min(time_s, seconds - 1) for time_s in failures_s)
    for time_s in failures_s[:_CLOSE_UPS]:
        times_s.update(_steps_s(time_s - BEFORE_S, time_s + AFTER_S, count // _CLOSE_UPS))
    return sorted(times_s)


def _steps_s(start_s: int, end_s: int, count: int) -> range:
    return range(start_s, end_s, max(math.ceil((end_s - start_s) / count), 1))


def _rounded(value: float | None) -> float | None:
    return round(value, _DECIMALS) if value is not None and math.isfinite(value) else None
