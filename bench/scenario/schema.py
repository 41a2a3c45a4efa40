"""The keys that every scenario has. A plant adds its own in a subclass."""

import re
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from bench.durations import format_duration, parse_duration_s
from bench.inputs.zones import parse_zone
from plc_emulator.parameters import Parameters

LONGEST_RUN_S = 366 * 86400


class Conflict(ValueError):
    """Keys whose values do not fit together. The message points at whichever of them was set last."""

    def __init__(self, problem: str, *keys: str) -> None:
        super().__init__(problem)
        self.keys = keys


def _duration_s(value: object) -> int:
    seconds = parse_duration_s(value)
    if seconds > LONGEST_RUN_S:
        raise ValueError(f"write at most {format_duration(LONGEST_RUN_S)}")
    return seconds


def _offset_s(value: object) -> int:
    return (
        0
        if (value == 0 and value is not False) or re.fullmatch(r"0\s*(d|h|min|m|s)", str(value))
        else _duration_s(value)
    )


def read_steps(value: object) -> tuple[tuple[int, float], ...]:
    cure = 'write pairs of a time and a number, in order and from "0s", as in [["0s", 0], ["10min", 600]]'
    if not isinstance(value, list | tuple) or not all(isinstance(p, list | tuple) and len(p) == 2 for p in value):
        raise ValueError(cure)
    if not all(type(number) in (int, float) and abs(number) <= 1e9 for _, number in value):
        raise ValueError(cure)
    steps = tuple((_offset_s(time), float(number)) for time, number in value)
    if not steps or steps[0][0] or any(first[0] >= second[0] for first, second in pairwise(steps)):
        raise ValueError(cure)
    return steps


def _write_steps(steps: tuple[tuple[int, float], ...]) -> list[list[object]]:
    return [[format_duration(time_s), value] for time_s, value in steps]


def _moment(value: object) -> datetime:
    cure = "write a date, a time and a UTC offset, such as 2024-05-12T10:00+02:00"
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(cure) from None
    if moment.tzinfo is None or not 1900 <= moment.year <= 2200:
        raise ValueError(cure)
    return moment.replace(microsecond=0)


def _zone(name: str) -> str:
    parse_zone(name)
    return name


def _shift_s(value: object) -> int:
    """It may span years, to bring old data to a run."""
    text = str(value).strip()
    return 0 if text in ("0", "0s") else (-1 if text[:1] == "-" else 1) * parse_duration_s(text.lstrip("+-"))


Duration = Annotated[int, BeforeValidator(_duration_s), PlainSerializer(format_duration)]
Offset = Annotated[int, BeforeValidator(_offset_s), PlainSerializer(format_duration)]  # may be zero
Steps = Annotated[tuple[tuple[int, float], ...], PlainSerializer(_write_steps)]
Shift = Annotated[int, BeforeValidator(_shift_s), PlainSerializer(lambda s: "-" * (s < 0) + format_duration(abs(s)))]
Zone = Annotated[str, AfterValidator(_zone)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
File = Annotated[Path, Field(strict=False)]


def key(default: object, meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, **limits)


class SeriesSource(Parameters):
    file: File | None = key(None, "A table that holds this series")
    column: str | None = key(None, "Its heading, or its place as in `#3`, if several could be it")
    unit: str | None = key(None, "The column's unit, if the file gives none")
    scale: float = key(1.0, "Factor on top of the unit's conversion")
    shift: Shift = key(0, "Moves the series later, or with a minus earlier")
    start: Moment | None = key(None, "The time in the file that meets the start of the run")
    fill: float | None = key(None, "The value of empty cells, as for an inverter at night")
    timezone: Zone | None = key(None, "In place of `inputs.timezone`")
    where: dict[str, str | int] = key({}, "Only the rows that have these values in these columns")
    date_order: Literal["dmy", "mdy"] | None = key(None, "For dates such as 01/02/2024")
    decimal: Literal[".", ","] | None = key(None, "For numbers such as 1,234")
    energy: Literal["meter", "interval"] | None = key(None, "For power from a column of energy")
    missing: tuple[str | int | float, ...] = key((), "Further marks for a missing value", strict=False)
    time_column: str | None = key(None, "The column that holds the time")
    time_unit: str | None = key(None, "For times as numbers: s, ms, min, h, unix, excel or labview")
    sheet: str | None = key(None, "Of a workbook, or a TDMS group")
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
    timezone: Zone | None = key(None, "For files that give none")
    max_gap: Duration | None = key(None, "Longest time between two values; three rows or 15 min if unset")

    @model_validator(mode="after")
    def _options_have_a_file(self) -> Self:
        for name, source in self:
            given = source.model_dump(exclude_defaults=True) if isinstance(source, SeriesSource) else {}
            options = [option for option in given if option not in ("file", "value", "steps")]
            if options and (source.value is not None or source.steps or not (source.file or self.file)):
                problem = f"{options[0]} applies only to a file: set inputs.{name}.file, or leave it out"
                raise Conflict(problem, *(f"{name}.{option}" for option in options))
        return self


class ControllerSettings(Parameters):
    name: str = key("mpc", "A built-in controller; see `h2bench list`")
    connect_timeout: Duration = key(20, "Wall time that `run` waits for the controller's first request")
    hang_timeout: Duration | None = key(
        None,
        "Wall time that a lock-step `run` waits for the clock to be advanced; the control period plus 5 s if unset",
    )
    options: dict[str, Any] = key({}, "Free keys for your own controller, passed on in the briefing")


class PlanSettings(Parameters):
    regret: bool = key(True, "Solve the perfect-foresight plan beside each run, for `regret_eur`")
    gap_eur: float = key(0.001, "Absolute gap at which the search stops, for each 240 steps", ge=0)
    max_dives: int = key(300, "Binaries that the search may try both ways", ge=0)
    max_nodes: int = key(30, "Branch-and-bound nodes, for plans of up to 480 steps", ge=0, le=10**9)
    max_steps: int = key(2880, "Longest plan, in control periods. A week takes minutes, and a gigabyte", ge=1)
    time_limit_s: float = key(120.0, "Wall time after which the best plan so far is taken", gt=0)


class Scenario(Parameters):
    plant: str = key(..., "The kind of plant")
    description: str = key("", "Shown in `list` and in the report")
    duration: Duration = key(..., "Plant time that the run lasts")
    stop_at: Duration | None = key(None, "End the run here. The briefing still tells of the whole duration")
    control_period: Duration = key(..., "Time from one command to the next")
    start: Moment | None = key(None, "Date and time of the first second, with a UTC offset")
    seed: int = key(0, "Seed of the synthetic series, and of random faults", ge=0)
    controller: ControllerSettings = ControllerSettings()
    plan: PlanSettings = PlanSettings()
    faults: dict[str, Any] = key({}, "A table for each [fault](faults.md), under a name of your choice")
    checks: dict[str, Any] = key({}, "A table for each [check of your own](testing.md#checks-that-speak-of-time)")
    waive: tuple[str, ...] = key((), "Built-in checks that may fail, since no controller could pass", strict=False)

    @property
    def end_s(self) -> int:
        return min(self.duration, self.stop_at or self.duration)

    @property
    def is_external(self) -> bool:
        """Whether a real device takes part."""
        return False
