"""A scenario class seen as a flat list of dotted keys."""

import difflib
import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import reduce
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bench.core.labels import label_from_name

M = TypeVar("M", bound=BaseModel)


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
