"""The watchdog by itself."""

from plc_emulator.logic.watchdog import Watchdog, feed_watchdog, step_watchdog


def steps(watchdog, count, is_armed=True):
    return [step_watchdog(watchdog, is_armed) for _ in range(count)]


def test_it_runs_out_after_its_time_and_says_so_in_each_further_second():
    watchdog = Watchdog(3)
    assert (steps(watchdog, 3), watchdog.alarm) == ([False] * 3, False)
    assert (steps(watchdog, 2), watchdog.alarm) == ([True] * 2, True)


def test_feeding_clears_the_alarm_and_gives_the_whole_time_again():
    watchdog = Watchdog(1)
    steps(watchdog, 5)
    feed_watchdog(watchdog)
    assert watchdog.alarm is False
    assert steps(watchdog, 2) == [False, True]


def test_a_time_of_zero_disables_it():
    watchdog = Watchdog(0)
    assert (any(steps(watchdog, 1000)), watchdog.alarm) == (False, False)


def test_the_silence_counts_while_it_is_not_armed_and_raises_no_alarm_until_it_is():
    watchdog = Watchdog(3)
    assert (any(steps(watchdog, 10, is_armed=False)), watchdog.alarm) == (False, False)
    assert steps(watchdog, 1) == [True]


def test_the_alarm_outlasts_being_disarmed():
    watchdog = Watchdog(1)
    steps(watchdog, 2)
    assert (steps(watchdog, 1, is_armed=False), watchdog.alarm) == ([False], True)
