"""A table in JSON: a list of records, as from aWATTar and Energinet, or a list for each column."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from bench.core.errors import BadInput
from bench.inputs.formats.publishers import recognise
from bench.inputs.sheet import Column, Options, Sheet, require_size
from bench.inputs.time_columns import tells_time
from bench.inputs.units import split_unit

_Object = dict[str, Any]


def parse(path: Path, text: str, options: Options) -> Sheet:
    """The table may lie at some depth. A `unit` beside it or above it is that of its values."""
    try:
        sheets = dict(_sheets(path, json.loads(text, parse_int=float), "", {}))
    except json.JSONDecodeError as error:
        raise BadInput(f"{path}, line {error.lineno}: not valid JSON: {error.msg}. Is it cut short?") from None
    except RecursionError:
        raise BadInput(f"{path}: its JSON is nested too deeply to be a table.") from None
    if not (timed := {name: sheet for name, sheet in sheets.items() if any(map(tells_time, sheet.columns))}):
        raise BadInput(f"{path}: its JSON holds no list of times with values. It begins {text.strip()[:120]!r}.")
    sheet = options.choose_part(path, timed, "list")
    if len({len(column.cells) for column in sheet.columns}) > 1:
        shown = ", ".join(f"{column.name} has {len(column.cells)}" for column in sheet.columns[:8])
        raise BadInput(f"{path}: its lists differ in length: {shown}. Download it again.")
    return recognise(sheet, options)


def _sheets(path: Path, node: Any, name: str, facts: _Object) -> Iterator[tuple[str, Sheet]]:
    """Each with its name. The `facts` are the other entries of the objects around it."""
    if _is_list_of(node, list) and all(_is_list_of(each, dict) for each in filter(None, node)):
        # Home Assistant has a list for each entity, and may give its name and its unit only in the first record.
        node = [records[0] | record for records in node for record in records]
    if _is_list_of(node, dict):
        records = [dict(_fields(each)) for each in node]
        names = dict.fromkeys(key for record in records for key in record)
        require_size(path, len(records), len(names))
        yield name, _sheet(path, name, {key: [record.get(key) for record in records] for key in names}, facts)
    elif isinstance(node, dict):
        named = (each for value in node.values() if _is_list_of(value, dict) for each in value)
        entries = node | {str(each.get("name")): each["data"] for each in named if "data" in each}
        lists = {key: value for key, value in entries.items() if _is_list_of(value, str | float | bool | None)}
        if len(lists) > 1:
            yield name, _sheet(path, name, lists, facts | node)
        else:
            facts = facts | node
            for key, value in node.items():
                yield from _sheets(path, value, key, facts)


def _is_list_of(node: Any, kind: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(each, kind) for each in node)


def _fields(record: _Object, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """At any depth, with names such as `power.solar.power`."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value


def _sheet(path: Path, name: str, table: _Object, facts: _Object) -> Sheet:
    units = facts.get(f"{name}_units")
    sheet = Sheet(path, [])
    for key, values in table.items():
        require_size(path, len(values), len(table))
        cells = pl.Series(values, strict=False)
        column = Column(key, cells if cells.dtype.is_float() else cells.cast(str).str.strip_chars(), split_unit(key)[1])
        stated = units.get(key) if isinstance(units, dict) else facts.get("unit")
        if stated and isinstance(stated, str) and not tells_time(column):
            column.unit = stated
        sheet.columns.append(column)
    sheet.preamble = [
        [key, str(each)] for key, each in facts.items() if isinstance(each, str | float) and key != "unit"
    ]
    return sheet
