"""The flags that settle what a file leaves open, for every command that reads one."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli.arguments import with_flags
from bench.core.errors import BadInput

if TYPE_CHECKING:
    from bench.inputs.sheet import Options


def _flag(name: str, metavar: str, meaning: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=meaning)


_CHOICES = {
    "date_order": ("dmy", "mdy"),
    "decimal": (".", ","),
    "energy": ("meter", "interval"),
    "stamps": ("start", "end"),
}
_FLAGS = {  # by the field of `Options` that each one sets: its type, its placeholder and its help
    "timezone": (str, "ZONE", "For times with none: Europe/Berlin, UTC, UTC+1."),
    "where": (list[str], "COLUMN=VALUE", "Only these rows. Repeatable."),
    "date_order": (str, "dmy|mdy", "For dates such as 01/02/2024."),
    "decimal": (str, ".|,", "For numbers such as 1,234."),
    "energy": (str, "meter|interval", "For power from a column of energy."),
    "stamps": (str, "start|end", "Which edge of its interval a row's time marks."),
    "missing": (list[str], "MARK", "Also stands for a missing value. Repeatable."),
    "time_column": (str, "NAME", "The column that holds the time."),
    "time_unit": (str, "UNIT", "For times as numbers: s, ms, min, h, unix, excel, labview."),
    "sheet": (str, "NAME", "Of a workbook, a TDMS group, or a list in JSON."),
    "dbc": (Path, "FILE", "For a CAN log."),
}
Mapping = Annotated[
    list[str] | None,
    _flag("map", "SIGNAL=COLUMN[:UNIT]", "Where a log has a signal, if not under its name. Repeatable."),
]


def pairs(flag: str, texts: list[str] | None, example: str) -> list[tuple[str, str]]:
    found = [(name.strip(), value.strip()) for name, _, value in (text.partition("=") for text in texts or ())]
    for text, pair in zip(texts or (), found, strict=True):
        if not all(pair):
            raise BadInput(f"{flag} {text}: write it as in {flag} {example}")
    return found


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags, in place of its parameter `options`, which receives them as one `Options`."""
    return with_flags(command, [_parameter(name, *about) for name, about in _FLAGS.items()], _options)


def _parameter(name: str, kind: Any, metavar: str, meaning: str) -> inspect.Parameter:
    annotation = Annotated[kind | None, _flag(name.replace("_", "-"), metavar, meaning)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _options(**given: Any) -> "Options":
    from bench.inputs.sheet import Options
    from bench.inputs.zones import parse_zone

    for name, choices in _CHOICES.items():
        if given[name] not in (None, *choices):
            raise BadInput(f"--{name.replace('_', '-')} {given[name]}: write {' or '.join(map(repr, choices))}.")
    try:
        parse_zone(given["timezone"] or "UTC")
    except ValueError as error:
        raise BadInput(f"--timezone {given['timezone']}: {error}.") from None
    given["where"] = tuple(pairs("--where", given["where"], "PriceArea=DK2"))
    given["missing"] = tuple(given["missing"] or ())
    return Options(**given)
