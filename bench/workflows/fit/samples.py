"""A log's signals, brought to common times."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import BadInput
from bench.inputs.logs import frozen_stretch, is_constant
from bench.inputs.sheet import MAX_ROWS, Floats

Mask = NDArray[np.bool_]
_GAP_IN_INTERVALS = 3
_GAP_SHARE = 0.2  # of a log's length, before the next log


class Lacking(BadInput):
    """The log cannot serve this model."""


class Samples:
    """The signals of one log, or of several, which then follow each other with a gap between them."""

    def __init__(self, logs: Sequence[Mapping[str, tuple[Floats, Floats]]], timed: bool) -> None:
        """Times and values of each signal, in each log. In a table that is not `timed`, the times are row numbers."""
        self.logs_s: list[tuple[float, float]] = []  # when each begins and ends
        shifts_s = []
        start_s = 0.0
        for log in logs:
            first_s = min(seconds[0] for seconds, _ in log.values())
            length_s = max(seconds[-1] for seconds, _ in log.values()) - first_s
            self.logs_s.append((start_s, start_s + length_s))
            shifts_s.append(first_s - start_s)
            start_s += math.ceil(length_s * (1 + _GAP_SHARE)) + 1
        self.series: dict[str, tuple[Floats, Floats]] = {
            name: (
                np.concatenate([log[name][0] - shift_s for log, shift_s in zip(logs, shifts_s, strict=True)]),
                np.concatenate([log[name][1] for log in logs]),
            )
            for name in logs[0]
        }
        self.timed = timed
        self._frozen: set[str] = set()
        self.used: set[str] = set()  # the signals that a model has read

    def drop_frozen(self, names: Iterable[str]) -> None:
        for name in names:
            if is_constant(*self.series[name]):
                self._frozen.add(name)
            elif stretch := frozen_stretch(*self.series[name]):
                seconds, values = (np.delete(column, stretch) for column in self.series[name])
                self.series[name] = seconds, values

    def __contains__(self, name: str) -> bool:
        return name in self.series

    def require(self, *names: str) -> None:
        """Each name may be several, separated by ` or `."""
        if lacking := [name for name in names if not any(each in self for each in name.split(" or "))]:
            raise Lacking(f"the log has no {', and no '.join(lacking)}. Give --map SIGNAL=COLUMN")

    @property
    def stack_temperature(self) -> str:
        """The signal that stands for the temperature of an electrolyzer's first stack."""
        return "stack1_temperature_c" if "stack1_temperature_c" in self else "mean_temperature_c"

    def times(self, name: str) -> Floats:
        return self.series[name][0]

    def even_times(self, name: str, step_s: float) -> Floats:
        seconds = self.times(name)
        if not self.timed or (seconds[-1] - seconds[0]) / step_s > 10 * MAX_ROWS:
            raise Lacking("the log has no time column, or spans years")
        return np.arange(seconds[0], seconds[-1] + step_s / 2, step_s)

    def at(self, name: str, seconds: Floats) -> Floats:
        """Interpolated, and NaN within a gap."""
        own_s, values = self.series[name]
        self.used.add(name)
        if name in self._frozen:
            raise Lacking(f"{name} is frozen")
        if len(own_s) < 2:
            return np.full(len(seconds), np.nan)
        after = np.clip(np.searchsorted(own_s, seconds), 1, len(own_s) - 1)
        longest_s = _GAP_IN_INTERVALS * np.median(np.diff(own_s))
        bridged = (
            (own_s[after] - own_s[after - 1] <= longest_s) | (own_s[after] == seconds) | (own_s[after - 1] == seconds)
        )
        return np.where(bridged, np.interp(seconds, own_s, values, np.nan, np.nan), np.nan)

    def bridged(self, name: str, seconds: Floats) -> Floats:
        """Interpolated, also across a gap."""
        self.used.add(name)
        return np.interp(seconds, *self.series[name])

    def last_fifth_of_each_log(self, seconds: Floats) -> Mask:
        """Like `held_out`, for samples at these times, if each log is to have its own held-out part."""
        held_out = np.zeros(len(seconds), dtype=bool)
        for start_s, end_s in self.logs_s:
            own = (start_s <= seconds) & (seconds <= end_s)
            held_out[own] = self.held_out(int(own.sum()))
        return held_out

    def held_out(self, count: int) -> Mask:
        """The last fifth. A table with no time is a sweep, so there it is every fifth of twenty stretches."""
        places = np.arange(count)
        return places >= 0.8 * count if self.timed else places * 20 // max(count, 1) % 5 == 2


def known(*columns: Floats) -> Mask:
    return np.asarray(~np.isnan(np.array(columns)).any(axis=0))


def span(values: Floats) -> float:
    """How far they range, beyond noise and outliers."""
    if len(values) < 10:
        return 0.0
    width = min(len(values) // 10, 20)
    means = values[: len(values) // width * width].reshape(-1, width).mean(axis=1)
    return float(np.ptp(np.percentile(means, [2, 98])))


def too_steady(span_k: float, least_k: float = 4) -> str:
    """Why a temperature with that span cannot identify a parameter. It is empty if it can."""
    return "" if span_k >= least_k else f"the temperature moves by less than {least_k:g} K"
