"""Checks that speak of time."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.core.keys import Conflict
from bench.core.panels import Signal
from bench.scenario.temporal.rules import parse_rule

SIGNALS = (Signal("x", "kW", ""), Signal("y", "kW", ""), Signal("on", "", "", whole=True))


def judge(table, x, y=None, on=None):
    monitor = parse_rule(table, SIGNALS, 100).monitor("own", SIGNALS)
    for time_s, row in enumerate(zip(x, y or [0] * len(x), on or [0] * len(x), strict=True)):
        monitor.observe(time_s, row)
    result = monitor.result()
    return result.passed, result.first_violation_s, result.worst_margin


@pytest.mark.parametrize(
    ("table", "series", "expected"),
    [
        ({"always": "x < 5"}, [[1, 3, 2]], (True, None, 2)),
        ({"always": "x < 5"}, [[1, 5, 2]], (False, 1, 0)),
        ({"always": "0 <= x <= 5"}, [[1, 6, -3]], (False, 1, -3)),
        ({"always": "x < 5", "after": "1s", "until": "2s"}, [[9, 1, 9]], (True, None, 4)),
        ({"always": "x < 5 or not on"}, [[9, 7], None, [0, 1]], (False, 1, -2)),
        ({"always": "abs(x - 2 * y) <= max(y, 1) / 2"}, [[9], [4]], (True, None, 1)),
        ({"always": "x > 0", "when": "on"}, [[0, 2], None, [0, 1]], (True, None, 2)),
        ({"never": "x > 5 and y > 5"}, [[9, 9], [1, 6]], (False, 1, -1)),
        ({"always": "x == 0 or 1 / x < 2"}, [[0, 1]], (True, None, 1)),
        (
            {"eventually": "x > 5", "within": "2s", "when": "on", "until": "2s"},
            [[6, 0, 0], None, [1, 1, 0]],
            (False, 3, -5),
        ),
        (
            {"eventually": "x > 5", "within": "2s", "when": "on", "until": "1s"},
            [[6, 0, 0], None, [1, 1, 1]],
            (True, None, 1),
        ),
        ({"never": "on"}, [[0, 0]], (True, None, None)),
        ({"eventually": "x > 5", "within": "3s"}, [[0, 0, 6]], (True, None, 0)),
        ({"eventually": "x > 5", "within": "3s"}, [[0, 4, 0, 6]], (False, 3, -1)),
        ({"eventually": "x > 5", "within": "9s", "after": "1s"}, [[6, 0, 6]], (True, None, 7)),
        (
            {"eventually": "x > 5", "within": "2s", "when": "on"},
            [[0, 6, 0, 0, 6], None, [1, 0, 1, 0, 0]],
            (False, 4, -5),
        ),
        ({"eventually": "x > 5", "within": "2s", "when": "on"}, [[0, 6, 0], None, [1, 0, 1]], (True, None, 0)),
        ({"settles": "x", "target": 10, "band": 1, "within": "2s"}, [[0, 20, 10.5, 9.75]], (True, None, 0.5)),
        ({"settles": "x", "target": 10, "band": 1, "within": "2s"}, [[10, 10, 10, 12]], (False, 3, -1)),
        (
            {"follows": "x", "reference": "y", "tolerance": 1, "lag": "2s"},
            [[0, 0, 0, 0, 9], [0, 0, 9, 9, 9]],
            (True, None, 1),
        ),
        (
            {"follows": "x", "reference": "y", "tolerance": 1, "lag": "1s"},
            [[0, 0, 0, 0, 9], [0, 0, 9, 9, 9]],
            (False, 3, -8),
        ),
        ({"follows": "x", "reference": [["0s", 1], ["2s", 5]], "tolerance": 0}, [[1, 1, 1]], (False, 2, -4)),
    ],
)
def test_outcome_first_violation_and_margin(table, series, expected):
    assert judge(table, *series) == expected


@pytest.mark.parametrize(
    ("table", "x"),
    [
        ({"always": "x < 5", "until": "9s"}, [1, 1]),
        ({"always": "x < 5", "after": "9s"}, [1, 1]),
        ({"always": "x < 5", "when": "on"}, [1, 1]),
        ({"never": "x > 5"}, [1, math.nan]),
        ({"never": "1 / x > 5"}, [1, 0]),
        ({"eventually": "x > 5", "within": "9s"}, [1, 1]),
        ({"eventually": "x > 5", "within": "9s", "when": "x < 5"}, [1, 1]),
        ({"follows": "x", "reference": 1, "tolerance": 1, "lag": "9s"}, [1, 1]),
    ],
)
def test_nothing_passes_unjudged(table, x):
    assert judge(table, x)[0] is False


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=6, max_size=30), st.integers(0, 5))
def test_following_agrees_with_its_definition(rows, lag_s):
    x, y = map(list, zip(*rows, strict=True))
    late = [
        t for t in range(lag_s, len(x)) if not min(y[t - lag_s : t + 1]) - 2 <= x[t] <= max(y[t - lag_s : t + 1]) + 2
    ]
    table = {"follows": "x", "reference": "y", "tolerance": 2, "lag": f"{lag_s}s"}
    assert judge(table, x, y)[:2] == (not late, min(late, default=None))


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"always": "z < 5"}, "no signal z"),
        ({"always": "1 < 5"}, "names no signal"),
        ({"always": "x"}, "not a condition"),
        ({"always": "x = 5"}, "cannot be read"),
        ({"always": "__import__('os').getpid() > x"}, "not understood"),
        ({"always": "x ** 9 ** 9 > 1"}, "not understood"),
        ({"always": "(" * 240 + "x" + ")" * 240}, "cannot be read"),
        ({"always": "-" * 480 + "x > z"}, "cannot be read|within each other"),
        ({"always": "x > 1", "never": "on"}, "exactly one"),
        ({"always": "x > 1", "within": "1s"}, "unknown key"),
        ({"always": "x > 1", "until": "1h"}, "needs a run of 1h"),
        ({"always": "x > 1", "after": "9s", "until": "9s"}, "end before"),
        ({"eventually": "x > 1"}, "within is missing"),
        ({"follows": "x", "reference": "x", "tolerance": 1}, "follows itself"),
        ({"follows": "x", "reference": [["5s", 1]], "tolerance": 1}, 'from "0s"'),
    ],
)
def test_a_bad_rule_is_refused_with_its_cause(table, said):
    with pytest.raises(Conflict, match=said):
        parse_rule(table, SIGNALS, 100)


def test_a_scenario_declares_checks_and_inherits_them(bench):
    bench.write("base.toml", 'extends = "station"\n[checks.cool]\nalways = "mean_temperature_c < 22"\n')
    own = 'extends = "base.toml"\n[checks.runs]\neventually = "power_dc_kw > 99"\nwithin = "2min"\n'
    run = bench.run("duration=10min", "--controller=baseline", scenario=bench.write("own.toml", own))
    assert (run.status, run.failed, run.check("runs")["passed"]) == (1, {"cool"}, True)
    first_s = run.check("cool")["first_violation_s"]
    assert run.signals()["mean_temperature_c"][first_s - 1] < 22 <= run.signals()["mean_temperature_c"][first_s]
    assert '"marks":[{"name":"cool"' in (run.folder / "report.html").read_text()


def test_a_waived_check_is_named_and_others_still_count(bench):
    short = ("duration=5min", "--controller=baseline", "inputs.demand.value=9000")
    run = bench.run(*short, "waive=demand_met")
    assert (run.status, run.check("demand_met")["passed"], "Waived: demand_met." in run.stdout) == (0, None, True)
    assert bench.run(*short, "waive=tank_limits").failed == {"demand_met"}


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("waive=demand", "Did you mean demand_met?"),
        ("waive=run_completed", "no check that can be waived"),
        ("checks.demand_met.always=tank_kwh > 0", "a built-in check has that name"),
    ],
)
def test_built_in_checks_cannot_be_lost_by_mistake(bench, setting, said):
    done = bench.call("run", "station", setting)
    assert (done.returncode, said in done.stderr, (bench.folder / "runs").exists()) == (2, True, False)
