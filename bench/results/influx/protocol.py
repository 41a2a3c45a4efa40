"""Line protocol. Whatever a user wrote stays text in it.

InfluxDB 3 limits the columns of each measurement, so the fields of a full one go to further measurements: those of
`signals` to `signals_0` up to `signals_3`, those of a full `signals_2` to `signals_2_0`, and so on.
"""

import math
import re
import zlib
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping

NANOSECONDS = 10**9
_RESERVED = ("run", "name", "time")  # the tags of every point, and its time
_WAYS = 4
_MOST_LEVELS = 3
_LEVEL = "_[0-9]"
_LINE = re.compile(rb"(\w+)((?:\\.|[^\\ ])+) (.+) (-?\d+)")
_FIELD = re.compile(rb"""(((?:\\.|[^\\=])+)=(?:"(?:\\.|[^\\"])*"|[^,]+)),?""")


def line(measurement: str, tags: Mapping[str, str], fields: Mapping[str, object], time_ns: int) -> str:
    """Every number is a float, since one of another type would be refused. None and NaN are left out."""
    pairs = (f"{name(field_key(key))}={_value(value)}" for key, value in fields.items() if _is_known(value))
    return f"{series(measurement, tags)} {','.join(pairs)} {time_ns}"


def field_key(key: str) -> str:
    """A field with a tag's name hides that tag from queries, and InfluxDB 3 refuses it. No field may be `time`."""
    return f"value of {key}" if key in _RESERVED else key


def of_run(run: str) -> str:
    """The condition for one run's points. It names the tag, since stored commands can have a field `run` too."""
    return f"\"run\"::tag = '{run}'"


def series(measurement: str, tags: Mapping[str, str]) -> str:
    """The beginning of a line."""
    return ",".join([measurement, *(f"{key}={name(value)}" for key, value in sorted(tags.items()))])


def name(text: str) -> str:
    """A tag's value or a field's key, escaped for a line."""
    return re.sub(r"([ ,=])", r"\\\1", as_tag(text))


def as_tag(text: str) -> str:
    """A tag can hold no line break, and the versions disagree on a backslash, so those become other signs."""
    return "".join(c if c.isprintable() else " " for c in text.replace("\\", "/")) or "-"


def _is_known(value: object) -> bool:
    return value is not None and (not isinstance(value, int | float) or math.isfinite(value))


def _value(value: object) -> str:
    if isinstance(value, int | float):
        return repr(float(value))
    text = re.sub(r"[\r\n]", " ", str(value))
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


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
