"""The logs of PLCs, HMIs and historians, the layouts of meters and markets, and options that do not apply."""

import json
import subprocess
import sys

import pytest

from bench.cli.arguments import read_experiment
from bench.core.errors import BadInput
from bench.inputs.reading import require_options_applied
from tests.support.reading import read, rows

UTC = {"timezone": "UTC"}
BERLIN = {"timezone": "Europe/Berlin"}
ISO = [f"2025-05-13T10:0{n}:00Z" for n in range(3)]


def lines(header, form, *columns):
    return header + "\n" + "".join(form.format(*cells) + "\n" for cells in zip(*columns, strict=True))


def values(path, *arguments, **options):
    return read(path, *arguments, **options).known[1].tolist()


@pytest.mark.parametrize(
    ("heading", "flags"),
    [
        ("Quality", ["Good", "Bad: comm failure", "Good (local override)"]),
        ("Status", ["Good", "UncertainLastUsableValue", "Good"]),
        ("Quality", [192, 24, 216]),
        ("Quality,OPCQuality", ["0,192", "1,0", "0,192"]),
        ("Validity", [1, 0, 1]),
        ("Valid", ["True", "False", "True"]),
        ("P Quality", ["Good", "Bad", "Good"]),
    ],
)
def test_a_value_that_is_flagged_as_bad_is_missing(file, heading, flags):
    reading = read(file(lines(f"time,P [kW],{heading}", "{},{},{}", ISO, [5, 0, 7], flags)), "power")
    assert (reading.known[1].tolist(), "flagged as bad" in reading.notes[0]) == ([5, 7], True)


@pytest.mark.parametrize("header", ["time,A [kW],A quality,B [kW],B quality", "time,A [kW],Quality,B [kW],Quality"])
def test_a_flag_is_only_for_its_own_column(file, header):
    path = file(lines(header, "{},1,{},2,Good", ISO, ["Good", "Bad", "Good"]))
    assert (values(path, "power", "A"), values(path, "power", "B")) == ([1, 1], [2, 2, 2])


def test_quality_codes_of_no_known_meaning_are_not_guessed(file):
    path = file(lines("time,P [kW],Quality", "{},{},{}", ISO, [5, 0, 7], [0, 1, 0]))
    with pytest.raises(BadInput, match=r"line 3: .*--where, such as Quality=0"):
        read(path, "power")
    assert values(path, "power", where=(("Quality", "0"),)) == [5, 7]


def test_each_variable_of_a_wincc_log_is_a_column_and_its_markers_are_no_readings(file):
    path = file(
        '"VarName";"TimeString";"VarValue";"Validity"\n'
        '"Flow";"13.05.2025 12:00:00";1,5;1\n"Level";"13.05.2025 12:00:30";9;1\n'
        '"$RT_OFF$";"13.05.2025 12:01:00";0;2\n"Flow";"13.05.2025 12:02:00";2,5;1\n"$RT_COUNT$";5;;\n'
    )
    assert rows(read(path, "number", "Flow", **BERLIN)) == [("2025-05-13 10:00", 1.5), ("2025-05-13 10:02", 2.5)]
    with pytest.raises(BadInput, match="--where 'VarName=Flow'"):
        read(path, "number", "VarValue", **BERLIN)


@pytest.mark.parametrize(
    ("channels", "voltage"),
    [
        ("Name;I;Name;U\nUnit;mA (Current);Unit;V\n\n0;500;0;40\n60000;1500;120000;41,5\n;;180000;42\nEOF", 3),
        ("Name;I;U;\nUnit;mA;V;\n\n0;500;40;\n60000;1500;41,5;\n", 2),
    ],
)
def test_a_twincat_scope_export(file, channels, voltage):
    path = file(f"Name;Trace\nStarttime of export;133916040000000000;Dienstag, 13. Mai 2025;12:00:00.000\n\n{channels}")
    assert rows(read(path, "current")) == [("2025-05-13 10:00", 0.5), ("2025-05-13 10:01", 1.5)]
    assert values(path, "voltage") == [40, 41.5, 42][:voltage]


