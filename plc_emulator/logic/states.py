"""The PLC's operating states, and the commands that move between them."""

from enum import IntEnum


class State(IntEnum):
    """The operating state of an electrolyzer's PLC.

    Attributes:
        OFF: Switched off. The auxiliaries draw no power.
        STARTING: Pressurising after a start. The stacks take no power yet.
        ON: Following the setpoint.
        STOPPING: Ramping down to zero, before it goes to `OFF`.
        FAULT: Tripped by a stack's temperature. Only `Command.RESET` leaves this state.
    """

    OFF = 0
    STARTING = 1
    ON = 2
    STOPPING = 3
    FAULT = 4


RUNNING = (State.STARTING, State.ON)  # the states in which a `run` bit reads as 1


class Command(IntEnum):
    """A command to an electrolyzer's PLC.

    Attributes:
        NONE: Does nothing. The command register always reads as this value.
        START: Begins the start-up from `OFF`, or returns from `STOPPING` to `ON`.
        STOP: Ramps down and switches off, or aborts a start-up.
        RESET: Goes from `FAULT` to `OFF` and zeroes the setpoint, once all stacks are below the trip temperature.
    """

    NONE = 0
    START = 1
    STOP = 2
    RESET = 3


class UnitState(IntEnum):
    """The state of one electrolyzer in an off-grid plant.

    Attributes:
        OFF: Its setpoint is zero.
        STARTING: It has a setpoint, but draws no power until its start-up is over.
        RUNNING: It draws its setpoint.
        LOST: It is out of service, and draws no power whatever its setpoint.
    """

    OFF = 0
    STARTING = 1
    RUNNING = 2
    LOST = 3
