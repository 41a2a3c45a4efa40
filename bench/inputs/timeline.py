"""The time of each row: how it is spelt, in which zone, and which edge of its interval it marks."""

import calendar
import re
from dataclasses import dataclass, field
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Literal

import numpy as np
import polars as pl

from bench.core.errors import BadInput
from bench.inputs import time_columns as found
from bench.inputs.column_reading import Ends, count_disorder
from bench.inputs.numbers import is_numeric, read_numbers
from bench.inputs.sheet import Column, Floats, Mask, Options, Places, Sheet
from bench.inputs.stamps import DAY_S, Stamps, date_mark, in_utc, is_clock, is_stamp, parse_stamps, with_clocks
from bench.inputs.units import parse_unit
from bench.inputs.zones import parse_zone, zone_in_heading

_EPOCHS = {"unix": (1, 0), "excel": (86400, -2209161600), "labview": (1, -2082844800)}  # seconds in one, and of zero
_ANY_YEAR = 2001  # for a table that has none. It is no leap year
_METERING_S = (300, 3600)  # the shortest and the longest interval whose stamps are taken for ends, if nothing says so


class ZoneUnknown(BadInput):
    """Neither the file nor the user has given a time zone."""


@dataclass
class Timeline:
    """The times of some rows, in the file's order. Raises BadInput if one cannot be read, or could be in several ways.

    A wall time is in seconds since 1970, as if its clock were UTC.
    """

    sheet: Sheet
    rows: Places
    options: Options
    clock: Literal["utc", "elapsed", "rows"] = "elapsed"  # since the epoch, since the file's own start, or no time
    zone: tzinfo = UTC  # that a user would think in
    ends: Ends | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.sheet.has_channels:
            self.options.refuse("time_column", self.sheet.path, "each channel has times of its own")
        self._columns = found.time_columns(self.sheet, self.options)
        self._unused = ["time_unit", "date_order"]
        self.repeated_s = np.empty(0)  # the times in an hour that the zone has twice
        self.seconds = self._read()  # NaN for a time that the zone skips
        for option in self._unused:
            self.options.refuse(option, self.sheet.path, "its times can be read in only one way")

    def _read(self) -> Floats:
        columns = self._columns
        if self.sheet.times_s is not None and not columns:
            return self._from_start(self.sheet.times_s[self.rows])
        if not columns:
            cure = f"If one does, give {self.options.name('time_column')}"
            self.notes.append(f"no column was found to hold the time, so its rows are counted. {cure}")
            self.clock = "rows"
            return np.array(self.rows + 1, dtype=float)
        if len(columns) > 1 and columns[0] in (parts := found.date_parts(self.sheet)).values():
            return self._from_parts(parts)
        if len(columns) == 2 and not is_clock(columns[1].first):
            return self._from_days_and_periods(*columns)
        if is_clock(columns[0].first):
            return np.unwrap(self._times_of_day(columns[0]), period=DAY_S)
        if len(columns) == 1 and is_numeric(columns[0]) and not is_stamp(columns[0].first):
            return self._from_numbers(columns[0])
        return self._from_stamps()

    def _refuse(self, wrong: Mask | np.bool_, problem: str, texts: pl.Series | None = None) -> None:
        """The problem may have a `{}` for the text of the first wrong row."""
        for place in np.flatnonzero(wrong)[:1].tolist():
            raise self.sheet.error(self.rows[place], problem if texts is None else problem.format(texts[place][:40]))

    def _numbers(self, column: Column) -> Floats:
        values = read_numbers(self.sheet, column, self.rows, self.options)
        self._refuse(np.isnan(values), f"{column.name} has no value. Fill it in, or remove the row.")
        return values

    def _from_start(self, seconds: Floats) -> Floats:
        start_s = self.sheet.start_s
        if start_s is not None and (self.sheet.zone or self.options.timezone):
            return seconds + self._in_zone(np.array([start_s]))
        if start_s is not None:
            began = f"it began at {np.datetime64(int(start_s), 's')} in no stated zone"
            self.notes.append(f"{began}, so its times count from there. {self.options.name('timezone')} dates them")
        return seconds

    def _from_parts(self, named: dict[str, Column]) -> Floats:
        parts = {name: self._numbers(column) for name, column in named.items()}
        year = parts.get("year", 2000)  # a leap year, which has every day
        numbers = pl.DataFrame({"y": year + 1900 * (year < 100), "m": parts["month"], "d": parts["day"]})
        dates = numbers.cast(pl.Int64, strict=False).select(pl.format("{y}-{m}-{d}").fill_null("")).to_series()
        days_s = self._stamps(dates).days_s
        if self._columns[-1] not in named.values():
            parts["hour"] = self._times_of_day(self._columns[-1]) / 3600
        seconds = 0 * days_s + 3600 * parts.get("hour", 0) + 60 * parts.get("minute", 0) + parts.get("second", 0)
        self._refuse((seconds < 0) | (seconds > DAY_S), "there is no such time of day on {}.", dates)
        if np.max(parts.get("hour", 0)) == 24 and seconds.all():
            self.ends = "stated"
        return self._localised(self._in_one_year(days_s, has_year="year" in named) + seconds)

    def _in_one_year(self, days_s: Floats, has_year: bool = True) -> Floats:
        """A typical year takes the run's year, or else its first row's, or the last before that which has its days."""
        if has_year and not self.sheet.typical_year:
            return days_s
        days = pl.from_epoch(pl.Series(days_s).cast(int)).dt
        is_stitched = ((days.year().diff() != 0) & (days.month() != 1)).any()
        if has_year and not is_stitched and not (self.options.year and self.sheet.typical_year == "surely"):
            return days_s
        year = self.options.year or (days.year()[0] if has_year else _ANY_YEAR)
        has_leap_day = ((days.month() == 2) & (days.day() == 29)).any()
        while calendar.isleap(year) != has_leap_day and (has_leap_day or not self.options.year):
            year -= 1
        said = "it is a typical year, so all of its months were" if has_year else "it has no year, so it was"
        self.notes.append(f"{said} put into {year}")
        return days.replace(year=year).dt.epoch("s").to_numpy().astype(float)

    def _from_days_and_periods(self, day: Column, period: Column) -> Floats:
        """Hours such as `0` and `00 - 01` are those of the clock. Counted from 1, they are those since midnight."""
        texts = period.texts(self.rows)
        numbers = texts.str.extract(r"^([0-9]{1,3})(\.0)?(\s*[-–]\s*\d\d?)?$").cast(float).to_numpy()
        kind = "period" if period in self.sheet.named(found.PERIOD_NAME) else "hour"
        self._refuse(~(numbers <= (25 if kind == "hour" else 100)), f"cannot read the {kind} {{!r}}.", texts)
        period_s = 3600 if kind == "hour" else self._period_s(period)
        days_s = self._stamps(_as_days(day.texts(self.rows))).days_s
        if numbers.min() == 0 or texts.str.contains("[-–]").any():
            return self._in_zone(days_s + period_s * numbers)

        self.notes.append(f"{period.name} 1 was read as the first {kind} after midnight")
        since_midnight_s = period_s * (numbers - 1)
        seconds: Floats = self._in_zone(days_s) + since_midnight_s
        # A day on which the clocks change, and which still ends with the usual number, is numbered by the clock.
        long_days_s = days_s[since_midnight_s >= DAY_S]
        by_clock = np.isin(days_s, np.setdiff1d(days_s[since_midnight_s == DAY_S - period_s], long_days_s))
        seconds[by_clock] = in_utc((days_s + since_midnight_s)[by_clock], self.zone, self.notes)[0]
        return seconds

    def _period_s(self, period: Column) -> int:
        highest = np.nan_to_num(period.cells.cast(float, strict=False).to_numpy()).max()
        for period_s in (3600, 1800, 900):
            if abs(highest * period_s - DAY_S) <= 3600:
                return period_s
        problem = f"{period.name} counts up to {highest:g}, which does not tell how long one is"
        raise BadInput(f"{self.sheet.path}: {problem}. Export whole days, or add a column with the time of day.")

    def _from_stamps(self) -> Floats:
        texts = self._columns[0].texts(self.rows)
        if len(self._columns) == 2:
            texts = with_clocks(_as_days(texts), self._columns[1].texts(self.rows))
        days_s, seconds, offsets_s = self._stamps(texts)
        # Some meters write the end of a day as 00:00 under the date of that day.
        closing = (np.diff(days_s) == 0) & (seconds[1:] == 0) & (seconds[:-1] >= DAY_S - 3600) & (seconds[0] > 0)
        seconds[1:][closing] = DAY_S
        if seconds.max() == DAY_S and seconds.min() > 0:
            self.ends = "whole days"
        return self._localised(self._in_one_year(days_s) + seconds, offsets_s)

    def _stamps(self, texts: pl.Series) -> Stamps:
        """Day or month first: by the option, the heading, a day above 12, or by which leaves no jump of weeks."""
        doubtful = texts.filter(~texts.str.contains(r"^\d{4}"))
        mark = date_mark(doubtful[0]) if len(doubtful) else None
        wanted = "dmy"
        if mark:
            self._unused.remove("date_order")
            wanted = self.options.date_order or _order_in_heading(self._columns[0]) or ("dmy" if mark == "." else "")
        orders = {order: parse_stamps(texts, order == "mdy") for order in ("dmy", "mdy") if wanted in (order, "")}
        walls_s = {order: each.walls_s for order, each in orders.items()}
        unread = max(map(np.isnan, walls_s.values()), key=lambda wrong: np.append(wrong, True).argmax())
        if is_stamp(texts[int(unread.argmax())]):
            self._refuse(unread, "there is no such day or time as {!r}, in the order of the other rows.", texts)
        self._refuse(unread, "cannot read the time {!r}. Write it as in 2024-05-12T10:00+02:00.", texts)
        possible = [order for order in orders if not np.isnan(walls_s[order]).any()]
        if len(possible) == 2 and (differ := walls_s["dmy"] != walls_s["mdy"]).any():
            possible = [order for order in orders if np.abs(np.diff(walls_s[order])).max(initial=0) <= 2 * DAY_S]
            if len(possible) != 1 or not orders["dmy"].seconds.any():
                cure = f"Give {self.options.name('date_order')} as dmy or mdy."
                self._refuse(differ, f"{{!r}} could have the day or the month first. {cure}", texts)
            self.notes.append(f"its dates were read as {possible[0]}, since the other order would jump by weeks")
        return orders[possible[0]]

    def _times_of_day(self, column: Column) -> Floats:
        texts = column.texts(self.rows)
        days_s, seconds, _ = parse_stamps(with_clocks("2001-01-01", texts))
        self._refuse(np.isnan(days_s), "cannot read the time {!r}.", texts)
        return seconds

    def _from_numbers(self, column: Column) -> Floats:
        self._unused.remove("time_unit")
        values = self._numbers(column)
        written = self.options.time_unit or column.unit
        unit = parse_unit(written or "")
        ticks_per_s = found.unix_ticks_per_s(values)
        if not written and self.options.timezone and found.are_serial_days(values):
            self.notes.append(f"{column.name} was read as a spreadsheet's serial dates")
            written = "excel"
        if written in _EPOCHS:
            is_coarse = written == "excel" and np.abs(np.diff(values)).min(initial=1) * DAY_S > 30
            seconds = np.round(values * _EPOCHS[written][0] + _EPOCHS[written][1], 0 if is_coarse else 3)
        elif not unit and (walls_s := _compact_dates(values)) is not None:
            self.notes.append(f"{column.name} was read as the digits of a date")
            return self._localised(walls_s)
        elif ticks_per_s and (not unit or unit.factor == 1 / ticks_per_s):
            self.notes.append(f"{column.name} was read as Unix time")
            written, seconds = "Unix", values / ticks_per_s
        elif unit and unit.ours == "s":
            return values * unit.factor
        else:
            cure = f"Give {self.options.name('time_unit')}: s, ms, min or h since a start, or {', '.join(_EPOCHS)}"
            raise self.sheet.error(self.rows[0], f"{column.name} is {values[0]:.12g}, in no known unit. {cure}.")
        self._refuse((seconds < -2e9) | (seconds > 7e9), f"{column.name} is no {written} time.")
        return self._localised(seconds, None if written == "excel" else 0 * seconds, may_infer=written == "excel")

    def _localised(self, walls_s: Floats, offsets_s: Floats | None = None, may_infer: bool = True) -> Floats:
        """As `_in_zone`, for times that may be the ends of intervals."""
        steps_s = np.abs(np.diff(walls_s))
        step_s = float(np.median(steps_s[steps_s > 0])) if steps_s.any() else 0.0
        begins_late = _METERING_S[0] <= step_s <= _METERING_S[1] and walls_s.min() % DAY_S == step_s
        if found.marks_end(self._columns[-1]) or self.options.stamps == "end":
            self.ends = "stated"
        elif found.marks_start(self._columns[-1]):
            self.ends = None
        elif may_infer and begins_late and not self.ends:
            self.ends = "first row" if walls_s.max() % DAY_S else "whole days"
        seconds = self._in_zone(walls_s, offsets_s)
        if self.ends in ("stated", "whole days") and count_disorder(seconds):
            by_beginnings = self._in_zone(walls_s - step_s, offsets_s) + step_s  # each on the clock of its beginning
            return min(seconds, by_beginnings, key=count_disorder)
        return seconds

    def _in_zone(self, walls_s: Floats, offsets_s: Floats | None = None) -> Floats:
        """An offset in a row wins over a zone in the heading, and that over the option."""
        self.clock = "utc"
        offsets_s = walls_s * np.nan if offsets_s is None else offsets_s
        lacking = np.isnan(offsets_s)
        option = self.options.name("timezone")
        seconds = walls_s - offsets_s
        if lacking.any():
            in_headings = (zone_in_heading(f"{column.name} {column.unit or ''}") for column in self._columns)
            name = next(filter(None, (*in_headings, self.sheet.zone, self.options.timezone)), None)
            if name is None:
                self._refuse(
                    lacking != lacking[0], f"some times have a UTC offset and others have none. Give {option}."
                )
                cure = f"Give {option}, such as Europe/Berlin, UTC, or UTC+1 for a clock with no summer time."
                raise ZoneUnknown(f"{self.sheet.path}: its times have no time zone. {cure}")
            self.zone = parse_zone(name)
            local_s, twice = in_utc(walls_s, self.zone, self.notes)
            problem = f"its time falls in a change of the clocks in {name}, and comes twice. Write it with its offset."
            self._refuse(twice.all() and np.all(np.diff(walls_s) > 0), problem)
            seconds = np.where(lacking, local_s, seconds)
            self.repeated_s = seconds[twice]
        else:
            self.zone = timezone(timedelta(seconds=offsets_s[walls_s.argmin()]))
            name = str(self.zone) if self.options.prefix == "--" else self.options.timezone
        if self.options.timezone not in (None, name):
            self.notes.append(f"it gives its own time zone, {name}")
        return seconds


