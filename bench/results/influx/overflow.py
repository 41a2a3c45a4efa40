"""Further measurements for the fields of one that is full, as InfluxDB 3 limits the columns of each.

The fields of `signals` then go to `signals_0` up to `signals_3`. Those of a full `signals_2` go to `signals_2_0`,
and so on.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Container, Iterator

_WAYS = 4
_MOST_LEVELS = 3
_LEVEL = "_[0-9]"
_LINE = re.compile(rb"(\w+)((?:\\.|[^\\ ])+) (.+) (-?\d+)")
_FIELD = re.compile(rb"""(((?:\\.|[^\\=])+)=(?:"(?:\\.|[^\\"])*"|[^,]+)),?""")


def with_overflow(measurement: str) -> str:
    """What a query selects from, to find the fields of that measurement wherever they are."""
    return f"/^{measurement}({_LEVEL})*$/"


def measurement_of(line: bytes) -> str:
    """The measurement that the line is written to."""
    return line.partition(b",")[0].decode()


def can_overflow(measurement: str) -> bool:
    """Whether it has further measurements."""
    return _level(measurement) < _MOST_LEVELS


def divided(line: bytes, full: Container[str]) -> Iterator[bytes]:
    """The same fields, in lines for measurements that are not `full`. A field's key alone decides where it goes."""
    measurement = measurement_of(line)
    if measurement not in full:
        yield line
        return
    _, tags, fields, time_ns = _LINE.findall(line)[0]
    divisor = _WAYS ** _level(measurement)
    groups = defaultdict(list)
    for field, key in _FIELD.findall(fields):
        groups[zlib.crc32(key) // divisor % _WAYS].append(field)
    for number, group in groups.items():
        yield from divided(b"%s_%d%s %s %s" % (measurement.encode(), number, tags, b",".join(group), time_ns), full)


def _level(measurement: str) -> int:
    return len(re.findall(_LEVEL, measurement))
