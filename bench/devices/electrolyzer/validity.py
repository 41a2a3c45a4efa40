"""Whether a run stays where the electrolyzer's model was compared with a log."""

import math

import numpy as np
from numpy.typing import NDArray

from bench.core.durations import format_duration
from bench.core.judge import Seconds
from plc_emulator.parameters import ValidRange

_POWER_SLACK = 0.02  # of the highest power
_TEMPERATURE_SLACK_K = 1.0
_RAMP_S = 60  # for which a ramp may pass below the range


class RangeWatch:
    """Counts the seconds under load that lie outside the range. Rest is no part of it."""

    def __init__(self, valid: ValidRange) -> None:
        self._valid = valid
        self._slack_kw = _POWER_SLACK * (valid.max_kw or 0)
        self._outside_s = {"power": 0, "temperature": 0}
        self._extremes: dict[str, list[float]] = {"power": [], "temperature": []}
        self._below_s = 0  # without a break

    def take(self, s: Seconds) -> None:
        """Look at a block of seconds."""
        valid = self._valid
        power_kw = s.power_dc_kw
        is_loaded = power_kw > 0
        is_below = is_loaded & (power_kw < (valid.min_kw or 0) - self._slack_kw)
        counts = np.arange(1, s.count + 1)
        below_s = counts - np.maximum.accumulate(np.where(is_below, -self._below_s, counts))
        self._below_s = int(below_s[-1])
        stays_below = is_below & ((s.power_cmd_kw == power_kw) | (below_s > _RAMP_S))
        is_above = power_kw > _or(valid.max_kw, math.inf) + self._slack_kw
        self._count("power", power_kw[stays_below | is_above])

        coldest_c = s.temperature_c.min(axis=0)
        is_cold = coldest_c < _or(valid.min_c, -math.inf) - _TEMPERATURE_SLACK_K
        is_hot = s.highest_temperature_c > _or(valid.max_c, math.inf) + _TEMPERATURE_SLACK_K
        farthest_c = np.where(is_cold, coldest_c, s.highest_temperature_c)
        self._count("temperature", farthest_c[is_loaded & (is_cold | is_hot)])

    def notes(self, table: str) -> list[str]:
        """One for the power and one for the temperature, if they have left the range."""
        valid = self._valid
        notes = []
        for quantity, low, high, unit in (
            ("power", valid.min_kw, valid.max_kw, "kW"),
            ("temperature", valid.min_c, valid.max_c, "°C"),
        ):
            if not self._outside_s[quantity]:
                continue
            least, most = self._extremes[quantity]
            bounds = [f"{word} {end:g}" for word, end in (("from", low), ("up to", high)) if end is not None]
            reached = [f"down to {least:.3g}"] if least < _or(low, least) else []
            reached += [f"up to {most:.3g}"] if most > _or(high, most) else []
            notes.append(
                f"{table}: its model was shown to hold {' '.join(bounds)} {unit}. For "
                f"{format_duration(self._outside_s[quantity])}, the {quantity} went {' and '.join(reached)} {unit}, "
                "where the verdict rests on extrapolation."
            )
        return notes

    def _count(self, quantity: str, outside: NDArray[np.float64]) -> None:
        self._outside_s[quantity] += len(outside)
        if seen := [*self._extremes[quantity], *outside.tolist()]:
            self._extremes[quantity] = [min(seen), max(seen)]


def _or(bound: float | None, none: float) -> float:
    return none if bound is None else bound
