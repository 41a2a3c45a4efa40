"""From the rows of a file to a series that covers a run: gaps are filled or refused, and energy is kept."""

from datetime import datetime, timedelta

import numpy as np

from bench.core.durations import format_duration
from bench.core.series import Series
from bench.inputs.column_reading import Reading, intervals_s, is_regular
from bench.inputs.sheet import Floats

_GAP_IN_INTERVALS, _SHORT_IN_INTERVALS, _SHORT_S = 1.5, 3, 900
_IRREGULAR_GAP_S, _FEWEST_SKIPS = 6 * 3600, 20


class Holding:
    """A row's value holds until the next row, and the last for the usual interval. Time 0 is the run's start."""

    def __init__(self, reading: Reading, start: datetime, zero_s: float, key: str) -> None:
        """`zero_s` is the time in the file at which the run starts."""
        self._reading, self._start, self._key = reading, start, key
        self._places = np.flatnonzero(~np.isnan(reading.values))
        self._places = self._places[np.append(np.diff(reading.seconds[self._places]) > 0, True)]
        if len(self._places) < 2:
            raise reading.error(int(self._places[0]), f"one row gives no interval. Add rows, or give {key}.value.")
        self._times_s, self._values = reading.seconds[self._places] - zero_s, reading.values[self._places]
        steps_s = np.diff(self._times_s)
        self._regular = is_regular(steps_s)
        self._intervals_s = intervals_s(steps_s)
        skips_s = steps_s[np.diff(self._places) > 1]
        if len(skips_s) > _FEWEST_SKIPS and 3 * np.sum(skips_s == np.median(skips_s)) > len(steps_s):
            self._intervals_s = np.maximum(self._intervals_s, np.median(skips_s))  # a slower sensor, as for waves
        self._end_s = self._times_s[-1] + max(self._intervals_s[-1], 1)

    def series(self, duration_s: int, end_s: int, max_gap_s: int | None, held: bool, source: str) -> Series:
        """It covers `duration_s`, and goes on towards `end_s` as far as there is no long gap."""
        self._require_cover(duration_s)
        times_s, values, steps_s = self._times_s, self._values, np.diff(self._times_s)
        usual_s = np.maximum(self._intervals_s, np.minimum(np.append(steps_s[1:], 0), np.append(0, steps_s[:-1])))
        short_s = np.maximum(_SHORT_IN_INTERVALS * usual_s, _SHORT_S if self._regular else _IRREGULAR_GAP_S)
        lacking = np.diff(self._places) > 1
        gaps = (steps_s > np.maximum(_GAP_IN_INTERVALS * usual_s, 1)) & (self._regular | lacking) & (times_s[1:] > 0)
        long = (steps_s > (max_gap_s or short_s)) & (gaps | (not self._regular)) & (times_s[1:] > 0)
        end_s = min(end_s, round(self._end_s))
        for place in np.flatnonzero(long)[:1]:
            if (gap_from_s := round(times_s[place] + usual_s[place])) < duration_s:
                raise self._long_gap(int(place))
            if gap_from_s < end_s:
                name = self._reading.column.name
                self._reading.notes.append(f"a gap in {name} ends its forecast early, at {self._clock(gap_from_s)}")
            end_s = min(end_s, gap_from_s)

        gaps &= times_s[:-1] + usual_s < end_s
        held = held or max_gap_s is not None  # scenarios that set it rely on that
        if gaps.any():
            first, longest = int(np.argmax(gaps)), format_duration((steps_s - usual_s)[gaps].max())
            how = "the value before" if held else "the mean of the values around"
            self._reading.notes.append(
                f"{gaps.sum()} gaps of up to {longest} in {self._reading.column.name} were filled with {how} them, "
                f"the first at {self._clock(times_s[first] + usual_s[first])}"
            )
            if not held:
                places = np.flatnonzero(gaps) + 1
                values = np.insert(values, places, (values[places - 1] + values[places]) / 2)
                times_s = np.insert(times_s, places, times_s[places - 1] + usual_s[places - 1])
        return Series(*_whole_seconds(times_s, values, self._end_s), round(self._end_s), source).clipped(end_s)

    def _clock(self, time_s: float) -> str:
        absolute = self._reading.clock == "utc"
        return (self._start + timedelta(seconds=round(time_s))).isoformat() if absolute else f"{time_s:.0f} s"

    def _require_cover(self, duration_s: int) -> None:
        first_s, end_s, clock = round(self._times_s[0]), round(self._end_s), self._clock
        if first_s <= 0 and end_s >= duration_s:
            return
        if first_s <= 0 < end_s:
            cure = f"Add rows, or shorten the run: --set duration={format_duration(end_s)}"
        elif self._reading.clock == "utc":
            cure = f"Move the run with --set start={clock(first_s)}, or the series with {self._key}.shift or .start."
        else:
            cure = f"Start its time at 0, or move it with {self._key}.shift."
        raise self._reading.error(
            int(self._places[0 if first_s > 0 else -1]),
            f"the data covers {clock(first_s)} to {clock(end_s)}, "
            f"but the run lasts from {clock(0)} to {clock(duration_s)}. {cure}",
        )

    def _long_gap(self, place: int) -> Exception:
        gap = format_duration(np.ceil(self._times_s[place + 1] - self._times_s[place]))
        empty = (
            f", or give empty cells a value with {self._key}.fill"
            if self._places[place + 1] - self._places[place] > 1
            else ""
        )
        return self._reading.error(
            int(self._places[place + 1]),
            f"a gap of {gap} where rows are {format_duration(self._intervals_s[place])} apart. "
            f"Fill it in, or bridge it with --set inputs.max_gap={gap}{empty}.",
        )


def _whole_seconds(times_s: Floats, values: Floats, end_s: float) -> tuple[np.ndarray, Floats]:
    """Each new step gets the mean of what it spans, so that the integral stays."""
    edges_s = np.unique(np.round(np.append(times_s, end_s))).astype(np.int64)
    if np.array_equal(edges_s[:-1], times_s):
        return edges_s[:-1], values
    knots_s = np.append(times_s, end_s)
    integral = np.interp(edges_s, knots_s, np.append(0, np.cumsum(values * np.diff(knots_s))))
    return edges_s[:-1], np.diff(integral) / np.diff(np.clip(edges_s, knots_s[0], end_s))
