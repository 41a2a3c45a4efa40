"""The kinds of value that a key can have, and the error for keys that do not fit together."""

import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer

from bench.core.durations import format_duration, parse_duration_s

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


def parse_offset_s(value: object) -> int:
    """The seconds in a duration that may be zero. Raises ValueError."""
    return (
        0
        if (value == 0 and value is not False) or re.fullmatch(r"0\s*(d|h|min|m|s)", str(value))
        else _duration_s(value)
    )


def _moment(value: object) -> datetime:
    cure = "write a date, a time and a UTC offset, such as 2024-05-12T10:00+02:00"
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(cure) from None
    if moment.tzinfo is None or not 1900 <= moment.year <= 2200:
        raise ValueError(cure)
    return moment.replace(microsecond=0)


Duration = Annotated[int, BeforeValidator(_duration_s), PlainSerializer(format_duration)]
Offset = Annotated[int, BeforeValidator(parse_offset_s), PlainSerializer(format_duration)]  # may be zero
Moment = Annotated[datetime, BeforeValidator(_moment)]
File = Annotated[Path, Field(strict=False)]
Share = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[float, Field(ge=0.01, le=1e6)]
Amount = Annotated[float, Field(ge=0, le=1e6)]


def key(default: object, meaning: str, **limits: Any) -> Any:
    """Declare a key of a scenario, a device or a fault, as the default of a class attribute.

    Args:
        default: Its value if the file leaves it out, or `...` if it must be given.
        meaning: Its description, which `h2bench list --keys` shows.
        **limits: pydantic's bounds, such as `gt=0` or `le=100`. A scenario beyond them is refused as bad input.
    """
    return Field(default, description=meaning, **limits)


def listed(default: tuple[object, ...], meaning: str) -> Any:
    """Declare a key that holds one value or more."""
    return key(default, meaning, min_length=1, strict=False)
