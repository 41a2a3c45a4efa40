"""Decides where each series of a scenario comes from, and checks that it covers the run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from bench.durations import format_duration
from bench.errors import BadInput
from bench.inputs.series import Series
from bench.inputs.table import Table, column_key, read_table
from bench.inputs.timeline import Timeline, read_timeline
from bench.scenario.schema import InputFiles, Scenario, SeriesSource

_LARGEST = 1e6
_GAP_IN_INTERVALS = 1.5
_REGULAR_SHARE = 0.5
_IRREGULAR_GAP_S = 6 * 3600


@dataclass(frozen=True)
class Quantity:
    key: str  # under `inputs`
    column: str
    unit: str
    signed: bool
    synthesise: Callable[[datetime, int], Series]  # from a start, for so many seconds


@dataclass(frozen=True)
class Inputs:
    start: datetime
    series: dict[str, Series]  # by column name
    notes: list[str]


def load_inputs(
    scenario: Scenario, settings: InputFiles, quantities: Sequence[Quantity], usual_start: datetime, look_ahead_s: int
) -> Inputs:
    """For each quantity: its own constant or file, else its column of `inputs.file`, else a synthetic series."""
    start = scenario.start or usual_start
    zone = ZoneInfo(settings.timezone) if settings.timezone else timezone(start.utcoffset() or timedelta())
    sources: dict[str, SeriesSource] = {quantity.key: getattr(settings, quantity.key) for quantity in quantities}
    files: dict[Path, tuple[Table, Timeline]] = {}
    for path in (settings.file, *(source.file for source in sources.values())):
        if path is not None and path not in files:
            example = ["time", *(q.column for q in quantities)] if path == settings.file else ["time", "value"]
            table = read_table(path, ",".join(example))
            files[path] = table, read_timeline(table, zone)
    if settings.file is not None and scenario.start is None:
        start = files[settings.file][1].first or start
    start = start.astimezone(timezone(start.utcoffset() or timedelta()))

    end_s = scenario.duration + look_ahead_s
    series = {}
    for quantity in quantities:
        source = sources[quantity.key]
        if source.value is not None:
            if not _plausible(quantity, source.value):
                raise BadInput(f"inputs.{quantity.key}.value is {source.value:g}. {_range_cure(quantity)}")
            series[quantity.column] = Series.constant(quantity.key, source.value, end_s)
        elif source.steps:
            times_s, values = map(np.array, zip(*source.steps, strict=True))
            for value in (value for value in values if not _plausible(quantity, value)):
                raise BadInput(f"inputs.{quantity.key}.steps has {value:g}. {_range_cure(quantity)}")
            series[quantity.column] = Series(times_s, values, end_s, f"{quantity.key} in steps").clipped(end_s)
        elif (path := source.file or settings.file) is not None:
            table, timeline = files[path]
            whole = _read_series(table, timeline, quantity, source, start)
            _require_cover(table, timeline, whole, start, scenario.duration, settings.max_gap)
            series[quantity.column] = whole.clipped(end_s)
        else:
            series[quantity.column] = quantity.synthesise(start, end_s).clipped(end_s)

    notes = [
        f"{path.name} gives no UTC offset, so its times were read as {zone}. Set inputs.timezone to change that."
        for path, (_, timeline) in files.items()
        if timeline.zone_assumed and not settings.timezone
    ]
    if settings.file is not None:
        notes += (
            f"inputs.{key}.{own} is set, so {key} is not from {settings.file.name}."
            for key, source in sources.items()
            for own in ("file", "value", "steps")
            if getattr(source, own) is not None
        )
    return Inputs(start, series, notes)


def _plausible(quantity: Quantity, value: float) -> bool:
    return (-_LARGEST if quantity.signed else 0) <= value <= _LARGEST


def _range_cure(quantity: Quantity) -> str:
    return f"Give {quantity.unit}, from {-_LARGEST if quantity.signed else 0:.0f} to {_LARGEST:.0f}."


def _choose_column(table: Table, quantity: Quantity, source: SeriesSource) -> str:
    """Any other heading may stand for another unit, so it has to be named."""
    usual = [quantity.column, "value", quantity.key] if source.file else [quantity.column]
    wanted = [column_key(source.column)] if source.column else usual
    for name in wanted:
        if name in table.columns:
            return name
    key = f"inputs.{quantity.key}"
    raise BadInput(
        f"{table.path}: no column {wanted[0]} among {', '.join(table.columns)}. Add it, or name the column with "
        f"{key}.column (and {key}.scale, if it is not in {quantity.unit}), or give a constant with {key}.value."
    )


def _read_series(table: Table, timeline: Timeline, quantity: Quantity, source: SeriesSource, start: datetime) -> Series:
    column = _choose_column(table, quantity, source)
    values = [value * source.scale for value in table.numbers(column)]
    for row, value in enumerate(values):
        if not _plausible(quantity, value):
            raise table.error(row, f"{column} comes to {value:g} {quantity.unit}. {_range_cure(quantity)}")
    if len(values) < 2:
        raise table.error(
            0, f"one row gives no interval. Add rows, or give a constant with inputs.{quantity.key}.value."
        )
    times_s = timeline.seconds - (round(start.timestamp()) if timeline.first else 0)
    scaled = "" if source.scale == 1 else f" × {source.scale:g}"
    end_s = int(times_s[-1]) + _interval_s(timeline)
    return Series(times_s, np.array(values)[timeline.rows], end_s, f"{table.path.name}, column {column}{scaled}")


def _interval_s(timeline: Timeline) -> int:
    intervals_s = np.sort(np.diff(timeline.seconds))
    return int(intervals_s[(len(intervals_s) - 1) // 2])


def _require_cover(
    table: Table, timeline: Timeline, series: Series, start: datetime, duration_s: int, max_gap_s: int | None
) -> None:
    def clock(time_s: int) -> str:
        return (start + timedelta(seconds=time_s)).isoformat() if timeline.first else f"{time_s} s"

    first_s = int(series.times_s[0])
    if first_s > 0 or series.end_s < duration_s:
        if first_s <= 0 < series.end_s:
            cure = f"Add rows, or shorten the run: --set duration={format_duration(series.end_s)}"
        else:
            cure = f"Move the run: --set start={clock(first_s)}" if timeline.first else "Start time_s at 0."
        raise table.error(
            timeline.rows[0 if first_s > 0 else -1],
            f"the data covers {clock(first_s)} to {clock(series.end_s)}, "
            f"but the run lasts from {clock(0)} to {clock(duration_s)}. {cure}",
        )

    gaps_s, interval_s = np.diff(series.times_s), _interval_s(timeline)
    usual_s = _GAP_IN_INTERVALS * interval_s
    regular = len(gaps_s) > 2 and np.mean(gaps_s == interval_s) > _REGULAR_SHARE
    allowed_s = max_gap_s or (usual_s if regular else max(usual_s, _IRREGULAR_GAP_S))
    in_run = (series.times_s[1:] > 0) & (series.times_s[:-1] + interval_s < duration_s)
    for index in np.flatnonzero(in_run & (gaps_s > allowed_s))[:1]:
        gap = format_duration(int(gaps_s[index]))
        raise table.error(
            timeline.rows[index + 1],
            f"a gap of {gap} where rows are {format_duration(interval_s)} apart. "
            f"Fill it, or hold the value across it: --set inputs.max_gap={gap}",
        )
