"""What several commands make of their flags: their experiment, how they read a file, and the files of `--out`."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bench.core.errors import BadInput, writing_to
from bench.flags import option

if TYPE_CHECKING:
    from bench.inputs.sheet import Options
    from bench.plants.experiment import Experiment

_Command = Callable[..., None]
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


def with_flags(
    name: str, group: Callable[..., object], gather: Callable[..., object] | None = None
) -> Callable[[_Command], _Command]:
    """Gives a command the parameters of `group` as flags, in place of its parameter of that name.

    That parameter receives the `group` with the flags' values, or what `gather` makes of them.
    """
    added = inspect.signature(group).parameters

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def with_group(**given: Any) -> None:
            given[name] = (gather or group)(**{flag: given.pop(flag) for flag in added})
            command(**given)

        own = inspect.signature(command).parameters.values()
        parameters = [flag for each in own for flag in (added.values() if each.name == name else [each])]
        with_group.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_group.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_group

    return decorate


def read_experiment(
    scenario: str,
    assignments: list[str] | None,
    seed: int | None = None,
    controller: str | None = None,
    strict: bool = False,
) -> "Experiment":
    from bench.plants.experiment import load_experiment
    from bench.rig.options import flag_settings

    return load_experiment(scenario, flag_settings(assignments, controller, seed, strict))


def require_one_controller(name: str | None, command: str | None) -> None:
    """Raises BadInput if both flags are given."""
    if name is not None and command is not None:
        raise BadInput("--controller and --controller-cmd both choose the controller. Give one of them.")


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


@contextmanager
def new_file(path: Path, binary: bool = False) -> Iterator[Any]:
    """Leaves no half-written file behind."""
    if path.exists():
        raise BadInput(f"{path}: it exists already. Give --out a new file name.")
    with writing_to(path, "--out another file name"):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb") if binary else path.open("x", encoding="utf-8", errors="replace", newline="")
    try:
        with file:
            yield file
    except BaseException:
        path.unlink()
        raise
