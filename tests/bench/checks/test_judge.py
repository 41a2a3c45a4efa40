"""The judge by itself, on made-up seconds. Each test runs for single seconds, for pairs, and for one block."""

import math

import numpy as np
import pytest

from bench.core.checks import Check, CheckResult
from bench.core.events import Event
from bench.core.judge import Judge, Kpi, Seconds, rises
from bench.core.labels import CheckLabel, KpiLabel
from tests.support.checks import judged, margins, results, violations

LABEL = CheckLabel("Level")
NAN = math.nan


@pytest.fixture
def judge():
    return Judge()


@pytest.fixture(params=[1, 2, 1000])
def play(request, judge):
    """Gives the judge these values of the signal `level`."""

    def play(*levels, before=0):
        return judged(judge, *({"level": level} for level in (before, *levels)), block_s=request.param)

    return play


def three_seconds():
    table = np.arange(15.0).reshape(3, 5)
    return Seconds(table, {"level": 1, "of_stacks": np.array([2, 0])}, first=2, count=3, first_s=60)


def test_a_signal_has_a_value_for_each_second_and_a_list_of_signals_a_row_for_each():
    seconds = three_seconds()
    assert (seconds.first_s, seconds.count) == (60, 3)
    assert seconds.level.tolist() == seconds.level.tolist() == seconds["level"].tolist() == [7, 8, 9]
    assert seconds.of_stacks.tolist() == [[12, 13, 14], [2, 3, 4]]


def test_the_seconds_before_are_one_earlier():
    before = three_seconds().before
    assert (before.first_s, before.count, before.level.tolist()) == (59, 3, [6, 7, 8])


def test_one_second_has_plain_numbers():
    second = three_seconds().at(1)
    assert (second.first_s, second.count, f"{second.level:g}", second.of_stacks.tolist()) == (61, 1, "8", [13, 3])


def test_a_signal_that_the_device_lacks_is_named():
    with pytest.raises(AttributeError, match=r"^the device has no signal depth$"):
        _ = three_seconds().depth


def test_the_judge_counts_its_seconds(judge, play):
    assert judge.time_s == 0
    assert play(1, 2, 3).time_s == 3


def test_a_check_passes_only_once_it_has_seen_a_second(judge, play):
    check = judge.check("dry", LABEL, "It stays dry", (lambda s: s.level > 5, "it ran over"))
    assert check.result().outcome == "no data"
    assert results(play(5)) == [CheckResult("dry", True, "It stays dry", None, "", None, "")]
    assert (judge.rulings["dry"].label, judge.rulings["dry"].is_caution) == (LABEL, False)


def test_a_limit_holds_at_a_margin_of_zero(judge, play):
    judge.limit("low", LABEL, "It stays low", "m", lambda s: 5 - s.level, "it ran over")
    assert results(play(1, 5, 2)) == [CheckResult("low", True, "It stays low", 0, "m", None, "")]
    assert judge.rulings["low"].label == LABEL


def test_a_limit_fails_in_each_span_beyond_it_and_describes_the_first_second(judge, play):
    judge.limit("low", LABEL, "It stays low", "m", lambda s: 5 - s.level, lambda s: f"{s.level:g} m at {s.first_s} s")
    play(0, 5.5, 9, 6, 0, 6, 0, 0, 7)
    assert violations(judge) == {"low": (((1, 4), (5, 6), (8, 9)), "5.5 m at 1 s")}
    assert margins(judge) == {"low": -4}


def test_an_unknown_value_hides_neither_a_margin_nor_a_violation_beside_it(judge, play):
    judge.limit("low", LABEL, "It stays low", "m", lambda s: 5 - s.level, "it ran over")
    play(NAN, 6, NAN, 1)
    assert (violations(judge), margins(judge)) == ({"low": (((1, 2),), "it ran over")}, {"low": -1})


@pytest.mark.parametrize(
    ("levels", "spans_s", "detail"),
    [((0, 9, 0), ((1, 2),), "high"), ((3, 9), ((0, 2),), "odd"), ((0, 6, 0, 3), ((1, 2), (3, 4)), "high")],
)
def test_any_breach_fails_a_check_and_of_two_at_once_the_first_is_named(judge, play, levels, spans_s, detail):
    judge.check("level", LABEL, "A rule", (lambda s: s.level > 5, "high"), (lambda s: s.level % 2 == 1, "odd"))
    assert violations(play(*levels)) == {"level": (spans_s, detail)}


def test_a_check_that_is_hidden_after_it_was_declared_can_fail_but_not_pass(judge, play):
    for name, limit in (("kept", 9), ("broken", 1)):
        judge.check(name, LABEL, "A rule", (lambda s, limit=limit: s.level > limit, "it ran over"))
        judge.hidden[name] = "it has no sensor"
    assert [result.outcome for result in results(play(5))] == ["not judged", "FAIL"]


def test_a_ruling_and_a_kpi_are_kept_as_they_were_declared(judge):
    result = Check("habit", "A rule").result
    judge.ruling("habit", LABEL, result, is_caution=True)
    ruling = judge.rulings["habit"]
    assert (ruling.label, ruling.result, ruling.is_caution) == (LABEL, result, True)
    label = KpiLabel("Level", "m")
    judge.kpi("own", label, "The level", float)
    judge.kpi("all", label, "The level", float, summed=True)
    assert judge.kpis == {"own": Kpi(label, "The level", float, False), "all": Kpi(label, "The level", float, True)}


def test_a_total_adds_up_numbers_or_truths_and_leaves_the_signal_as_it_is(judge, play):
    totals = (judge.total(lambda s: s.level), judge.total(lambda s: s.level, 0.5), judge.total(lambda s: s.level > 1))
    assert [total() for total in totals] == [0, 0, 0]
    play(1, 2, 4, 8, 16)
    assert [total() for total in totals] == [31, 15.5, 4]


def test_an_integral_counts_in_hours(judge, play):
    integral = judge.integral("level")
    play(1800, 5400)
    assert integral() == 2


def test_a_total_is_rounded_as_if_the_seconds_came_one_by_one(judge, play):
    total = judge.total(lambda s: s.level)
    play(2.0**53, *[1] * 200)
    assert total() == 2.0**53


def test_the_highest_value_is_unknown_until_there_is_a_known_one(judge, play):
    highest = judge.highest(lambda s: s.level)
    assert math.isnan(highest())
    play(NAN, -3, -2, NAN, -4)
    assert highest() == -2


def test_the_highest_value_of_a_list_of_signals_is_that_of_any(judge, play):
    highest = judge.highest(lambda s: s.level)
    play((1, 2), (3, 7), (4, 5), before=(9, 9))
    assert highest() == 7


def test_an_event_comes_in_each_second_of_its_condition(judge, play):
    judge.event("flood", lambda s: s.level > 5, lambda s: f"it is at {s.level:g} m")
    assert play(6, 0, 7, 8).events == [
        Event(0, "flood", "it is at 6 m"),
        Event(2, "flood", "it is at 7 m"),
        Event(3, "flood", "it is at 8 m"),
    ]


def test_a_change_to_a_known_value_is_an_event(judge, play):
    judge.changes("state", "level", lambda state: f"it is {state}")
    assert play(2, 2, 1, NAN, NAN, before=1).events == [Event(0, "state", "it is 2"), Event(2, "state", "it is 1")]


def test_a_signal_rises_when_it_becomes_positive(judge, play):
    judge.event("start", rises("level"), "it starts")
    assert [event.time_s for event in play(1, 0, 0, 0.5, 2, -1, 3, before=1).events] == [3, 6]
