"""Line protocol. Whatever a user wrote stays text in it."""

import math
import re
from collections.abc import Mapping

NANOSECONDS = 10**9
_RESERVED = ("run", "name", "time")  # the tags of every point, and its time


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
