"""The KPIs and notes that do not depend on the plant. None of them has a say in the verdict."""

import math
from collections import Counter
from statistics import median
from typing import TypeGuard

from bench.core.durations import format_duration
from bench.core.recording.format import quoted
from bench.core.recording.reader import Recording

_MOST_WARNINGS = 5

KPIS = {
    "regret_eur": "How far the total cost lies above plan_objective_eur",
    "bound_eur": "No run that passes has a lower total cost",
    "plan_objective_eur": "The lower bound, or where there is none, the objective of the perfect-foresight plan",
    "plan_unmet_demand_kwh": "Demand that is left unmet even with perfect foresight",
    "solve_median_s": "Wall time that the controller takes in a period, median",
    "solve_max_s": "Wall time that the controller takes in a period, at worst",
    "projections": "Commands that the controller says it corrected",
    "clock_overruns": "Plant steps that the bench took late",
}


def is_number(value: object) -> TypeGuard[float]:
    """Whether a value from a controller's JSON is a number that can be computed with."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e100


def controller_kpis(recording: Recording) -> dict[str, float]:
    """Solve times are the bench's own. Only for a controller that never uses the clock are they what it reports."""
    times_s = [wall_s for _, wall_s in recording.table("solve_times")]
    if not times_s:
        reported = (message.get("solve_s") for _, message in recording.messages("decision"))
        times_s = [value for value in reported if is_number(value)]
    kpis = {"solve_median_s": median(times_s), "solve_max_s": max(times_s)} if times_s else {}
    if recording.table("messages").fetchone():
        kpis["projections"] = sum(1 for _ in recording.messages("projection"))
    return kpis | _prediction_errors(recording)


def predictions(recording: Recording) -> dict[str, list[tuple[int, float]]]:
    """For each signal that the controller predicted: the times, and what it expected then."""
    names = {signal["name"] for signal in recording.meta["signals"]}
    found: dict[str, list[tuple[int, float]]] = {}
    for time_s, message in recording.messages("prediction"):
        for name, value in message.items():
            if name in names and is_number(value):
                found.setdefault(name, []).append((time_s, value))
    return found


def _prediction_errors(recording: Recording) -> dict[str, float]:
    errors = {}
    for name, expected in predictions(recording).items():
        sql = f"SELECT {quoted(name)} FROM signals WHERE time_s = ? AND {quoted(name)} IS NOT NULL"
        squares = [(row[0] - value) ** 2 for time_s, value in expected for row in recording.query(sql, time_s - 1)]
        if squares:
            errors[f"rmse_{name}"] = math.sqrt(sum(squares) / len(squares))
    return errors


def kpi_meaning(name: str, plant_meanings: dict[str, str]) -> str:
    """The description of a KPI, or an empty text if it has none."""
    if name.startswith("rmse_"):
        return "Error of the controller's predictions"
    return plant_meanings.get(name) or KPIS.get(name, "")


def controller_warnings(recording: Recording) -> list[str]:
    """Notes for the first few different warnings that the controller printed."""
    first_s: dict[str, int] = {}
    counts = Counter[str]()
    for time_s, message in recording.messages("warning"):
        text = "".join(c if c.isprintable() else " " for c in str(message.get("text", message))[:300])
        first_s.setdefault(text, time_s)
        counts[text] += 1
    return [
        f"The controller said at {format_duration(time_s)}: {text}"
        + (f" ({counts[text]} times in all)" if counts[text] > 1 else "")
        for text, time_s in list(first_s.items())[:_MOST_WARNINGS]
    ]
