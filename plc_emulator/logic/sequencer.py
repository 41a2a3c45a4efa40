"""Start, stop, fault and reset, and the setpoint with its watchdog.

A start leads from OFF through STARTING to ON, and a stop through STOPPING to OFF. A stack at the trip temperature
leads from any state to FAULT, and a reset from there to OFF.
"""

from dataclasses import dataclass

from plc_emulator.logic.states import Command, State
from plc_emulator.logic.watchdog import Watchdog, feed_watchdog, step_watchdog
from plc_emulator.parameters import STEP_S, Sequence


@dataclass
class Sequencer:
    """The PLC's state machine."""

    state: State
    watchdog: Watchdog
    setpoint_kw: float = 0.0
    setpoint_a: float = 0.0  # of each stack, if the last setpoint was a current
    pressurised_s: int = 0


def write_setpoint(sequencer: Sequencer, power_kw: float, current_a: float = 0.0) -> None:
    """Take a setpoint, which feeds the watchdog."""
    hold_setpoint(sequencer, power_kw, current_a)
    feed_watchdog(sequencer.watchdog)


def hold_setpoint(sequencer: Sequencer, power_kw: float, current_a: float) -> None:
    """Take a setpoint without feeding the watchdog.

    With a current, the stacks hold that current, and `power_kw` is the power that this takes at present.
    """
    sequencer.setpoint_kw = power_kw
    sequencer.setpoint_a = current_a


def begin_start_up(sequencer: Sequencer) -> None:
    """Pressurise, as after a start or a stand-by."""
    sequencer.state = State.STARTING
    sequencer.pressurised_s = 0


def sequence_command(sequencer: Sequencer, limits: Sequence, command: Command, hottest_c: float) -> None:
    """Start, stop or reset. A command that does not apply to the present state has no effect."""
    state = sequencer.state
    if command == Command.START and state == State.OFF:
        begin_start_up(sequencer)
    elif command == Command.START and state == State.STOPPING:
        sequencer.state = State.ON
    elif command == Command.STOP and state == State.ON:
        sequencer.state = State.STOPPING
    elif command == Command.STOP and state == State.STARTING:
        sequencer.state = State.OFF
    elif command == Command.RESET and state == State.FAULT and hottest_c < limits.trip_c:
        sequencer.state = State.OFF
        hold_setpoint(sequencer, 0.0, 0.0)


def step_sequencer(sequencer: Sequencer, limits: Sequence, hottest_c: float, power_kw: float) -> None:
    """Advance by one step: run the watchdog, trip on temperature, and end a start-up or a ramp-down."""
    if step_watchdog(sequencer.watchdog, True):
        hold_setpoint(sequencer, 0.0, 0.0)
    if hottest_c >= limits.trip_c:
        sequencer.state = State.FAULT
    elif sequencer.state == State.STARTING:
        if sequencer.pressurised_s >= limits.startup_s:
            sequencer.state = State.ON
        sequencer.pressurised_s += STEP_S
    elif sequencer.state == State.STOPPING and power_kw <= 0:
        sequencer.state = State.OFF
