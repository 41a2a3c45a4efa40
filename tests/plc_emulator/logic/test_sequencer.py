"""The PLC's states, commands and watchdog by themselves."""

import pytest

from plc_emulator.logic.sequencer import (
    Sequencer,
    begin_start_up,
    hold_setpoint,
    sequence_command,
    step_sequencer,
    write_setpoint,
)
from plc_emulator.logic.states import RUNNING, Command, State, UnitState
from plc_emulator.logic.watchdog import Watchdog
from plc_emulator.parameters import Sequence

COOL_C = 50
TRIP_C = 80
LIMITS = Sequence(startup_s=5)
TRANSITIONS = {
    (State.OFF, Command.START): State.STARTING,
    (State.STARTING, Command.STOP): State.OFF,
    (State.ON, Command.STOP): State.STOPPING,
    (State.STOPPING, Command.START): State.ON,
    (State.FAULT, Command.RESET): State.OFF,
}


def sequencer_in(state, watchdog_s=180):
    return Sequencer(state, Watchdog(watchdog_s))


def steps_until(sequencer, is_reached):
    for count in range(1, 1000):
        step_sequencer(sequencer, LIMITS, COOL_C, 0)
        if is_reached():
            return count
    return None


def test_states_and_commands_keep_their_numbers_on_the_wire():
    assert [State(number).name for number in range(5)] == ["OFF", "STARTING", "ON", "STOPPING", "FAULT"]
    assert [Command(number).name for number in range(4)] == ["NONE", "START", "STOP", "RESET"]
    assert [UnitState(number).name for number in range(4)] == ["OFF", "STARTING", "RUNNING", "LOST"]


def test_a_new_plc_has_no_setpoint_and_no_alarm():
    sequencer = sequencer_in(State.ON)
    assert (sequencer.setpoint_kw, sequencer.setpoint_a, sequencer.pressurised_s) == (0, 0, 0)
    assert sequencer.watchdog.alarm is False


def test_a_power_setpoint_ends_a_current_setpoint():
    sequencer = sequencer_in(State.ON)
    write_setpoint(sequencer, 100, 280)
    write_setpoint(sequencer, 50)
    assert (sequencer.setpoint_kw, sequencer.setpoint_a) == (50, 0)


def test_a_setpoint_that_is_only_held_does_not_feed_the_watchdog():
    sequencer = sequencer_in(State.ON, watchdog_s=1)
    steps_until(sequencer, lambda: sequencer.watchdog.alarm)
    hold_setpoint(sequencer, 100, 280)
    assert (sequencer.setpoint_kw, sequencer.setpoint_a, sequencer.watchdog.alarm) == (100, 280, True)


def test_a_command_changes_only_the_state_that_it_applies_to():
    for state in State:
        for command in Command:
            sequencer = sequencer_in(state)
            sequence_command(sequencer, LIMITS, command, COOL_C)
            assert sequencer.state is TRANSITIONS.get((state, command), state), (state, command)


def test_every_start_takes_the_whole_start_up_time():
    sequencer = sequencer_in(State.OFF)
    sequence_command(sequencer, LIMITS, Command.START, COOL_C)
    step_sequencer(sequencer, LIMITS, COOL_C, 0)
    sequence_command(sequencer, LIMITS, Command.STOP, COOL_C)
    sequence_command(sequencer, LIMITS, Command.START, COOL_C)
    assert steps_until(sequencer, lambda: sequencer.state is State.ON) == 6  # five seconds pass, and the sixth is on
    begin_start_up(sequencer)
    assert steps_until(sequencer, lambda: sequencer.state is State.ON) == 6


def test_a_stop_ends_only_when_the_power_is_zero():
    sequencer = sequencer_in(State.ON)
    step_sequencer(sequencer, LIMITS, COOL_C, 0)
    assert sequencer.state is State.ON
    sequence_command(sequencer, LIMITS, Command.STOP, COOL_C)
    step_sequencer(sequencer, LIMITS, COOL_C, 0.01)
    assert sequencer.state is State.STOPPING
    step_sequencer(sequencer, LIMITS, COOL_C, 0)
    assert sequencer.state is State.OFF


def test_the_trip_temperature_itself_is_a_fault_in_every_state():
    for state in (State.OFF, State.STARTING, State.ON, State.STOPPING):
        sequencer = sequencer_in(state)
        step_sequencer(sequencer, LIMITS, TRIP_C - 0.01, 10)
        assert sequencer.state is state
        step_sequencer(sequencer, LIMITS, TRIP_C, 10)
        assert sequencer.state is State.FAULT


def test_a_reset_needs_a_stack_below_the_trip_temperature_and_clears_the_setpoint():
    sequencer = sequencer_in(State.FAULT)
    write_setpoint(sequencer, 100, 280)
    sequence_command(sequencer, LIMITS, Command.RESET, TRIP_C)
    assert (sequencer.state, sequencer.setpoint_kw, sequencer.setpoint_a) == (State.FAULT, 100, 280)
    sequence_command(sequencer, LIMITS, Command.RESET, TRIP_C - 0.01)
    assert (sequencer.state, sequencer.setpoint_kw, sequencer.setpoint_a) == (State.OFF, 0, 0)


@pytest.mark.parametrize("watchdog_s", [1, 180])
def test_the_watchdog_clears_the_setpoint_after_its_time_without_a_write(watchdog_s):
    sequencer = sequencer_in(State.ON, watchdog_s=watchdog_s)
    assert steps_until(sequencer, lambda: sequencer.watchdog.alarm) == watchdog_s + 1
    write_setpoint(sequencer, 100, 280)
    assert sequencer.watchdog.alarm is False
    assert steps_until(sequencer, lambda: sequencer.setpoint_kw != 100) == watchdog_s + 1
    assert (sequencer.watchdog.alarm, sequencer.setpoint_kw, sequencer.setpoint_a) == (True, 0, 0)


def test_a_watchdog_time_of_zero_is_no_watchdog():
    sequencer = sequencer_in(State.ON, watchdog_s=0)
    assert steps_until(sequencer, lambda: sequencer.watchdog.alarm) is None


def test_the_run_bit_is_set_while_starting_and_while_on():
    assert [state for state in State if state in RUNNING] == [State.STARTING, State.ON]
