"""Dates and times of day, in their usual spellings."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

_EPOCH_DAY = date(1970, 1, 1).toordinal()
_MONTHS = "jan|jän feb|fév mar|mär|mrz apr|avr may|mai jun|juin jul|juil aug|aoû sep oct|okt nov dec|dez|déc"
_ZONES_H = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "mez": 1,
    "cest": 2,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
}
_CLOCK = (
    r"(?P<h>\d{1,2})(?:[:.h](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m)|(?<=T\d\d))"
    r" ?(?:(?P<half>[ap])\.?m\.?)?(?: ?uhr)?"
)
_COMPACT_CLOCK = r"[T:_ -]?(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)?"
_ZONE = r" ?\(?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[+-])(?P<zh>\d{1,2}):?(?P<zm>\d\d)?)?\)?(?: ?\[[\w/+-]+\])?"
_REST = rf"(?:(?:[T_]|,? +| ?- ?){_CLOCK}{_ZONE})?"
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )?"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<y>\d{{4}})(?P<mark>[-/.])(?P<mo>\d\d?)(?P=mark)(?P<d>\d\d?){_REST}",
        rf"{_WEEKDAY}(?P<d>\d\d?)(?P<mark>[-/.]) ?(?P<mo>\d\d?)(?P=mark) ?(?P<y>\d{{4}}|\d\d){_REST}",
        rf"(?P<y>(?:19|20)\d\d)(?P<mo>[01]\d)(?P<d>[0-3]\d){_COMPACT_CLOCK}{_ZONE}",
        rf"(?P<y>(?:19|20)\d\d)(?P<mo>[01]\d)(?P<d>[0-3]\d)[T ]{_CLOCK}{_ZONE}",
        rf"{_WEEKDAY}(?P<d>\d\d?)\.?[-/ ]?(?P<mo>[^\W\d]{{3,9}})\.?[-/ ,]*(?P<y>\d{{4}}|\d\d){_REST}",
        rf"{_WEEKDAY}(?P<mo>[^\W\d]{{3,9}})\.? (?P<d>\d\d?)(?:st|nd|rd|th)?,? (?P<y>\d{{4}}){_REST}",
    )
]
_UNTIL = re.compile(r" [-–] (?=.*\d[-/.]\d+[-/.]\d)|(?<=:\d\d) [-–] (?=\d\d?:\d\d)|/(?=\d{4}-)")
_TIME_OF_DAY = re.compile(rf"{_CLOCK}(?: ?[-–] ?\d\d?:\d\d(?::\d\d)?)?", re.IGNORECASE)


class Stamp(NamedTuple):
    year: int
    month: int
    day: int
    second: float  # of the day
    offset_s: int | None
    swappable: bool  # whether day and month could be the other way round

    def wall_s(self, swapped: bool = False) -> float | None:
        """Since 1970, as if it were UTC. None if there is no such day."""
        days = _days(self.year, *((self.day, self.month) if swapped and self.swappable else (self.month, self.day)))
        return None if days is None else days * 86400 + self.second


@lru_cache(maxsize=4096)
def _days(year: int, month: int, day: int) -> int | None:
    try:
        return date(year, month, day).toordinal() - _EPOCH_DAY if 1900 <= year <= 2200 else None
    except ValueError:
        return None


def parse_stamp(text: str) -> Stamp | None:
    """Of a span, it gives the beginning."""
    if len(text) > 80:
        return None
    text = _UNTIL.split(text, 1)[0]
    for place, form in enumerate(_FORMS):
        if found := form.fullmatch(text):
            parts = found.groupdict()
            month, second, zone = _month(parts["mo"]), _second(parts), (parts["zone"] or "").lower()
            if month is None or second is None or (zone and zone not in _ZONES_H):
                continue
            offset_s = 3600 * _ZONES_H[zone] if zone else None
            if parts["sign"]:
                offset_s = int(parts["sign"] + "1") * (3600 * int(parts["zh"]) + 60 * int(parts["zm"] or 0))
            year = int(parts["y"])
            year += 0 if year > 99 else 2000 if year < 70 else 1900
            return Stamp(year, month, int(parts["d"]), second, offset_s, place == 1 and parts["mark"] != ".")
    return None


def parse_time_of_day(text: str) -> float | None:
    found = _TIME_OF_DAY.fullmatch(text) if ":" in text or text[-1:] in "mM" else None
    return found and _second(found.groupdict())


def _month(text: str) -> int | None:
    if text.isdecimal():
        return int(text)
    return next((n for n, names in enumerate(_MONTHS.split(), start=1) if re.match(names, text.lower())), None)


def _second(parts: dict[str, str]) -> float | None:
    hour, minute, second = int(parts["h"] or 0), int(parts["m"] or 0), float((parts["s"] or "0").replace(",", "."))
    if half := parts.get("half"):
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half in "pP")
    total = 3600 * hour + 60 * minute + second
    return total if minute < 60 and second < 61 and total <= 86400 else None
