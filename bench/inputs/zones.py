"""Time zones, and wall-clock times across their changes."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from bench.inputs.sheet import Floats

_EPOCH = datetime(1970, 1, 1)
_OFFSET = r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d))?"
_IN_HEADINGS = {
    r"(?<![A-Z])(CES?T|MES?Z)(?![A-Za-z])|(?i:[_ (]ces?t\b)|(Hour|Time)DK": "Europe/Brussels",
    r"(?<![A-Z])EES?T(?![A-Za-z])": "Europe/Helsinki",
    r"(?<![A-Z])WES?T(?![A-Za-z])": "Europe/Lisbon",
    r"UTC|GMT|(?<![a-z])(utc|gmt)(?![a-z])": "UTC",
}


def parse_zone(name: str) -> tzinfo:
    """Raises ValueError."""
    try:
        if found := re.fullmatch(_OFFSET, name, re.IGNORECASE):
            return timezone(int(found[1] + "1") * timedelta(hours=int(found[2]), minutes=int(found[3] or 0)))
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("write an IANA time zone or an offset, such as Europe/Zurich, UTC or UTC+1") from None


def zone_in_heading(heading: str) -> str | None:
    """CET stands for the local time of central Europe, with its summer time, as in the exchanges' files."""
    for found in re.finditer(r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?|[A-Z][a-z]+/[A-Z]\w+", heading):
        try:
            parse_zone(found[0])
        except ValueError:
            continue
        return found[0]
    return next((zone for pattern, zone in _IN_HEADINGS.items() if re.search(pattern, heading)), None)


def offsets_s(walls_s: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """The UTC offset of each wall time, by the rule before a change of the clocks and by that after it.

    The first is larger where a time comes twice, and smaller where it is skipped.
    """
    quarters, places = np.unique(walls_s // 900, return_inverse=True)
    moments = [_EPOCH + timedelta(seconds=900 * quarter) for quarter in quarters.tolist()]
    before, after = (
        np.array([(zone.utcoffset(moment.replace(fold=fold)) or timedelta()).total_seconds() for moment in moments])
        for fold in (0, 1)
    )
    return before[places], after[places]
