"""Switches an electrolyzer on and off, and knows how soon it can take power."""

from dataclasses import dataclass

from mpc.devices.electrolyzer.model import PlcBehaviour
from plc_emulator.client import Command, ElectrolyzerClient, Measurement, State


@dataclass(frozen=True)
class Readiness:
    """Where an electrolyzer is in its start-up. The default is one that can take power."""

    switched_on: bool = True
    ready_in_s: float = 0.0  # if it is switched on now, or left on
    stands_by: bool = False  # by its own decision, since the tank is full


class Starter:
    """Sends the start and stop commands. It starts a plant that is off, as after a PLC restart, but resets no fault."""

    def __init__(self, behaviour: PlcBehaviour, running: bool) -> None:
        self._lead_s = behaviour.lead_s
        self._state = State.ON if running or behaviour.stops_at_zero else State.OFF
        self._stands_by = False
        self._time_s = 0
        self._started_s = 0

    def observe(self, measured: Measurement) -> None:
        """Take the state from a reading. A start-up that the controller did not command counts from now."""
        if measured.state is State.STARTING and self._state is not State.STARTING:
            self._started_s = measured.time_s
        self._state = measured.state
        self._stands_by = measured.tank_full
        self._time_s = measured.time_s

    def switch(self, plc: ElectrolyzerClient, on: bool) -> None:
        """Send a start or a stop, if the last reading shows that one is needed. Raises PlcError."""
        if on and self._state in (State.OFF, State.STOPPING):
            plc.send(Command.START)
            self._state = State.STARTING if self._state is State.OFF else State.ON
            self._started_s = self._time_s
        elif not on and self._state in (State.ON, State.STARTING):
            plc.send(Command.STOP)
            self._state = State.OFF

    def readiness(self, time_s: int) -> Readiness:
        """How soon the electrolyzer can take power, as of a time after the last reading.

        A start-up that is overdue is expected to end at any moment.
        """
        if self._state is State.ON:
            return Readiness(stands_by=self._stands_by)
        if self._state is State.STARTING:
            return Readiness(True, max(self._started_s + self._lead_s - time_s, 0), self._stands_by)
        return Readiness(False, self._lead_s, self._stands_by)
