"""Layouts of time: end stamps, days in rows, typical years, pasted exports, and changes of resolution."""

import csv
import shlex
from datetime import datetime, timedelta

import pytest

from bench.cli.arguments import read_experiment
from bench.core.errors import BadInput
from bench.inputs.csv_output import as_csv
from tests.support.needs import DATA
from tests.support.reading import read, rows

UTC = {"timezone": "UTC"}
BERLIN = {"timezone": "Europe/Berlin"}


def stamps(first, count, minutes, form="%d.%m.%Y %H:%M"):
    return [f"{datetime.fromisoformat(first) + timedelta(minutes=minutes * n):{form}}" for n in range(count)]


def numbered(header, times):
    """A table whose values count its rows from 1."""
    return header + "\n" + "".join(f"{time};{n}\n" for n, time in enumerate(times, start=1))


def counting_up(first, count, minutes=60):
    return list(zip(stamps(first, count, minutes, "%Y-%m-%d %H:%M"), range(1, count + 1), strict=True))


@pytest.mark.parametrize("folder", ["cases", "faults/files"])
def test_the_shared_cases_have_their_right_values(folder):
    if not (table := DATA.parent / folder / "cases.csv").is_file():
        pytest.skip("the shared cases are not here")
    for case in csv.DictReader(table.read_text().splitlines()):
        words = shlex.split(case["options"])
        options = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
        forms = {"scale": float, "dbc": table.with_name, "where": lambda pair: (tuple(pair.split("=")),)}
        options = {name: forms.get(name, str)(value) for name, value in options.items()}
        reading = read(table.with_name(case["file"]), options.pop("as"), **options)
        found = list(csv.reader("".join(as_csv(*reading.known, reading.clock)).splitlines()))[1:]
        values = [float(value) for _, value in found]
        at_time = (float(value) for time, value in found if case["at"] in time)
        picked = {"first": values[0], "min": min(values), "max": max(values)}.get(case["at"], next(at_time, None))
        assert picked == pytest.approx(float(case["value"])), case["file"]


HOURS_FROM_ONE = stamps("2024-02-20 01:00", 24, 60)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Zeit", HOURS_FROM_ONE),
        ("Zeit", [*HOURS_FROM_ONE[:-1], "20.02.2024 24:00"]),
        ("Datum;Zeit", [f"20.02.2024;{hour % 24:02}:00" for hour in range(1, 25)]),
        ("IntervalEnd", HOURS_FROM_ONE),
        ("Datum;Zeit bis;Zeit von", [f"20.02.2024;{hour + 1:02}:00;{hour:02}:00" for hour in range(24)]),
        ("Year;Month;Day;Hour", [f"2024;2;20;{hour}" for hour in range(1, 25)]),
        ("YEAR;MO;DY;HR", [f"2024;2;20;{hour}" for hour in range(24)]),
        ("MESS_DATUM", [f"20240220{hour:02}" for hour in range(24)]),
        ("from;to", [f"{1708387200 + 3600 * hour};{1708390800 + 3600 * hour}" for hour in range(24)]),
        ("end_time", [f"{1708390800 + 3600 * hour}" for hour in range(24)]),
        ("Date (MM/DD/YYYY);Period", [f"02/20/2024;{hour}" for hour in range(1, 25)]),
    ],
)
def test_a_day_of_hours_begins_at_midnight_however_it_is_stamped(file, header, times):
    path = file(numbered(f"{header};Load [kW]", times))
    assert rows(read(path, "load", **UTC)) == counting_up("2024-02-20 00:00", 24)


def test_ends_that_were_only_inferred_leave_samples_and_meters_where_they_are(file):
    as_written = counting_up("2024-02-20 01:00", 24)
    assert rows(read(file(numbered("Zeit;T [°C]", HOURS_FROM_ONE)), "temperature", **UTC)) == as_written
    assert rows(read(file(numbered("Zeit;P [kW]", HOURS_FROM_ONE)), "load", stamps="start", **UTC)) == as_written
    own_form = read(file(numbered("time;pv_kw", HOURS_FROM_ONE)), "pv", **UTC)
    assert (rows(own_form), "give --stamps as end" in own_form.notes[0]) == (as_written, True)
    assert rows(read(file(numbered("Ende;E [kWh]", HOURS_FROM_ONE)), "load", **UTC))[0] == ("2024-02-20 01:00", 1)


@pytest.mark.parametrize(
    ("day", "hours", "first"),
    [
        ("2024-03-31", [1, *range(3, 25)], "2024-03-30 23:00"),
        ("2024-03-31", [1, 2, *range(4, 25)], "2024-03-30 23:00"),
        ("2024-10-27", [1, 2, 2, *range(3, 25)], "2024-10-26 22:00"),
        ("2024-10-27", [1, 2, 3, *range(3, 25)], "2024-10-26 22:00"),
    ],
)
def test_end_stamps_on_either_clock_as_it_changes(file, day, hours, first):
    times = [f"{datetime.fromisoformat(day) + timedelta(hours=hour)}" for hour in hours]
    assert rows(read(file(numbered("Zeit;P [kW]", times)), "load", **BERLIN)) == counting_up(first, len(hours))


