"""Dates and times of day, and their way to UTC across the changes to and from summer time.

A cell shows how it is spelt, and polars parses all cells that are spelt alike. A wall time is in seconds since 1970,
as if its clock were UTC.
"""

import re
from datetime import tzinfo
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from bench.inputs.sheet import Floats, Mask

DAY_S = 86400
_WALLS_S = (-2.21e9, 7.29e9)  # 1900 to 2200
_MOST_SPELLINGS = 1000
_MONTHS = "jan|jän feb|fév mar|mär|mrz apr|avr may|mai jun|juin jul|juil aug|aoû sep oct|okt nov dec|dez|déc"
_ZONES = "z|utc|gmt|wet west|cet|mez cest|mesz|eet eest"  # each is an hour ahead of the one before
_NOISE = (  # of which only the groups are kept, in patterns that both polars and `re` take
    r"(.) (?:[-–]|to|bis) \d+[-/.]\d+[-/.]\d.*|(:\d\d) (?:[-–]|to|bis) \d\d?:\d\d.*",  # the end of a span
    r"(\d)/\d{4}-\d\d-.*|(\d\.\d{4} \d\d:\d\d)[-–]\d\d:\d\d$",
    r"(?i)^()()(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ",
)

# A group with one letter is named after its directive in a format.
_CLOCK = (
    r"(?P<H>\d\d?)(?:[:.h](?P<M>\d\d)(?:[:.](?P<S>\d\d)(?P<f>[.,]\d+)?)?|(?=\s?[ap]\.?m)|(?<=T\d\d))"
    r"\s?(?:(?P<half>[ap])\.?m\.?)?(?:\s?uhr)?"
)
_ZONE = (
    rf"\s?\(?(?P<zone>{_ZONES.replace(' ', '|')})?\s?"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d|2[0-3]):?(?P<minutes>[0-5]\d)?(?: UTC)?)?\)?(?: ?\[[\w/+-]+\])?"
)
_REST = rf"(?:(?:[T_]|,?\s+|\s?-\s?){_CLOCK}{_ZONE})?"
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,?\s)?"
_YEAR = r"(?:(?P<Y>\d{4})|(?P<y>\d\d))"
_MONTH = rf"(?P<month>(?:{_MONTHS.replace(' ', '|')})[^\W\d]*)\.?"
_DIGITS = r"(?P<Y>(?:19|20)\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)"
_FORMS = (
    rf"(?P<Y>\d{{4}})(?P<mark>[-/. ]) ?(?P<m>\d\d?)(?P=mark) ?(?P<d>\d\d?)\.?{_REST}",
    rf"{_WEEKDAY}(?P<d>\d\d?)(?P<between>[-/.]|\s(?=\d\d?\s\d{{4}})) ?(?P<m>\d\d?)(?P=between) ?{_YEAR}{_REST}",
    rf"{_DIGITS}[T:_ -]?(?P<H>\d\d):?(?P<M>\d\d)(?P<S>\d\d)?{_ZONE}",
    rf"{_DIGITS}[T ]{_CLOCK}{_ZONE}",
    rf"{_WEEKDAY}(?P<d>\d\d?)\.?[-/\s]?{_MONTH}[-/\s,]*{_YEAR}{_REST}",
    rf"{_WEEKDAY}{_MONTH}\s(?P<d>\d\d?)(?:st|nd|rd|th)?,?\s(?P<Y>\d{{4}}){_REST}",
)
_CLOCK_SPAN = r" ?[-–] ?\d\d?:\d\d(?::\d\d)?"

_may_be_stamp = re.compile(r"(?=[^;|\t]{6,80}$).*(\d\D+\d+\D+\d|\d{8}|[^\W\d_]{3}\W*\d\d)").match  # a quick first test
is_clock = re.compile(rf"(?=.*:|.*m\.?$){_CLOCK}(?:{_CLOCK_SPAN})?", re.IGNORECASE).fullmatch


class Stamps(NamedTuple):
    """For each of some texts. The day is NaN for the first text that is no date, and may be for those after it."""

    days_s: Floats  # its midnight since 1970, as if it were UTC
    seconds: Floats  # of that day
    offsets_s: Floats  # NaN if it gives none

    @property
    def walls_s(self) -> Floats:
        """The wall time of each."""
        return self.days_s + self.seconds


def is_stamp(text: str) -> bool:
    """Whether it is spelt as a date, with or without a time of day."""
    return _match(text) is not None


def date_mark(text: str) -> str | None:
    """What stands between the day and the month of a date that begins with one of them as a number."""
    return found.groupdict().get("between") if (found := _match(text)) else None


def with_clocks(days: pl.Series | str, clocks: pl.Series) -> pl.Series:
    """Dates with their times of day. Of a span, the beginning is kept."""
    if re.search(_CLOCK_SPAN, clocks[0]):
        clocks = clocks.str.replace(f"{_CLOCK_SPAN}$", "")
    return days + " " + clocks


def parse_stamps(texts: pl.Series, month_first: bool = False) -> Stamps:
    """Of a span, it gives the beginning."""
    stamps = Stamps(*np.full((3, len(texts)), np.nan))
    left = np.arange(len(texts))
    for _ in range(_MOST_SPELLINGS):
        if not len(left) or not (found := _match(texts[int(left[0])])):
            break
        alike = left
        if month := found.groupdict().get("month"):  # which spares the other months a slow failure
            alike = left[texts.str.contains(month, literal=True).to_numpy()[left]]
        for part, values in zip(stamps, _parse_like_first(texts[alike], found, month_first), strict=True):
            part[alike] = values
        if np.isnan(stamps.days_s[left[0]]):
            break
        left = left[np.isnan(stamps.days_s[left])]
    return stamps


