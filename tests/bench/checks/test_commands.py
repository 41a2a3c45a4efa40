"""The deadline and the refusals, for commands at given plant times. The control period is a minute."""

from bench.core.device import ANY_REQUEST
from bench.rig.command_checks import CommandChecks

POWER = (1, "power")
OTHER = (2, "power")
LOAD = (None, "LoadCommand")


def watching(*setpoints, speed=None, from_start=True):
    return CommandChecks(setpoints, 60, speed, from_start)


def deadline_after(checks, times_s, end_s, setpoint=POWER):
    for time_s in times_s:
        checks.commanded(time_s, setpoint)
    return checks.finish(end_s)[0]


def test_in_lock_step_a_command_is_due_within_exactly_one_period():
    on_time = deadline_after(watching(POWER), [60, 120], 180)
    assert (on_time.name, on_time.passed, on_time.worst_margin) == ("deadline_met", True, None)
    assert on_time.rule == "A command comes at least every 60 s, and takes at most 60 s of wall time"
    late = deadline_after(watching(POWER), [0, 61], 100)
    assert (late.passed, late.spans_s, late.detail) == (False, ((60, 61),), "no command for 1min1s")
    assert (late.worst_margin, late.unit) == (-1, "s")


def test_a_command_is_due_from_one_period_after_the_last_until_it_is_late():
    checks = watching(POWER, OTHER, speed=1, from_start=False)
    assert checks.is_due(60) is False
    checks.commanded(10, POWER)
    checks.commanded(30, OTHER)
    assert [time_s for time_s in range(200) if checks.is_due(time_s)] == [*range(70, 77), *range(90, 97)]


def test_a_late_first_command_and_a_silence_at_the_end_miss_the_deadline():
    assert deadline_after(watching(POWER), [70], 100).spans_s == ((60, 70),)
    assert deadline_after(watching(POWER), [0], 100).spans_s == ((60, 100),)


def test_the_wall_clock_allows_a_tenth_of_a_period_for_jitter():
    checks = watching(POWER, speed=1)
    result = deadline_after(checks, [0, 64], 100)
    assert (result.passed, result.worst_margin, result.rule) == (True, 2, "A command comes at least every 66 s")
    assert checks.notes == []


def test_a_fast_clock_allows_a_quarter_of_a_wall_second_up_to_a_period_and_says_so():
    for speed, slack_s in [(100, 25), (1000, 60)]:
        checks = watching(POWER, speed=speed)
        assert deadline_after(checks, [0], 60 + slack_s).worst_margin == 0
        assert checks.notes == [f"At this --speed, commands could be {slack_s} s late. Judge timing at a lower one."]


def test_in_lock_step_a_step_may_take_a_period_of_wall_time():
    checks = watching(POWER)
    checks.solved(0, 60)
    assert (checks.results()[0].passed, checks.results()[0].worst_margin) == (True, 0)
    checks.solved(60, 60.5)
    result = checks.results()[0]
    assert (result.first_violation_s, result.detail) == (60, "a step took 60.50 s, and the period is 60 s")


def test_a_controller_that_never_commands_a_device_fails_for_the_whole_run():
    for setpoints, detail in [
        ([POWER], "wrote a setpoint"),
        ([OTHER, POWER, LOAD], "wrote a setpoint (unit 1)"),
        ([(1, ANY_REQUEST)], "sent a request"),
        ([OTHER, (1, "heartbeat")], "gave a heartbeat (unit 1)"),
        ([LOAD], "wrote a setpoint"),
        ([(None, "cell.LoadCommand")], "wrote a setpoint (cell.LoadCommand)"),
    ]:
        result = deadline_after(watching(*setpoints), [0], 30, OTHER)
        assert (result.spans_s, result.detail) == (((0, 30),), f"the controller never {detail}")


def test_each_device_has_its_own_deadline():
    checks = watching(POWER, OTHER)
    checks.commanded(0, OTHER)
    assert deadline_after(checks, [0, 60], 120).detail == "no command for 2min (unit 2)"