@pytest.mark.parametrize(("flags", "second_s"), [(17, 2), (33, 0.002)])
def test_a_codesys_trace_in_milliseconds_or_microseconds(file, flags, second_s):
    path = file(
        f"[key]; [value]\nFlags; {flags}\n0.Variable; PRG.xOn\n0.Data;\n; 5; TRUE\n; 9; FALSE\n"
        "1.Variable; PRG.rAmps\n1.Class; 14\n1.Data; \n; 0; 3.5\n; 2000; 4\n"
    )
    assert rows(read(path, "current", "rAmps", "A")) == [(0, 3.5), (second_s, 4)]
    assert values(path, "number", "xOn") == [1, 0]


def test_nem12_has_a_column_for_each_stream_and_marks_null_intervals(file):
    def stream(suffix, unit, value, quality):
        return f"200,NMI1234567,E1B1,1,{suffix},N1,7,{unit},15,\n300,20250513,{f'{value},' * 96}{quality},,,,\n"

    events = "400,1,1,N,,\n400,2,96,A,,\n"
    path = file(f"100,NEM12,202505140000,A,B\n{stream('E1', 'kWh', 0.5, 'A')}{stream('B1', 'Wh', 250, 'V')}{events}900")
    assert rows(read(path, "load", "E1"))[0] == ("2025-05-12 14:00", 2)
    exported = rows(read(path, "pv", "B1"))
    assert (exported[0], len(exported)) == (("2025-05-12 14:15", 1), 95)


@pytest.mark.parametrize(
    "times",
    [
        ["13 05 2025 10:00", "13 05 2025 11:00"],
        ["2025 05 13 10:00", "2025 05 13 11:00"],
        ["45790.41667", "45790.45833"],
        ["2025-05-13 10:00 to 2025-05-13 11:00", "2025-05-13 11:00 to 2025-05-13 12:00"],
        ["13.05.2025 10:00-11:00", "13.05.2025 11:00-12:00"],
        ["Tue, 13 May 2025 10:00:00 GMT", "Tue, 13 May 2025 12:00:00 +0100"],
        ["May 13th, 2025 10\u202fAM", "May 13th, 2025 11\u202fa.m."],
        ["13. Mai 2025 10:00 Uhr", "2025-05-13 11:00:00,000"],
    ],
)
def test_more_spellings_of_a_time(file, times):
    reading = read(file(lines("Start;P [kW]", "{};{}", times, [1, 2])), "power", **UTC)
    assert (reading.seconds.tolist(), reading.values.tolist()) == ([1747130400, 1747134000], [1, 2])


@pytest.mark.parametrize("day", [45790, 20250513])
@pytest.mark.parametrize(("heading", "parts"), [("Time", ["10:00", "11:00"]), ("Hour", [11, 12])])
def test_a_date_that_is_a_number_joins_its_time_of_day(file, day, heading, parts):
    path = file(lines(f"Date,{heading},P [kW]", f"{day},{{}},5", parts))
    assert rows(read(path, "power", **UTC)) == [("2025-05-13 10:00", 5), ("2025-05-13 11:00", 5)]


def test_a_workbook_may_mix_stored_numbers_with_decimal_commas(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["time_s", "bar", "P [kW]"], [0, 1.5, 1.234], [1, 1.5, "2,5"], [2, 3, 9]):
        book.active.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert values(path, "power", where=(("bar", "1.5"),)) == [1.234, 2.5]


def test_a_time_under_the_heading_valid_is_no_flag(file):
    assert values(file(lines("valid,P [kW]", "{},{}", ISO, [5, 0, 7])), "power") == [5, 0, 7]


def test_the_span_in_a_column_of_clock_times_is_no_offset(file):
    path = file("Date;Time;P [kW]\n13.05.2025;10:00-10:15;1\n13.05.2025;10:15-10:30;2\n")
    assert rows(read(path, "power", **UTC)) == [("2025-05-13 10:00", 1), ("2025-05-13 10:15", 2)]


@pytest.mark.parametrize(
    ("header", "time"), [("Date", "week 2{}"), ("When", "2025-W20-2 10:0{}"), ("Date;Clock", "day 133;10:0{}")]
)
def test_a_column_of_times_that_cannot_be_read_is_an_error(file, header, time):
    with pytest.raises(BadInput, match="line 2: cannot read the time"):
        read(file(lines(f"{header};P [kW]", time + ";5", range(3))), "power", **UTC)