@lru_cache(maxsize=4096)
def _match(text: str) -> re.Match[str] | None:
    if not _may_be_stamp(text):
        return None
    for noise in _NOISE:
        text = re.sub(noise, r"\1\2", text)
    return next(filter(None, (re.fullmatch(form, text, re.IGNORECASE) for form in _FORMS)), None)


def _parse_like_first(texts: pl.Series, found: re.Match[str], month_first: bool) -> list[Floats | float]:
    """The fields of `Stamps`. The words and the offset of the first text are part of the format."""
    parts = found.groupdict("")
    for noise in _NOISE:
        if re.search(noise, texts[0]):
            texts = texts.str.replace(noise, "$1$2")
    if "," in parts.get("f", ""):
        texts = texts.str.replace(r"(:\d\d),", "$1.")
    has_fixed_clock = parts["H"] == "24" or not parts["M"]  # polars takes neither 24:00 nor an hour alone
    directives = {"f": ".f"} | ({"d": "m", "m": "d"} if month_first and "between" in parts else {})
    form = found.string
    for name in sorted(filter(parts.get, "Yymd" if has_fixed_clock else "YymdHMSf"), key=found.start, reverse=True):
        form = f"{form[: found.start(name)]}%{directives.get(name, name)}{form[found.end(name) :]}"
    if "month" in parts:
        texts += f" {_place_in(_MONTHS, parts['month']) + 1}"
        form += " %m"

    micros = texts.str.to_datetime(form, time_unit="us", strict=False, cache=False).to_physical()
    days_s = (micros // (DAY_S * 10**6)).to_numpy() * DAY_S
    seconds = (micros % (DAY_S * 10**6)).to_numpy() / 1e6
    if has_fixed_clock:
        seconds += 3600 * int(parts["H"] or 0) + 60 * int(parts["M"] or 0) + int(parts["S"] or 0)
    exists = (days_s > _WALLS_S[0]) & (days_s < _WALLS_S[1]) & (seconds <= DAY_S)
    if half := parts.get("half"):
        exists &= (seconds >= 3600) & (seconds < 13 * 3600)
        seconds = seconds % (DAY_S / 2) + DAY_S / 2 * (half in "pP")
    offset_s = 3600 * _place_in(_ZONES, parts["zone"]) if parts["zone"] else np.nan
    if parts["sign"]:
        offset_s = int(parts["sign"] + "1") * (3600 * int(parts["hours"]) + 60 * int(parts["minutes"] or 0))
    return [np.where(exists, days_s, np.nan), seconds, offset_s]


def _place_in(names: str, word: str) -> int:
    return next(place for place, each in enumerate(names.split()) if re.match(each, word, re.IGNORECASE))


def in_utc(walls_s: Floats, zone: tzinfo, notes: list[str]) -> tuple[Floats, Mask]:
    """The times, with NaN for one that the zone skips, and which of them come twice in the zone."""
    first_s, second_s = _both_passes(walls_s, zone)
    twice = first_s < second_s
    seconds = np.where(_in_second_pass(walls_s, twice, notes), second_s, first_s)
    # Some meters stamp the moment at which the clocks go forward by the old clock, as 02:00 in place of 03:00.
    skipped = np.flatnonzero(np.isnan(seconds))
    changes_s = _both_passes(walls_s[skipped] - 1, zone)[0] + 1
    seconds[skipped] = np.where(np.isin(changes_s, seconds), np.nan, changes_s)
    return seconds, twice


def _both_passes(walls_s: Floats, zone: tzinfo) -> list[Floats]:
    if (offset := zone.utcoffset(None)) is not None:
        return [walls_s - offset.total_seconds()] * 2
    whole_s, fractions_s = np.divmod(walls_s, 1)
    walls = pl.from_epoch(pl.Series(whole_s).cast(int))
    passes = (
        walls.dt.replace_time_zone(str(zone), ambiguous=which, non_existent="null") for which in ("earliest", "latest")
    )
    return [each.dt.epoch("s").to_numpy() + fractions_s for each in passes]


def _in_second_pass(walls_s: Floats, twice: Mask, notes: list[str]) -> Mask:
    """Which of the times that come twice are from after the clocks went back. Their order tells."""
    second = np.zeros_like(twice)
    if not len(places := np.flatnonzero(twice)):
        return second
    direction = -1 if np.sign(np.diff(walls_s)).sum() < 0 else 1
    for block in np.split(places, np.flatnonzero(np.abs(np.diff(walls_s[places])) > 7200) + 1):
        block = block[::direction]
        times_s = walls_s[block]
        steps_s = np.diff(times_s, prepend=-np.inf)
        if (steps_s < 0).any():
            second[block] = np.cumsum(steps_s < 0) > 0
        elif not steps_s.all():  # sorted by the wall time, so the later half of each time's rows is the second pass
            middles = (np.searchsorted(times_s, times_s) + np.searchsorted(times_s, times_s, "right")) / 2
            second[block] = np.arange(len(block)) >= middles
            if np.ptp(times_s):
                notes.append("as the clocks go back each time comes twice in a row. The first was taken as summer time")
        else:
            second[block] = times_s[0] == walls_s.min()
    return second