def test_an_outside_controller_may_come_late_within_the_first_half_of_the_run():
    checks = watching(POWER, speed=1, from_start=False)
    result = deadline_after(checks, [100, 150], 200)
    assert (result.passed, checks.notes) == (True, ["The first command came at 1min40s; deadlines count from there."])
    result = deadline_after(watching(POWER, from_start=False), [101, 150], 200)
    assert result.spans_s == ((0, 101),)
    assert result.detail == "the first command came at 1min41s, with less than half of the run left"


def test_the_wait_for_an_outside_controller_uses_up_no_margin():
    assert deadline_after(watching(POWER, speed=1, from_start=False), [0], 0).worst_margin == 66


def test_a_cyclic_command_need_never_come_but_is_due_once_it_has():
    for cyclic, spans_s in [({}, ()), ({"cyclic": True}, ((130, 150),))]:
        checks = watching(POWER)
        checks.commanded(70, OTHER, **cyclic)
        assert deadline_after(checks, [0, 60, 120], 150).spans_s == spans_s


def test_any_request_keeps_the_deadline_of_a_device_that_needs_no_write():
    checks = watching((3, ANY_REQUEST))
    checks.polled(50, 3)
    assert [result.passed for result in checks.finish(100)] == [True, True]


def test_an_outage_of_modbus_excuses_every_command_and_one_of_can_only_its_own():
    for bus, setpoint, spans_s in [
        ("modbus", POWER, ()),
        ("modbus", LOAD, ()),
        ("can", LOAD, ()),
        ("can", POWER, ((70, 130),)),
    ]:
        checks = watching(setpoint)
        checks.commanded(10, setpoint)
        checks.excuse(70, bus)
        assert checks.finish(130)[0].spans_s == spans_s


def test_an_outage_does_not_excuse_a_command_that_was_already_late():
    checks = watching(POWER)
    checks.commanded(0, POWER)
    checks.excuse(61, "modbus")
    assert checks.finish(100)[0].spans_s == ((60, 61),)


def test_an_outage_neither_starts_a_deadline_nor_uses_up_its_margin():
    checks = watching(POWER, speed=1, from_start=False)
    checks.excuse(10, "modbus")
    checks.commanded(100, POWER)
    checks.excuse(166, "modbus")
    assert checks.finish(200)[0].worst_margin == 32


def test_one_refused_command_fails_the_run():
    checks = watching(POWER)
    checks.wrote(0, None)
    result = checks.results()[1]
    assert (result.name, result.rule, result.unit) == ("commands_accepted", "The plant refuses no command", "")
    assert result.passed is True
    checks.wrote(5, "out of range")
    assert (checks.results()[1].first_violation_s, checks.results()[1].detail) == (5, "out of range")


def test_commands_that_do_not_pass_through_the_bench_are_not_judged():
    reason = "the controller's commands do not pass through the bench"
    assert [(result.passed, result.detail) for result in watching().finish(600)] == [(None, reason)] * 2


def with_can_timeout(timeout_s, speed, from_start=True):
    return CommandChecks([], 60, speed, from_start, {"LoadCommand": timeout_s})


def test_a_can_timeout_counts_in_wall_time_and_is_never_longer_than_the_usual_gap():
    rules = [with_can_timeout(*case).results()[0].rule for case in [(0.55, 10), (100, 10), (2, None)]]
    assert rules[0] == "A command comes at least every 66 s; LoadCommand every 6 s"
    assert [rule.rpartition("; ")[2] for rule in rules[1:]] == ["LoadCommand every 66 s", "LoadCommand every 2 s"]


def test_a_can_timeout_holds_from_the_first_command_which_has_the_usual_time():
    assert deadline_after(with_can_timeout(6, 1), [66, 72], 78, LOAD).spans_s == ()
    assert deadline_after(with_can_timeout(6, 1), [66, 73], 78, LOAD).spans_s == ((72, 73),)
    assert deadline_after(with_can_timeout(6, 1), [67], 70, LOAD).spans_s == ((66, 67),)
    assert deadline_after(with_can_timeout(6, 1, from_start=False), range(70, 200, 6), 200, LOAD).spans_s == ()


def test_a_fault_does_not_excuse_a_can_timeout_that_has_run_out():
    checks = with_can_timeout(6, 1)
    checks.commanded(0, LOAD)
    checks.excuse(10, "can")
    assert checks.finish(10)[0].spans_s == ((6, 10),)