def one_day(day, headings, cells):
    return f"Prices in EUR/MWh\nDay;{';'.join(map(str, headings))};Baseload\n{day};{';'.join(map(str, cells))};99\n"


WITH_A_AND_B = [f"Hour {hour}" for hour in (1, 2, "3A", "3B", *range(4, 25))]


@pytest.mark.parametrize(
    ("day", "headings", "cells", "first", "minutes"),
    [
        ("20.02.2024", range(1, 25), range(1, 25), "2024-02-19 23:00", 60),
        ("20.02.2024", [f"{h:02}-{h + 1:02}" for h in range(24)], range(1, 25), "2024-02-19 23:00", 60),
        ("20.02.2024", stamps("2024-01-01 00:30", 48, 30, "%H:%M"), range(1, 49), "2024-02-19 23:00", 30),
        ("20.02.2024", [f"Q{n}" for n in range(1, 101)], [*range(1, 97), *[""] * 4], "2024-02-19 23:00", 15),
        ("20.02.2024", WITH_A_AND_B, [1, 2, 3, "", *range(4, 25)], "2024-02-19 23:00", 60),
        ("27.10.2024", WITH_A_AND_B, range(1, 26), "2024-10-26 22:00", 60),
        ("27.10.2024", [f"H{n}" for n in range(1, 26)], range(1, 26), "2024-10-26 22:00", 60),
        ("31.03.2024", [f"H{n}" for n in range(1, 25)], [1, 2, "", *range(3, 24)], "2024-03-30 23:00", 60),
        ("31.03.2024", [f"H{n}" for n in range(1, 25)], [*range(1, 24), ""], "2024-03-30 23:00", 60),
    ],
)
def test_a_day_in_each_row(file, day, headings, cells, first, minutes):
    path = file(one_day(day, headings, cells))
    assert rows(read(path, "price", **BERLIN)) == counting_up(first, len(list(filter(None, cells))), minutes)
    assert read(path, "price", "Base", "EUR/MWh", **BERLIN).values.tolist() == [99]


def test_days_in_rows_of_several_series(file):
    header = f"Customer,Category,date,{','.join(stamps('2024-01-01 01:00', 24, 60, '%H:%M'))}\n"
    body = "".join(
        f"7,{kind},{day}/07/2012" + f",{kw}" * 24 + "\n" for day in (13, 14) for kind, kw in (("GC", 1), ("GG", 2))
    )
    with pytest.raises(BadInput, match="--where 'Category=GC'"):
        read(file(header + body), "pv", unit="kW", **UTC)
    found = rows(read(file(header + body), "pv", unit="kW", where=(("Category", "GG"),), **UTC))
    assert (found[0], len(found)) == (("2012-07-13 00:00", 2), 48)


def test_weather_files_give_their_zone_and_units_above_the_table(file):
    tmy3 = (
        '1,"SOME FIELD",YY,9.5,12,130,30\nDate (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2)\n'
        "03/31/2003,23:00,9,1\n03/31/2003,24:00,9,2\n04/01/1991,01:00,9,3\n"
    )
    assert rows(read(file(tmy3), "irradiance")) == counting_up("2003-03-31 12:30", 3)
    nsrdb = (
        "Source,Location ID,Time Zone,Local Time Zone,Pressure Units\nNSRDB,5,0,-8,mbar\n"
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Pressure\n2011,5,31,23,0,9,1,990\n2007,6,1,0,0,9,2,990\n"
    )
    assert rows(read(file(nsrdb), "irradiance")) == counting_up("2011-05-31 23:00", 2)
    assert read(file(nsrdb), "pressure").values[0] == pytest.approx(0.99)
    open_meteo = (
        "latitude,longitude,utc_offset_seconds,timezone\n47,9,7200,Europe/Zurich\n\n"
        "time,temperature_2m (°C),shortwave_radiation (W/m²)\n2024-12-01T11:00,1,1\n2024-12-01T12:00,2,2\n"
    )
    assert rows(read(file(open_meteo), "temperature")) == counting_up("2024-12-01 09:00", 2)
    assert rows(read(file(open_meteo), "irradiance")) == counting_up("2024-12-01 08:00", 2)  # means of the hour before


def test_a_table_with_no_year_takes_that_of_the_run(file):
    path = file(numbered("Monat;Tag;Stunde;PV [kW]", ["6;30;22", "6;30;23", "7;1;0"]))
    assert rows(read(path, "pv", year=2027, **UTC)) == counting_up("2027-06-30 22:00", 3)


def test_unix_times_need_no_heading_and_a_lost_time_is_said(file):
    path = file("".join(f"{1708387200 + 3600 * n},{n + 1}\n" for n in range(3)))
    assert rows(read(path, "pv", unit="kW")) == counting_up("2024-02-20 00:00", 3)
    assert "--time-column" in read(file("step,pv_kw\n1,5\n2,6\n"), "pv").notes[0]


