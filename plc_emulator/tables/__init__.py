"""Our own point tables. Each is a TOML file in this folder, with its points under `[registers]` as in a profile.

A table adds these to the form of a profile:

- Every holding register and coil can be written.
- A point with a `source` has the `unit` and the `description` of that source, unless it gives its own.
- A point with a `stride` stands once for each stack or tank, or else `count` times, with that many addresses from one
  to the next. In its texts, `{n}` is the number of the part and `{part}` its name.
- `sensors` lists the values that a sensor fault can change.
- Each of the `[logs]` has an `address`, and the `columns` of one second. A column is the name of a point, or a point of
  its own. With `summary` and `of`, it sums up one value of all parts.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from plc_emulator.modbus.point import WRITABLE_TABLES, Point
from plc_emulator.modbus.table import Log, PointTable

LOG_S = 900
NARROW_STACKS = 4  # for which the electrolyzer's registers at the low addresses have room
_ORDER = ("coil", "discrete", "holding", "input")


@cache
def load(name: str, parts: tuple[str, ...] = ()) -> PointTable:
    """The table in that file, for a device whose stacks or tanks have these names."""
    keys = dict(_read(name))
    entries = keys.pop("registers")
    points = [point for own, entry in entries.items() for point in _points(own, entry, entries, parts)]
    by_name: dict[str, Point] = {}
    for point in sorted(points, key=lambda point: (_ORDER.index(point.table), point.address)):
        own = point.shows if point.name in by_name else point.name  # a user's tank may have the name of a point
        by_name[own] = point if own == point.name else replace(point, name=own)
    sensors = [each for sensor in keys.pop("sensors", ()) for each in _for_each_part(sensor, parts)]
    logs = {own: _log(entry, by_name, parts) for own, entry in keys.pop("logs", {}).items()}
    return PointTable(by_name, logs=logs, sensors=tuple(sensors), **keys)


@cache
def electrolyzer(stacks: int = NARROW_STACKS, counters: bool = False) -> PointTable:
    """The table of an electrolyzer with so many stacks, and with its overload counters if it publishes them."""
    table = load("electrolyzer", numbers(stacks))
    if counters:
        return replace(table, points={**table.points, **load("overload_counters", numbers(stacks)).points})
    return table


def numbers(count: int) -> tuple[str, ...]:
    """The names of so many parts that are known only by their numbers."""
    return tuple(str(n) for n in range(1, count + 1))


@cache
def stack_names(quantity: str, stacks: int) -> tuple[str, ...]:
    """The name of that quantity for each stack, as a register, a sensor and a signal."""
    return tuple(f"stack{n}_{quantity}" for n in range(1, stacks + 1))


@cache
def _read(name: str) -> Mapping[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


def _points(name: str, entry: Mapping[str, Any], entries: Mapping[str, Any], parts: Sequence[str]) -> list[Point]:
    source = entries.get(entry.get("source", ""), {})
    keys: dict[str, Any] = {key: source[key] for key in ("unit", "description") if key in source} | {
        "name": name,
        **entry,
    }
    keys["writable"] = keys["table"] in WRITABLE_TABLES
    if "stride" not in keys:
        return [Point(**keys)]
    stride = keys.pop("stride")
    points = []
    for n, part in enumerate(numbers(keys.pop("count")) if "count" in keys else parts, start=1):
        texts: dict[str, Any] = {
            key: text.format(n=n, part=part) for key, text in keys.items() if isinstance(text, str)
        }
        points.append(Point(**keys | texts | {"address": keys["address"] + stride * (n - 1)}))
    return points


def _for_each_part(name: str, parts: Sequence[str]) -> list[str]:
    return [name.format(n=n, part=part) for n, part in enumerate(parts, start=1)] if "{" in name else [name]


def _log(entry: Mapping[str, Any], points: Mapping[str, Point], parts: Sequence[str]) -> Log:
    columns: list[Point] = []
    summaries = {}
    for column in entry["columns"]:
        address = sum(each.words for each in columns)
        if isinstance(column, str):
            columns.append(replace(points[column], address=address))
            continue
        keys = dict(column)
        if "summary" in keys:
            summaries[keys["name"]] = (keys.pop("summary"), _for_each_part(keys.pop("of"), parts))
        columns.append(Point("input", address, **keys))
    return Log(entry["address"], LOG_S, columns, summaries)


CLOCK = load("clock")
METER_UNIT_ID = load("meter").unit_id