def _order_in_heading(column: Column) -> str | None:
    heading = f"{column.name} {column.unit}"
    if re.search(r"(?i)mm[-/ ]dd[-/ ]yy", heading):
        return "mdy"
    return "dmy" if re.search(r"^MTU|(?i:dd[-/ ]mm[-/ ]yy)", heading) else None


def _as_days(texts: pl.Series) -> pl.Series:
    """Beside a time of day, a date may also be a number: 20240601, or a spreadsheet's 45444."""
    if re.fullmatch(r"[345]\d{4}", texts[0]):
        return (texts.cast(pl.Int32, strict=False) + _EPOCHS["excel"][1] // DAY_S).cast(pl.Date).cast(str).fill_null("")
    if re.fullmatch(r"\d{8}", texts[0]):
        return texts.str.replace(r"^(....)(..)", "$1-$2-")
    return texts.str.strip_suffix(found.MIDNIGHT)


def _compact_dates(values: Floats) -> Floats | None:
    """The wall times of numbers such as 20240601, 2024060111 or 202406011130, if all of them are such."""
    if not re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}\.0", f"{values[0]:.1f}"):
        return None
    walls_s = parse_stamps(pl.Series(values).cast(str).str.strip_suffix(".0").str.pad_end(14, "0")).walls_s
    return None if np.isnan(walls_s).any() else walls_s
