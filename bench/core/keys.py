"""The keys of a scenario: the kinds of value that they take, their flat list of dotted names, and their errors.

The keys of some tables, such as a fault or a check, depend on the table's kind.
"""

import difflib
import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import datetime
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, Field, PlainSerializer, ValidationError
from pydantic.fields import FieldInfo

from bench.core.durations import format_duration, parse_duration_s
from bench.core.labels import label_from_name

LONGEST_RUN_S = 366 * 86400

M = TypeVar("M", bound=BaseModel)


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


def leaves(
    model: type[BaseModel], prefix: str = "", keeps: Callable[[type[BaseModel], str], bool] | None = None
) -> dict[str, FieldInfo]:
    """Every key of that class and of its nested tables, by its dotted name. `keeps` chooses by class and attribute."""
    found: dict[str, FieldInfo] = {}
    for attribute, field in model.model_fields.items():
        name = field.alias or attribute
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            found |= leaves(field.annotation, f"{prefix}{name}.", keeps)
        elif keeps is None or keeps(model, attribute):
            found[prefix + name] = field
    return found


def accepts(field: FieldInfo, kind: type) -> bool:
    """Whether that key takes values of that type."""

    def contains(annotation: Any) -> bool:
        if get_origin(annotation) in (dict, tuple):
            return get_origin(annotation) is kind
        parts = get_args(annotation)[:1] if get_origin(annotation) is Annotated else get_args(annotation)
        return annotation is kind or any(contains(part) for part in parts)

    return contains(field.annotation)


def flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of a nested table, with its dotted key."""
    for name, value in table.items():
        if isinstance(value, dict) and value:
            yield from flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    """The nested table that has these values under their dotted keys."""
    root: dict[str, Any] = {}
    for dotted, value in values.items():
        *parents, name = dotted.split(".")
        table = root
        for parent in parents:
            if not isinstance(table.get(parent), dict):
                table[parent] = {}
            table = table[parent]
        table[name] = value
    return root


def value_of(model: BaseModel, key: str) -> Any:
    """The value of a dotted key."""
    return reduce(getattr, key.split("."), model)


def with_value(model: M, key: str, value: object) -> M:
    """A copy, which is not checked."""
    name, _, rest = key.partition(".")
    return model.model_copy(update={name: with_value(getattr(model, name), rest, value) if rest else value})


def nearest(unknown: str, known: Collection[str]) -> str | None:
    """The key that was meant, if the unknown one is misspelt, lacks a word, or is in the wrong table. Else None."""
    *tables, name = unknown.lower().split(".")
    near = []
    for key in known:
        *its_tables, its_name = key.lower().split(".")
        fits = all(any(_is_near(table, other) for other in its_tables) for table in tables)
        if fits and (_is_near(name, its_name) if len(tables) == len(its_tables) else _is_misspelt(name, its_name)):
            near.append(key)
    if near:
        return difflib.get_close_matches(unknown, near, 1, 0.0)[0]
    elsewhere = [key for key in known if key.lower().rpartition(".")[2] == name and key.count(".") <= len(tables)]
    return elsewhere[0] if len(elsewhere) == 1 else None


def did_you_mean(unknown: str, known: Collection[str]) -> str:
    """The question that names the `nearest` one. It is empty if none is near."""
    return f"Did you mean {close}?" if (close := nearest(unknown, known)) else ""


def _is_near(written: str, name: str) -> bool:
    """Whether it is the name misspelt, the name with another unit, or some of its words, as `leak` of `tank_leak`."""
    if label_from_name(written).text == label_from_name(name).text:
        return True
    return set(re.split("[_-]", written)) <= set(re.split("[_-]", name)) or _is_misspelt(written, name)


def _is_misspelt(written: str, name: str) -> bool:
    """Whether at most one letter is wrong, missing, added or moved. A name of ten letters may have two."""
    length = max(len(written), len(name))
    right = sum(block.size for block in difflib.SequenceMatcher(None, written, name).get_matching_blocks())
    return length - right <= (1 if length < 10 else 2) and right > length / 2


def describe_keys(fields: Mapping[str, FieldInfo], values: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """Each key, its value, and its meaning, which says whether a parameter is the paper's or assumed."""
    rows = []
    for key, field in fields.items():
        source = field.json_schema_extra.get("source") if isinstance(field.json_schema_extra, dict) else None
        meaning = f"{field.description} ({source})" if source else str(field.description)
        rows.append(
            (key, "" if values[key] is None or key == "description" else json.dumps(values[key], default=str), meaning)
        )
    return rows


def merged(*parts: Mapping[str, Any]) -> dict[str, Any]:
    """One briefing from several parts. Tables of the same name are joined."""
    whole: dict[str, Any] = {}
    for part in parts:
        for name, value in part.items():
            both_tables = isinstance(value, dict) and isinstance(whole.get(name), dict)
            whole[name] = whole[name] | value if both_tables else value
    return whole


def parse_table(model: type[M], table: Mapping[str, Any]) -> M:
    """Raises Conflict, with the key that is at fault."""
    known = list(model.model_fields)
    for name in (name for name in table if name not in known):
        raise Conflict("unknown key. " + (did_you_mean(name, known) or f"Use {', '.join(known)}"), name)
    try:
        return model.model_validate(dict(table))
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        if first["type"] == "missing":
            raise Conflict(f"{name} is missing ({model.model_fields[name].description})") from None
        raise Conflict(plain_problem(first), name) from None


def plain_problem(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors, in our words."""
    cause = error.get("ctx", {}).get("error")
    return str(cause) if cause else str(error["msg"]).replace("Input should be", "it must be")


def require_plain_name(name: str) -> None:
    """Raises Conflict unless a fault or a check can have that name."""
    if not re.fullmatch(r"[\w-]{1,60}", name):
        raise Conflict("write its name with up to 60 letters, digits, _ and -")


def sentence(problem: object) -> str:
    """The text with a full stop, unless it ends in one or in a question mark."""
    text = str(problem)
    return text if text.endswith(("?", ".")) else text + "."
