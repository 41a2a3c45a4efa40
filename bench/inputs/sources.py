"""Decides where each series of a scenario comes from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import cache
from typing import Protocol

import numpy as np

from bench.core.errors import BadInput
from bench.core.series import Inputs, Series
from bench.inputs.column_reading import ColumnMissing, Reading
from bench.inputs.formats import open_sheet
from bench.inputs.holding import Holding
from bench.inputs.quantities import QUANTITIES
from bench.inputs.settings import InputFiles, SeriesSource
from bench.inputs.sheet import Options
from bench.inputs.zones import parse_zone

_LARGEST = 1e6
_PLAIN_OPTIONS = {"date_order", "decimal", "energy", "stamps", "time_column", "time_unit", "sheet", "dbc"}


class Span(Protocol):
    """What the reader needs to know of a scenario."""

    @property
    def start(self) -> datetime | None: ...

    @property
    def duration(self) -> int: ...


@dataclass(frozen=True)
class Wanted:
    """A series that a plant needs."""

    key: str  # under `inputs`, and among the quantities
    column: str
    signed: bool
    synthesise: Callable[[datetime, int], Series]  # from a start, for so many seconds
    optional: bool = False  # the one table of `inputs.file` may lack it

    @property
    def unit(self) -> str:
        return QUANTITIES[self.key].unit

    def problem_with(self, value: float) -> str | None:
        lowest = -_LARGEST if self.signed else 0
        return None if lowest <= value <= _LARGEST else f"Give {self.unit}, from {lowest:.0f} to {_LARGEST:.0f}."


def constant(value: float, source: str | None = None) -> Callable[[datetime, int], Series]:
    """A `synthesise` that holds one value."""
    label = source or f"constant at {value:g}"
    return lambda start, duration_s: Series(np.zeros(1, dtype=np.int64), np.array([value]), duration_s, label)


def load_inputs(
    scenario: Span,
    settings: InputFiles,
    wanted: Sequence[Wanted],
    usual_start: datetime,
    look_ahead_s: int,
    any_file_sets_start: bool = False,
) -> Inputs:
    """For each series: its own constant, steps or file, else its column of `inputs.file`, else a synthetic one.

    Without a `start`, the run begins at the first full row of `inputs.file`. With `any_file_sets_start`, the files of
    single series count too, and it begins once all of them have begun.
    """
    start = scenario.start or usual_start
    opened = cache(open_sheet)  # several series may share a file
    sources: dict[str, SeriesSource] = {each.key: getattr(settings, each.key) for each in wanted}
    readings = {}
    lacking = []
    for each in wanted:
        source = sources[each.key]
        if source.value is None and not source.steps and (path := source.file or settings.file):
            from bench.inputs.file_source import read_source  # and with it polars, which other runs do without

            options = _options(each.key, source, settings, start)
            try:
                readings[each.key] = read_source(opened(path, options), options, each, source, start)
            except ColumnMissing:
                if source.file or not each.optional:
                    raise
                lacking.append(
                    f"{path.name} has no column for the {each.key}. If it does, set inputs.{each.key}.column."
                )
    if scenario.start is None:
        start = _first_full_row(readings, sources, any_file_sets_start) or start
    local_start = _on_local_clock(start, settings.timezone)
    start = start.astimezone(timezone(start.utcoffset() or timedelta()))

    end_s, series = scenario.duration + look_ahead_s, {}
    for each in wanted:
        source, key = sources[each.key], f"inputs.{each.key}"
        if reading := readings.get(each.key):
            zero_s = ((source.start or start).timestamp() if reading.clock == "utc" else 0) - source.shift
            scaled = f" × {source.scale:g}" if source.scale != 1 else ""
            label = f"{reading.sheet.path.name}, column {reading.column.name}{scaled}"
            holding = Holding(reading, start, zero_s, key)
            series[each.column] = holding.series(
                scenario.duration, end_s, settings.max_gap, QUANTITIES[each.key].held, label
            )
        elif source.value is not None or source.steps:
            times_s, values = map(np.array, zip(*(source.steps or [(0, source.value)]), strict=True))
            for value in filter(each.problem_with, values):
                raise BadInput(
                    f"{key}.{'steps has' if source.steps else 'value is'} {value:g}. {each.problem_with(value)}"
                )
            label = f"{each.key} in steps" if source.steps else f"{each.key} constant at {source.value:g}"
            series[each.column] = Series(times_s, values, end_s, label).clipped(end_s)
        else:
            series[each.column] = each.synthesise(local_start, end_s).clipped(end_s)

    notes = [f"{reading.sheet.path.name}: {note}." for reading in readings.values() for note in reading.notes]
    notes += lacking
    if settings.file is not None:
        notes += (
            f"inputs.{key}.{own} is set, so {key} is not from {settings.file.name}."
            for key, source in sources.items()
            for own in ("file", "value", "steps")
            if getattr(source, own) is not None
        )
    return Inputs(start, series, list(dict.fromkeys(notes)))


def _options(key: str, source: SeriesSource, settings: InputFiles, start: datetime) -> Options:
    return Options(
        timezone=source.timezone or settings.timezone,
        where=tuple((name, str(value)) for name, value in source.where.items()),
        missing=tuple(map(str, source.missing)),
        year=(source.start or start).year,
        prefix=f"inputs.{key}.",
        **source.model_dump(include=_PLAIN_OPTIONS),
    )


def _on_local_clock(start: datetime, zone: str | None) -> datetime:
    """The start in that zone, if its offset is the zone's. Synthetic series then know when the clocks change."""
    local = start.astimezone(parse_zone(zone)) if zone else start
    return local if local.utcoffset() == start.utcoffset() else start


def _first_full_row(readings: dict[str, Reading], sources: dict[str, SeriesSource], any_file: bool) -> datetime | None:
    """None if no file that counts has dates. One whose own `start` is given does not count."""
    firsts = []
    for key, reading in readings.items():
        source = sources[key]
        if reading.clock == "utc" and (not source.file or (any_file and source.start is None)):
            shift_s = source.shift if source.file else 0
            firsts.append(datetime.fromtimestamp(round(reading.known[0][0]) + shift_s, reading.zone))
    return max(firsts, default=None)
