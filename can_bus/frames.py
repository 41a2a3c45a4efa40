"""A classic CAN frame, and the names and enumerations that the frames of our bus carry."""

from enum import IntEnum
from typing import NamedTuple

SENT_BY = {"fuel_cell": ("FuelCellStatus", "FuelCellDetail"), "load": ("LoadStatus",)}
SENSORS = ("fc_current_a", "fc_voltage_v", "fc_temperature_c")
REPORTED = (
    *SENSORS,
    *("fc_allowed_a", "fc_state", "fc_trip", "fc_h2_kw", "fc_cooling_kw", "fc_starts"),
    *("load_current_a", "load_voltage_v", "load_power_kw", "load_remote", "load_on", "load_watchdog_alarm"),
)


class Frame(NamedTuple):
    """A classic CAN data frame. `extended` says that its id has 29 bits, and not 11."""

    can_id: int
    extended: bool
    data: bytes

    @property
    def id(self) -> tuple[int, bool]:
        """What tells its message from the others on a bus: `can_id` and `extended`."""
        return self.can_id, self.extended


MOST_ADDRESSES = 32
_IDS_PER_ADDRESS = 4


def shifted(frame: Frame, address: int) -> Frame:
    """The frame for the fuel cell and load at `address`, from that of the DBC. A negative address shifts it back."""
    return frame._replace(can_id=frame.can_id + _IDS_PER_ADDRESS * address) if address else frame


class FuelCellState(IntEnum):
    """The operating state of the fuel cell.

    Attributes:
        OFF: Switched off, and ready to start.
        STARTING: Starting after `Request.RUN`. It delivers no current yet.
        RUNNING: It delivers current, up to the allowed current.
        PURGING: Purging with nitrogen, after a stop or a trip.
        FAULT: A trip is latched. Only `Request.RESET` leaves this state.
    """

    OFF = 0
    STARTING = 1
    RUNNING = 2
    PURGING = 3
    FAULT = 4


def is_in_use(state: float) -> bool:
    """Whether a fuel cell in that state is starting or running."""
    return state == FuelCellState.STARTING.value or state == FuelCellState.RUNNING.value


class Request(IntEnum):
    """What a controller asks of the fuel cell. A request stays in force until the next one.

    Attributes:
        STOP: Stop, with a purge.
        RUN: Start, and keep running.
        RESET: Clear a fault, once the stack is below its trip temperature. A fuel cell that is in use stops.
        KILL: Stop at once, with no purge.
    """

    STOP = 0
    RUN = 1
    RESET = 2
    KILL = 3


class Trip(IntEnum):
    """The reason for which the fuel cell has tripped. The limits are the scenario's keys under `trips`.

    Attributes:
        NONE: It has not tripped.
        OVERDRAW: The load drew more than the allowed current for too long.
        OVERTEMPERATURE: The stack reached its trip temperature.
        UNDERVOLTAGE: The voltage under load fell below its limit.
        NO_HYDROGEN: The tank ran empty.
        LOST_HEARTBEAT: No valid command arrived in time.
    """

    NONE = 0
    OVERDRAW = 1
    OVERTEMPERATURE = 2
    UNDERVOLTAGE = 3
    NO_HYDROGEN = 4
    LOST_HEARTBEAT = 5


class LoadMode(IntEnum):
    """The quantity that the DC load holds constant.

    Attributes:
        CURRENT: The setpoint is a current, in A.
        POWER: The setpoint is a power, in kW.
        RESISTANCE: The setpoint is a resistance, in Ω.
    """

    CURRENT = 0
    POWER = 1
    RESISTANCE = 2
