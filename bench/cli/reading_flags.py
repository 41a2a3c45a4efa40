"""The flags that settle what a file leaves open, for every command that reads one."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from bench.cli.arguments import with_flags
from bench.core.errors import BadInput
from bench.flags import option

if TYPE_CHECKING:
    from bench.inputs.sheet import Options


_CHOICES = {
    "date_order": ("dmy", "mdy"),
    "decimal": (".", ","),
    "energy": ("meter", "interval"),
    "stamps": ("start", "end"),
}
Mapping = Annotated[
    list[str] | None,
    option("SIGNAL=COLUMN[:UNIT]", "Where a log has a signal, if not under its name. Repeatable.", "--map"),
]


def pairs(flag: str, texts: list[str] | None, example: str) -> list[tuple[str, str]]:
    found = [(name.strip(), value.strip()) for name, _, value in (text.partition("=") for text in texts or ())]
    for text, pair in zip(texts or (), found, strict=True):
        if not all(pair):
            raise BadInput(f"{flag} {text}: write it as in {flag} {example}")
    return found


def _options(
    *,
    timezone: Annotated[str | None, option("ZONE", "For times with none: Europe/Berlin, UTC, UTC+1.")] = None,
    where: Annotated[list[str] | None, option("COLUMN=VALUE", "Only these rows. Repeatable.")] = None,
    date_order: Annotated[str | None, option("dmy|mdy", "For dates such as 01/02/2024.")] = None,
    decimal: Annotated[str | None, option(".|,", "For numbers such as 1,234.")] = None,
    energy: Annotated[str | None, option("meter|interval", "For power from a column of energy.")] = None,
    stamps: Annotated[str | None, option("start|end", "Which edge of its interval a row's time marks.")] = None,
    missing: Annotated[list[str] | None, option("MARK", "Also stands for a missing value. Repeatable.")] = None,
    time_column: Annotated[str | None, option("NAME", "The column that holds the time.")] = None,
    time_unit: Annotated[
        str | None, option("UNIT", "For times as numbers: s, ms, min, h, unix, excel, labview.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "Of a workbook, a TDMS group, or a list in JSON.")] = None,
    dbc: Annotated[Path | None, option("FILE", "For a CAN log.")] = None,
) -> "Options":
    """Each flag sets the field of `Options` that has its name."""
    given = dict(locals())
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


with_reading_flags = with_flags("options", _options)
