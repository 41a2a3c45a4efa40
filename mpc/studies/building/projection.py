"""Projects a command for the building onto an admissible one.

The setpoints are limited one after the other: the fuel cell's current, its cooling, the electrolyzer, and the
radiators. Each stays as near to what was asked as the earlier ones allow. If comfort cannot be held within the
equipment's limits, the limits are kept. The electrolyzer is off, or at its minimum load or above.
"""

import math
from collections.abc import Callable

from mpc.studies.building.model import Command, Estimate, Model

TANK_MARGIN_KWH = 0.3
_COMFORT_MARGIN_K = 0.02
_MOST_COOLING_KW = 32.0
_STEPS_PER_A = 100  # the resolution of a current command
_STEPS_PER_KW = 1000  # the resolution of a power command
_HUGE = 1e6  # stands in for an infinite value, which cannot be rounded
_BISECTIONS = 18


def project(model: Model, now: Estimate, asked: Command) -> tuple[Command, str | None]:
    """Return the admissible command, and the first limit that changed the asked one, if any did."""
    cell = model.cell
    reasons: list[str] = []

    def clamp(wanted: float, steps: int, ceilings: dict[str, float], floor: tuple[str, float] = ("range", 0)) -> float:
        """Round to 1 / `steps`, clamp, and note the limit that bound. A ceiling has priority over the floor."""
        floor_reason, floor_value = floor
        tightest = min(ceilings, key=ceilings.__getitem__)
        highest = max(math.floor(min(ceilings[tightest], _HUGE) * steps + 1e-6), 0)
        lowest = math.ceil(floor_value * steps - 1e-6)
        count = round(min(max(wanted, -1), _HUGE) * steps) if math.isfinite(wanted) else -1
        granted = min(max(count, lowest, 0), highest)
        if granted != count:
            reasons.append(tightest if granted < count else floor_reason if granted else "range")
        return granted / steps

    spare_kwh = now.tank_kwh - cell.low_hydrogen_kwh - TANK_MARGIN_KWH / 2
    interlocks = {
        "fuel cell not usable": not now.usable,
        "hydrogen": spare_kwh <= 0,
        "starts per day": not now.last.run and now.recent_starts >= cell.starts_per_day,
    }
    reasons += [name for name, active in interlocks.items() if active and asked.run]
    run = asked.run and not reasons

    most_heat_kw = model.heat_needed_kw(now, now.high_c - _COMFORT_MARGIN_K)
    coolable_kw = cell.cooling_w_per_k * (cell.target_c - now.room_c) / 1000

    def most_cell_heat_kw(current_a: float) -> float:
        return max(cell.heat_kw(current_a, now.cell_c), cell.heat_kw(current_a, cell.target_c))

    ceilings_a = {
        "allowed current": min(now.allowed_a, cell.max_a) * run,
        "ramp": now.last.current_a + cell.rise_a(model.period_s),
        "hydrogen": spare_kwh / model.period_h / cell.hydrogen_kw_per_a,
        "fuel cell hot": _largest_where(lambda a: most_cell_heat_kw(a) <= coolable_kw, cell.max_a),
        "room warm": _largest_where(lambda a: most_cell_heat_kw(a) <= most_heat_kw, cell.max_a),
    }
    current_a = clamp(asked.current_a, _STEPS_PER_A, ceilings_a)
    cooling_kw = clamp(
        asked.cooling_kw,
        _STEPS_PER_KW,
        {"range": _MOST_COOLING_KW},
        ("fuel cell hot", needed_cooling_kw(model, now, current_a)),
    )
    _, given_kw = model.predict_cell(now, current_a, cooling_kw)

    tank_space_kwh = model.tank_kwh - TANK_MARGIN_KWH / 2 - now.tank_kwh  # without the fuel cell's draw, which may fail
    ceilings_a = {
        "range": model.electrolyzer_a,
        "tank full": 0 if now.tank_full else tank_space_kwh / model.period_h / model.hydrogen_kw_per_a,
        "room warm": _largest_where(
            lambda a: model.electrolyzer_heat_kw(a) <= most_heat_kw - given_kw, model.electrolyzer_a
        ),
    }
    electrolyzer_a = clamp(asked.electrolyzer_a, _STEPS_PER_A, ceilings_a)
    if 0 < electrolyzer_a < model.electrolyzer_min_a:
        reasons.append("minimum load")
        rounds_up = model.electrolyzer_min_a <= min(2 * electrolyzer_a, *ceilings_a.values())
        electrolyzer_a = model.electrolyzer_min_a if rounds_up else 0.0
    given_kw += model.electrolyzer_heat_kw(electrolyzer_a)

    least_kw = model.heat_needed_kw(now, now.low_c + _COMFORT_MARGIN_K) - given_kw
    ceilings_kw = {"range": model.radiators_kw, "room warm": most_heat_kw - given_kw}
    radiators_kw = clamp(asked.radiators_kw, _STEPS_PER_KW, ceilings_kw, ("room cold", least_kw))
    return Command(radiators_kw, electrolyzer_a, run, current_a, cooling_kw), next(iter(reasons), None)


def needed_cooling_kw(model: Model, now: Estimate, current_a: float) -> float:
    """The least cooling that keeps the fuel cell at or below its target temperature by the end of the period."""

    def too_little(cooling_kw: float) -> bool:
        return model.predict_cell(now, current_a, cooling_kw)[0] > model.cell.target_c

    return _largest_where(too_little, _MOST_COOLING_KW) if too_little(0) else 0.0


def _largest_where(holds: Callable[[float], bool], most: float) -> float:
    """The largest value from 0 to `most` for which a condition holds, by bisection. It must hold for all lower ones."""
    if holds(most):
        return most
    low = 0.0
    high = most
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
