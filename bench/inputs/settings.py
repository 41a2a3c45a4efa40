"""The keys under `inputs`, which say where each series comes from."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, model_validator

from bench.core.durations import format_duration, parse_duration_s
from bench.core.keys import Conflict, Duration, File, Moment, key, parse_offset_s
from bench.inputs.zones import parse_zone
from plc_emulator.parameters import Parameters


def read_steps(value: object) -> tuple[tuple[int, float], ...]:
    cure = 'write pairs of a time and a number, in order and from "0s", as in [["0s", 0], ["10min", 600]]'
    if not isinstance(value, list | tuple) or not all(isinstance(p, list | tuple) and len(p) == 2 for p in value):
        raise ValueError(cure)
    if not all(type(number) in (int, float) and abs(number) <= 1e9 for _, number in value):
        raise ValueError(cure)
    steps = tuple((parse_offset_s(time), float(number)) for time, number in value)
    if not steps or steps[0][0] or any(first[0] >= second[0] for first, second in pairwise(steps)):
        raise ValueError(cure)
    return steps


def _write_steps(steps: tuple[tuple[int, float], ...]) -> list[list[object]]:
    return [[format_duration(time_s), value] for time_s, value in steps]


def _zone(name: str) -> str:
    parse_zone(name)
    return name


def _shift_s(value: object) -> int:
    """It may span years, to bring old data to a run."""
    text = str(value).strip()
    return 0 if text in ("0", "0s") else (-1 if text[:1] == "-" else 1) * parse_duration_s(text.lstrip("+-"))


Steps = Annotated[tuple[tuple[int, float], ...], PlainSerializer(_write_steps)]
Shift = Annotated[int, BeforeValidator(_shift_s), PlainSerializer(lambda s: "-" * (s < 0) + format_duration(abs(s)))]
Zone = Annotated[str, AfterValidator(_zone)]


class SeriesSource(Parameters):
    """The keys of one input series, such as `inputs.price`: its file or its values, and how to read them."""

    file: File | None = key(None, "A table that holds this series")
    column: str | None = key(None, "Its heading, how that begins, or its place as in `#3`, if several could be it")
    unit: str | None = key(None, "The column's unit, if the file gives none")
    scale: float = key(1.0, "Factor on top of the unit's conversion, or the rate of another currency")
    shift: Shift = key(0, "Moves the series later, or with a minus earlier")
    start: Moment | None = key(None, "The time in the file that meets the start of the run")
    fill: float | None = key(None, "The value of empty cells, as for an inverter at night")
    timezone: Zone | None = key(None, "In place of `inputs.timezone`")
    where: dict[str, str | int] = key({}, "Only the rows that have these values in these columns")
    date_order: Literal["dmy", "mdy"] | None = key(None, "For dates such as 01/02/2024")
    decimal: Literal[".", ","] | None = key(None, "For numbers such as 1,234")
    energy: Literal["meter", "interval"] | None = key(None, "For power from a column of energy")
    stamps: Literal["start", "end"] | None = key(None, "Which edge of its interval a row's time marks")
    missing: tuple[str | int | float, ...] = key((), "Further marks for a missing value", strict=False)
    time_column: str | None = key(None, "The column that holds the time")
    time_unit: str | None = key(None, "For times as numbers: s, ms, min, h, unix, excel or labview")
    sheet: str | None = key(None, "Of a workbook, a TDMS group, or a list in JSON")
    dbc: File | None = key(None, "For a CAN log")
    value: float | None = key(None, "A constant, in place of a file")
    steps: Annotated[Steps, BeforeValidator(read_steps)] | None = key(None, "Times and values, in place of a file")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.file, self.value, self.steps)) > 1:
            raise Conflict("give either file or value or steps", "file", "value", "steps")
        return self


class InputFiles(Parameters):
    """A plant's subclass adds one `SeriesSource` for each of its quantities."""

    file: File | None = key(
        None, "One table with all series. Unless `start` is set, the run starts at its first full row"
    )
    timezone: Zone | None = key(None, "For files that give none, and for synthetic hourly prices")
    max_gap: Duration | None = key(None, "Longest time between two values; three rows or 15 min if unset")

    def gives(self, name: str) -> bool:
        """Whether any key of that series is set."""
        return bool(getattr(self, name) != SeriesSource())

    @model_validator(mode="after")
    def _options_have_a_file(self) -> Self:
        for name, source in self:
            given = source.model_dump(exclude_defaults=True) if isinstance(source, SeriesSource) else {}
            options = [option for option in given if option not in ("file", "value", "steps")]
            if options and (source.value is not None or source.steps or not (source.file or self.file)):
                problem = f"{options[0]} applies only to a file: set inputs.{name}.file, or leave it out"
                raise Conflict(problem, *(f"{name}.{option}" for option in options))
        return self
