"""A typed CAN client for the fuel cell and the load. This module is public API."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from can_bus import codec
from can_bus.codec import DBC
from can_bus.frames import FuelCellState, LoadMode, Request, Trip, shifted
from can_bus.link import CanError, CanUnreachable, Link

__all__ = [
    "DBC",
    "CanClient",
    "CanError",
    "CanRefused",
    "CanUnreachable",
    "FuelCellState",
    "LoadMode",
    "Reading",
    "Request",
    "Trip",
    "send_with_retries",
]

_STATUS_OF_COMMAND = {
    "FuelCellCommand": "FuelCellStatus",
    "LoadCommand": "LoadStatus",
    "CoolingCommand": "CoolingStatus",
}
_ASK_AGAIN_S = 0.05
_TRIES = 12
_SETPOINTS = {LoadMode.CURRENT: "Current", LoadMode.POWER: "Power", LoadMode.RESISTANCE: "Resistance"}


class CanRefused(CanError):
    """A node ignored a command, or the command was lost on the bus.

    Nothing has changed, so it is safe to send again.
    """


@dataclass(frozen=True)
class Reading:
    """The status of the fuel cell and its DC load.

    Attributes:
        state: The fuel cell's operating state.
        trip: The reason for which it has tripped, or `Trip.NONE`.
        temperature_c: Stack temperature, in °C.
        voltage_v: Stack voltage, in V.
        allowed_a: The current that the stack can deliver now, in A. Drawing more trips it.
        current_a: The current that the load draws, in A.
        hydrogen_kw: Hydrogen consumption, in kW of lower heating value.
        starts: The number of starts so far, modulo 256.
        load_remote: Whether the load is under remote control.
        load_input_on: Whether the load's input is closed, so that it draws current.
        load_watchdog_alarm: Whether the load's watchdog has opened the input and dropped remote control.
        rejected: The commands that the fuel cell and the load have ignored. Each counts its own modulo 256.
    """

    state: FuelCellState
    trip: Trip
    temperature_c: float
    voltage_v: float
    allowed_a: float
    current_a: float
    hydrogen_kw: float
    starts: int
    load_remote: bool
    load_input_on: bool
    load_watchdog_alarm: bool
    rejected: int

    @property
    def lost_heartbeat(self) -> bool:
        """Whether the fuel cell has tripped on a lost heartbeat, which is the only fault that is safe to reset."""
        return self.state is FuelCellState.FAULT and self.trip is Trip.LOST_HEARTBEAT


class CanClient:
    """Reads and commands one fuel cell and its DC load. As a context manager, it closes at the end.

    Every call waits for the nodes' answer, so in lock-step it is complete before the clock is advanced. The client
    repeats a request for the status, but never a command.

    Args:
        bus: The `host:port` of the bench's CAN hub, by default the value of the environment variable `H2BENCH_CAN`. For
            any other bus, give python-can's settings, such as `interface` and `channel`.
        timeout_s: The wall time to wait for the nodes' answer, in s.
        address: Chooses among the fuel cells of a site, whose briefing gives it as `can_address`.

    Attributes:
        timeout_s: The time-out in s, which can be changed between calls.

    Raises:
        ValueError: The hub's address is missing, or is not `host:port`.
        CanUnreachable: The bus cannot be opened.
    """

    def __init__(
        self, bus: str | Mapping[str, Any] | Link | None = None, timeout_s: float = 10.0, address: int = 0
    ) -> None:
        self._address = address
        if isinstance(bus, Link):
            self._link = bus
        elif isinstance(bus, Mapping):
            self._link = Link.to_interface(bus)
        else:
            self._link = Link.to_hub(bus or os.environ.get("H2BENCH_CAN", ""))
        self.timeout_s = timeout_s
        self._request = 0
        self._answered = True
        self._unconfirmed: dict[str, int] = {}  # counters of the commands since the last answer
        self._latest: dict[str, dict[str, float]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Detach from the bus. This sends no command, so open the load and stop the fuel cell first."""
        self._link.close()

    def read(self) -> Reading:
        """Ask the fuel cell and the load for their status, and wait for the answer to this very request.

        Raises:
            CanUnreachable: The bus is gone, or no answer came within `timeout_s`.
        """
        while self._receive(0):  # empty the queue, since old frames may echo any counter
            pass
        seen = int(self._latest.get("LoadStatus", {}).get("RequestEcho", self._request))
        self._request = ((seen if self._answered else self._request) + 1) % codec.COUNTER_MODULUS
        if self._request == seen:
            self._request = (seen + 1) % codec.COUNTER_MODULUS
        self._answered = False
        self._await_echoes()
        self._answered = True
        self._unconfirmed.clear()

        status, detail, load = (self._latest[name] for name in ("FuelCellStatus", "FuelCellDetail", "LoadStatus"))
        return Reading(
            state=FuelCellState(int(status["State"])),
            trip=Trip(int(status["Trip"])),
            temperature_c=status["Temperature"],
            voltage_v=status["Voltage"],
            allowed_a=status["AllowedCurrent"],
            current_a=load["Current"],
            hydrogen_kw=detail["HydrogenUse"],
            starts=int(detail["Starts"]),
            load_remote=bool(load["Remote"]),
            load_input_on=bool(load["InputOn"]),
            load_watchdog_alarm=bool(load["WatchdogAlarm"]),
            rejected=int(detail["Rejected"] + load["Rejected"]),
        )

    def request(self, request: Request) -> Reading:
        """Command the fuel cell, which also feeds its heartbeat.

        Args:
            request: What the fuel cell is to do until the next request.

        Returns:
            The status after the command was accepted.

        Raises:
            CanRefused: The command was ignored or lost.
            CanUnreachable: The bus is gone, or no answer came within `timeout_s`.
        """
        return self._command("FuelCellCommand", {"Request": request.value})

    def set_load(self, setpoint: float, mode: LoadMode = LoadMode.CURRENT) -> Reading:
        """Close the load's input and give it a setpoint, which feeds its watchdog.

        If the load is not under remote control, the client takes control first.

        Args:
            setpoint: A current in A, a power in kW or a resistance in Ω, according to `mode`.
            mode: The quantity that the load holds constant.

        Returns:
            The status after the command was accepted.

        Raises:
            ValueError: The setpoint does not fit its signal in the DBC.
            CanRefused: The command was lost or ignored, as it is for a current above the load's rating.
            CanUnreachable: The bus is gone, or no answer came within `timeout_s`.
        """
        if not self.read().load_remote:
            self.open_load()
        return self._command("LoadCommand", _load_command(True, mode, setpoint))

    def open_load(self) -> Reading:
        """Open the load's input, so that it draws no current. This takes remote control and feeds the watchdog.

        Returns:
            The status after the command was accepted.

        Raises:
            CanRefused: The command was ignored or lost.
            CanUnreachable: The bus is gone, or no answer came within `timeout_s`.
        """
        return self._command("LoadCommand", _load_command(False, LoadMode.CURRENT, 0))

    def set_cooling(self, power_kw: float) -> Reading:
        """Command the heat that the building's fuel cell gives to the room.

        Args:
            power_kw: The heat to take from the stack, in kW.

        Returns:
            The status after the command was accepted.

        Raises:
            ValueError: The value does not fit its signal in the DBC.
            CanRefused: The command was ignored or lost, or this is not the building's fuel cell.
            CanUnreachable: The bus is gone, or no answer came within `timeout_s`.
        """
        return self._command("CoolingCommand", {"Power": power_kw})

    def _await_echoes(self) -> None:
        deadline = self._link.now_s() + self.timeout_s
        missing = {"FuelCellStatus", "LoadStatus"}
        missing |= self._latest.keys() & {"CoolingStatus"}
        ask_at = 0.0
        while missing or "FuelCellDetail" not in self._latest:
            if (now := self._link.now_s()) >= deadline:
                raise CanUnreachable(f"no answer from the fuel cell and the load on {self._link.name}")
            if now >= ask_at:
                self._send("StatusRequest", {"Counter": self._request})
                ask_at = now + _ASK_AGAIN_S
            name = self._receive(min(deadline, ask_at) - now)
            if name in missing and self._latest[name]["RequestEcho"] == self._request:
                missing.remove(name)

    def _command(self, name: str, values: dict[str, float]) -> Reading:
        status = _STATUS_OF_COMMAND[name]
        if status not in self._latest:
            self.read()
        if status not in self._latest:
            raise CanRefused(f"{name} is only for the building's fuel cell, which sends {status}")
        last = self._unconfirmed.get(name, int(self._latest[status]["CommandEcho"]))
        counter = (last + 1) % codec.COUNTER_MODULUS
        self._send(name, values | {"Counter": counter})
        self._unconfirmed[name] = counter
        reading = self.read()
        if self._latest[status]["CommandEcho"] != counter:
            raise CanRefused(f"{name} was ignored: {values}")
        return reading

    def _send(self, name: str, values: Mapping[str, float]) -> None:
        self._link.send(shifted(codec.encode(name, values), self._address))

    def _receive(self, timeout_s: float) -> str | None:
        """Store the next frame and return its name: "" for a foreign or damaged frame, and None if none comes."""
        if (frame := self._link.receive(timeout_s)) is None:
            return None
        frame = shifted(frame, -self._address)
        try:
            if name := codec.message_name(frame):
                self._latest[name] = codec.decode(name, frame)
        except codec.BadFrame:
            return ""
        return name or ""


def send_with_retries(send: Callable[[], object]) -> None:
    """Send a command again while the status shows that it has not arrived.

    Args:
        send: Sends the command, such as `bus.open_load`.

    Raises:
        CanRefused: The last of twelve tries was lost or ignored too.
    """
    for _ in range(_TRIES - 1):
        with suppress(CanRefused):
            send()
            return
    send()


def _load_command(input_on: bool, mode: LoadMode, setpoint: float) -> dict[str, float]:
    setpoints = {signal: setpoint if kind is mode else 0 for kind, signal in _SETPOINTS.items()}
    return {"Remote": 1, "InputOn": int(input_on), "Mode": mode.value, **setpoints}
