"""Time zones, as options and headings name them."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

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


def is_zone(name: str) -> bool:
    """Whether `parse_zone` takes it."""
    try:
        return bool(parse_zone(name))
    except ValueError:
        return False


def zone_in_heading(heading: str) -> str | None:
    """CET stands for the local time of central Europe, with its summer time, as in the exchanges' files."""
    named = filter(is_zone, re.findall(r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?|[A-Z][a-z]+/[A-Z]\w+", heading))
    return next(iter([*named, *(zone for pattern, zone in _IN_HEADINGS.items() if re.search(pattern, heading))]), None)


def offset_name(number: str, unit_s: int = 3600) -> str | None:
    """A fixed offset, as `parse_zone` takes it. None if the text is no number that could be one."""
    if not re.fullmatch(r"[+-]?[0-9]{1,5}([.,][0-9]+|e-[12])?", number):
        return None
    offset_min = round(float(number.replace(",", ".")) * unit_s / 60)
    return str(timezone(timedelta(minutes=offset_min))) if abs(offset_min) < 15 * 60 else None