@pytest.mark.parametrize("newest_first", [False, True])
def test_the_repeated_hour_may_be_sorted_by_the_clock(file, newest_first):
    body = ["01:30,0", "02:00,1", "02:00,3", "02:30,2", "02:30,4", "03:00,5"][:: -1 if newest_first else 1]
    path = file(lines("time,P [kW]", "2024-10-27 {}", body))
    reading = read(path, "power", **BERLIN)
    assert (reading.values.tolist(), (reading.seconds - 1729985400).tolist()) == ([*range(6)], [*range(0, 9001, 1800)])
    with pytest.raises(BadInput, match="If its clock follows summer time"):
        read(path, "power", timezone="UTC+1")


def test_the_first_stamp_of_summer_time_may_be_on_the_old_clock(file):
    def spring(*clocks):
        return file(lines("Start,P [kW]", "2024-03-31 {},5", clocks))

    found = rows(read(spring("01:30", "02:00", "03:30"), "power", **BERLIN))
    assert [time[-5:] for time, _ in found] == ["00:30", "01:00", "01:30"]
    with pytest.raises(BadInput, match="line 3: its time falls in a change of the clocks"):
        read(spring("01:00", "02:00", "03:00"), "power", **BERLIN)


@pytest.mark.parametrize(("stamp", "step_s"), [("10:0{}", 15), ("10:00:0{}", 0.25)])
def test_rows_that_share_a_cut_stamp_are_spread_over_it(file, stamp, step_s):
    stamps = [stamp.format(n // 4) for n in range(2, 15)]
    reading = read(file(lines("time,P [kW]", "2025-05-13 {},{}", stamps, range(13))), "power", **UTC)
    assert (reading.seconds - 1747130400).tolist() == [step_s * n for n in range(2, 15)]


def test_series_that_share_their_stamps_are_not_spread(file):
    stamps = [f"2025-05-13 10:0{n // 2}" for n in range(8)]
    with pytest.raises(BadInput, match="its time repeats"):
        read(file(lines("time,P [kW]", "{},{}", stamps, [1, 50, 2, 51, 3, 52, 4, 53])), "power", **UTC)


@pytest.mark.parametrize(
    ("day", "headings", "first"),
    [
        ("13/05/2025", range(1, 25), "2025-05-12 22:00"),
        ("30/03/2025", range(1, 24), "2025-03-29 23:00"),
        ("26/10/2025", range(1, 26), "2025-10-25 22:00"),
        ("13/11/2025", [f"H{1 + n // 4}Q{1 + n % 4}" for n in range(96)], "2025-11-12 23:00"),
    ],
)
def test_a_series_in_each_row_with_the_day_in_the_title(file, day, headings, first):
    prices = [n + 0.5 for n in range(len(headings))]
    cells = ";".join(map(str, prices)).replace(".", ",")
    title = f"Exchange;Issued :01/01/2025 - 13:00;;{day};Prices\n\n;{';'.join(map(str, headings))};"
    found = rows(read(file(f"{title}\nWest (EUR/MWh);{cells};\nVolume (MWh);{cells};\n"), "price", **BERLIN))
    assert (found[0][0], [price for _, price in found]) == (first, prices)


def test_columns_that_are_lined_up_with_tabs(file):
    first = lines("05/13/25\t\tRenewables\n\tHour\t\tWind\tSun", "\t{0}\t\t7\t\t{0}0", range(1, 25))
    second = lines("\n\t\tAll sources\n\tHour\t\tHydro\tGas", "\t{}\t\t1\t\t2", range(1, 25))
    found = rows(read(file(first + second), "power", "Sun", "kW", **UTC))
    assert (found[1], len(found)) == (("2025-05-13 01:00", 20), 24)
    with pytest.raises(BadInput, match="line 5: its columns are lined up with tabs"):
        read(file(first.replace("\t3\t\t7", "\t3\t\t")), "power", "Wind", "kW", **UTC)


def test_empty_cells_between_tabs_stay_in_their_columns(file):
    path = file(lines("\tA [kW]\tB [kW]", "{}\t\t{}", ISO, [1, 2, 3]))
    assert values(path, "power", "B") == [1, 2, 3]


def test_a_table_under_a_title_of_its_own_is_another_table(file):
    path = file("".join(lines(f"Meter: {name}\ntime,P [kW]", "{},{}", ISO, [kw] * 3) for name, kw in ("a1", "b2")))
    first = read(path, "power")
    assert (first.values.tolist(), "--sheet 2" in first.notes[0]) == ([1] * 3, True)
    assert values(path, "power", sheet="2") == [2] * 3


@pytest.mark.parametrize("title", ["", "Plant log\n", "Plant log, page {}\n"])
def test_pages_that_repeat_their_headings_are_one_table(file, title):
    pages = (f"{title.format(n)}time,P\n,kW\n{time},{n}\n{time[:-3]}30Z,{n}\n" for n, time in enumerate(ISO))
    assert values(file("".join(pages)), "power") == [0, 0, 1, 1, 2, 2]


def test_json_fields_at_any_depth(file):
    records = [{"at": time, "site": {"pv": {"ac": {"value": 500 * n, "unit": "W"}}}} for n, time in enumerate(ISO)]
    assert values(file(json.dumps(records)), "pv") == [0, 0.5, 1]


def test_home_assistant_may_name_an_entity_and_its_unit_only_once(file):
    def history(entity, unit, states):
        records = [{"state": state, "last_changed": time} for state, time in zip(states, ISO, strict=True)]
        return [records[0] | {"entity_id": entity, "attributes": {"unit_of_measurement": unit}}, *records[1:]]

    path = file(json.dumps([history("s.a", "W", ["500", "unavailable", "750"]), history("s.b", "°C", "123")]))
    assert (values(path, "power"), values(path, "temperature")) == ([0.5, 0.75], [1, 2, 3])


def test_a_unit_may_follow_a_slash_unless_it_is_part_of_one(file):
    path = file("t/min\t<I>/mA\tT/°C\tFlow l/min\tUse kWh/kg\n1\t250\t30\t4\t50\n2\t500\t31\t4\t50\n")
    assert (rows(read(path, "current")), values(path, "temperature")) == ([(60, 0.25), (120, 0.5)], [30, 31])
    assert [column.unit for column in read(path, "current").sheet.columns[3:]] == [None, None]


@pytest.mark.parametrize("remark", ['6" pipe', ' "a, b" ', '"two\nlines"', "−5 €"])
def test_a_remark_may_hold_quotes_and_any_character(file, remark):
    assert values(file(f"time_s,note,p_kw\n0,{remark},1\n1,,2\n"), "power") == [1, 2]


@pytest.mark.parametrize(
    ("header", "times", "option"),
    [
        ("time", ISO, {"sheet": "May"}),
        ("time", ISO, {"dbc": "rig.dbc"}),
        ("time", ISO, {"time_unit": "s"}),
        ("time", ISO, {"date_order": "mdy"}),
        ("time", ISO, {"energy": "meter"}),
        ("time_s", range(3), UTC),
        ("step", range(3), {"stamps": "end"}),
    ],
)
def test_an_option_that_does_not_apply_is_refused(file, header, times, option):
    def convert():
        reading = read(file(lines(f"{header},P [kW]", "{},5", times)), "power", **option)
        require_options_applied([reading], reading.options)

    with pytest.raises(BadInput, match=f"--{next(iter(option)).replace('_', '-')}"):
        convert()


def test_the_zone_of_a_whole_scenario_does_not_refuse_a_file_without_dates(file):
    path = file("time_s,pv_kw\n0,5\n3600,5\n")
    settings = [f"inputs.pv.file={path}", "duration=1h"]
    assert read_experiment("station", [*settings, "inputs.timezone=UTC"]).inputs.series["pv_kw"].values[0] == 5
    with pytest.raises(BadInput, match=r"inputs\.pv\.timezone does not apply"):
        read_experiment("station", [*settings, "inputs.pv.timezone=UTC"])


def test_a_run_that_reads_no_table_does_not_import_polars(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "bench", "run", "station", "--controller=baseline"]
    done = subprocess.run([*command, "--set=duration=10s", f"--out={tmp_path / 'run'}"], capture_output=True, text=True)
    assert (done.returncode, "bench.core" in done.stderr, "polars" in done.stderr) == (0, True, False)