def test_an_lvm_with_a_time_column_for_each_channel(file):
    header = "LabVIEW Measurement\t\nX_Columns\tMulti\n***End_of_Header***\nY_Unit_Label\tV\t\tA\n***End_of_Header***\n"
    path = file(header + "X_Value\tU\tX_Value\tI\tComment\n0\t40\t0.5\t7\tstart\n1\t41\t2.5\t8\n2\t42\n")
    assert (rows(read(path, "voltage")), rows(read(path, "current"))) == (
        [(0, 40), (1, 41), (2, 42)],
        [(0.5, 7), (2.5, 8)],
    )


def test_pasted_exports_are_sorted_only_if_they_fit_together(file):
    def pasted(*numbers):
        times = stamps("2024-02-20 00:00", 9, 720)
        return file("Zeit;P [kW]\n" + "".join(f"{times[int(n)]};{n + 1}\n" for n in numbers))

    for order in ((3, 4, 5, 0, 1, 2, 6, 7, 8), (0, 1, 2, 3, 4, 3, 4, 5, 6, 7, 8)):
        reading = read(pasted(*order), "load", **UTC)
        assert (rows(reading), "sorted" in reading.notes[0]) == (counting_up("2024-02-20 00:00", 9, 720), True)
    for order in ((0, 2, 4, 6, 1, 3, 5, 7), (0, 1, 2, 3, 4, 3.5, 4.5, 5), (2, 3, 4, 5, 0)):
        with pytest.raises(BadInput, match=r"out of order|repeats"):
            read(pasted(*order), "load", **UTC)
    without_am_and_pm = [f"20.02.2024 {hour}:00" for hour in (10, 11, 12, 1, 2, 3)]
    with pytest.raises(BadInput, match="out of order"):
        read(file(numbered("Zeit;P [kW]", without_am_and_pm)), "load", **UTC)


def test_no_filter_is_suggested_that_would_cut_up_one_series(file):
    days = [f"20.02.2024;{hour:02}:00" for hour in (1, 2, 3)] * 2
    with pytest.raises(BadInput, match="keep one row for each time"):
        read(file(numbered("Date;Time;P [kW]", days)), "load", **UTC)
    flagged = [f"27.10.2024 {hour:02}:00;{'NY'[n == 3]}" for n, hour in enumerate([0, 1, 2, *range(2, 12)])]
    with pytest.raises(BadInput, match="--timezone as a place"):
        read(file(numbered("Time;Repeated;P [kW]", flagged)), "load", **UTC)


def changing(hours, quarters):
    form = "%Y-%m-%dT%H:%MZ"
    first = f"{datetime(2025, 9, 30, 22) - timedelta(hours=hours)}"
    return [*stamps(first, hours, 60, form), *stamps("2025-09-30 22:00", quarters, 15, form)]


def prices(file, times, *settings):
    path = file(numbered("time;price_eur_per_mwh", times))
    return read_experiment("station", [f"inputs.price.file={path}", f"start={times[0]}", *settings]).inputs


@pytest.mark.parametrize(("hours", "quarters"), [(2, 40), (4, 32), (12, 12), (20, 6)])
@pytest.mark.parametrize("duration", ["1h", "11h"])
def test_hourly_prices_may_turn_into_quarter_hours(file, hours, quarters, duration):
    inputs = prices(file, changing(hours, quarters), f"duration={duration}", "controller.horizon_steps=1400")
    expected = [hour + 1 for hour in range(hours) for _ in range(4)] + [hours + 1 + n for n in range(quarters)]
    assert (inputs.series["price_eur_per_mwh"].means(900), inputs.notes) == (expected, [])


def test_a_gap_among_the_quarter_hours_is_still_a_gap(file):
    times = changing(20, 16)
    del times[26:29]
    with pytest.raises(BadInput, match="a gap of 1h where rows are 15min apart"):
        prices(file, times, "duration=23h")
    assert "ends its forecast early" in prices(file, times, "duration=21h").notes[0]


def test_energy_and_end_stamps_follow_a_change_of_resolution(file):
    times = changing(4, 9)
    energies = [8] * 4 + [2] * 8

    def table(heading, times):
        return file(f"{heading};E [kWh]\n" + "".join(map("{};{}\n".format, times, energies)))

    expected = [(time[:16].replace("T", " "), 8) for time in times[:-1]]
    assert rows(read(table("start", times[:-1]), "load")) == expected
    assert rows(read(table("end", times[1:]), "load")) == expected


@pytest.mark.parametrize(
    ("start", "hours"),
    [("2024-03-31T00:00+01:00", [0, 1, 3, 4, 5]), ("2024-10-27T00:00+02:00", [0, 1, 2, 2, 3])],
)
@pytest.mark.parametrize("plant", ["day-ahead", "building"])
def test_synthetic_hourly_prices_follow_the_clock(plant, start, hours):
    settings = [f"synthetic.hourly_prices_eur_per_mwh={list(range(24))}", "synthetic.scatter=0", f"start={start}"]
    for zone, expected in ((["inputs.timezone=Europe/Berlin"], hours), ([], [0, 1, 2, 3, 4])):
        inputs = read_experiment(plant, [*settings, "duration=5h", *zone]).inputs
        assert inputs.series["price_eur_per_mwh"].means(3600)[:5] == expected
