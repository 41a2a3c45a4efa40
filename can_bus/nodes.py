"""The two nodes of our own DBC, and the emulated fuel cell and load that may stand behind them.

Frames go in and out; there is no I/O.
"""

import math
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from can_bus import codec
from can_bus.frames import SENSORS, SENT_BY, Frame, LoadMode, Request, shifted
from can_bus.fuel_cell import FuelCellUnit, command_cell
from can_bus.load import DcLoad, LoadSetting, command_load

COMMANDS = ("FuelCellCommand", "LoadCommand")
Status = dict[str, float]  # by the names in `states.REPORTED`. What is not known is NaN


@dataclass
class Inbox:
    """A command is stale if its counter repeats the last accepted one, or lags it by up to half the range.

    Any counter is fresh at first, and once the node's time-out has passed.
    """

    timeout_ticks: float
    modulus: int
    accepted_at: int | None = None
    echo: int = 0  # the counter of the last accepted command
    rejected: int = 0

    def staleness(self, counter: int, tick: int) -> str | None:
        """The reason to ignore a command with this counter, if there is one."""
        if self.accepted_at is None or tick - self.accepted_at >= self.timeout_ticks:
            return None
        if 0 < (counter - self.echo) % self.modulus <= self.modulus // 2:
            return None
        return f"its counter {counter} is stale after {self.echo}"

    def accept(self, counter: int, tick: int) -> None:
        """The command has taken effect."""
        self.echo = counter
        self.accepted_at = tick


@dataclass(frozen=True)
class Received:
    """A command and its fate. `refusal` is None if it took effect."""

    message: str
    frame: Frame
    values: dict[str, float]
    refusal: str | None
    translation: tuple[Frame, ...] | None = None  # of a frame of a user's DBC: our frames that it was turned into


class OwnNodes(ABC):
    """Checks commands and writes status frames. Those pile up in `outbox`, for the owner to take away."""

    def __init__(self, heartbeat_s: float, load: DcLoad, cycle_s: float | None, address: int) -> None:
        """Without `cycle_s`, the nodes report only when they are asked.

        The `address` shifts the ids of all frames, so that several pairs can share a bus.
        """
        ticks_per_s = load.ticks_per_s
        self.load = load
        self.outbox: list[Frame] = []
        self.ticks = 0
        self.timeout_ticks = {
            "FuelCellCommand": heartbeat_s * ticks_per_s,
            "LoadCommand": load.parameters.watchdog_s * ticks_per_s,
        }
        self._address = address
        self._cycle_ticks = None if cycle_s is None else max(round(cycle_s * ticks_per_s), 1)
        self._request_echo = 0
        self._inboxes = {name: Inbox(ticks, codec.COUNTER_MODULUS) for name, ticks in self.timeout_ticks.items()}
        self._senders = {name: node for node, names in SENT_BY.items() for name in names}
        self._sent = Counter[str]()

    @abstractmethod
    def status(self) -> Status | None:
        """What the nodes would report now. None if they have nothing to report."""

    @abstractmethod
    def _request(self, request: Request) -> str | None:
        """Command the fuel cell. Returns the reason, if it refuses."""

    def _set_load(self, setting: LoadSetting) -> str | None:
        return command_load(self.load, setting)

    @property
    def ids(self) -> frozenset[tuple[int, bool]]:
        """The id of each frame that the nodes send or take, and whether it is extended."""
        messages = map(codec.database().get_message_by_name, (*self._senders, *self._inboxes, "StatusRequest"))
        return frozenset(
            shifted(Frame(each.frame_id, each.is_extended_frame, b""), self._address).id for each in messages
        )

    def is_own(self, frame: Frame) -> bool:
        """Whether only these nodes should be sending this frame."""
        return self._name_of(frame) in self._senders

    def sender_of(self, frame: Frame) -> str | None:
        """The name of the node that sends frames with this id."""
        return self._senders.get(self._name_of(frame) or "")

    def command_in(self, frame: Frame) -> str | None:
        """The name of the command that has this frame's id."""
        return name if (name := self._name_of(frame)) in self._inboxes else None

    def next_command(self, name: str, values: Mapping[str, float]) -> Frame:
        """A frame with a fresh counter. Raises ValueError if a value does not fit."""
        counter = (self._inboxes[name].echo + 1) % codec.COUNTER_MODULUS
        return shifted(codec.encode(name, {**values, "Counter": counter}), self._address)

    def receive(self, frame: Frame) -> Received | None:
        """Returns None for a frame that is no command."""
        name = self._name_of(frame)
        if name is None or name not in (*self._inboxes, "StatusRequest"):
            return None
        try:
            values = codec.decode(name, frame)
        except codec.BadFrame as error:
            return self._refuse(name, frame, str(error))
        counter = int(values.pop("Counter"))
        del values["Checksum"]
        if name == "StatusRequest":
            self._request_echo = counter
            self._report()
            return None
        inbox = self._inboxes[name]
        if refusal := inbox.staleness(counter, self.ticks) or self._apply(name, values):
            return self._refuse(name, frame, refusal)
        inbox.accept(counter, self.ticks)
        return Received(name, frame, values, None)

    def ticks_until_due(self) -> int:
        """How many ticks may pass before the next cyclic status."""
        return self._cycle_ticks - self.ticks % self._cycle_ticks if self._cycle_ticks else sys.maxsize

    def count_ticks(self, ticks: int) -> None:
        """So many ticks have passed, and no more than `ticks_until_due`. Report, if that is due."""
        self.ticks += ticks
        if self._cycle_ticks and self.ticks % self._cycle_ticks == 0:
            self._report()

    def _name_of(self, frame: Frame) -> str | None:
        return codec.message_name(shifted(frame, -self._address))

    def _apply(self, name: str, values: dict[str, float]) -> str | None:
        if name == "FuelCellCommand":
            return self._request(Request(int(values["Request"])))
        if values["Mode"] > max(LoadMode):
            return f"{values['Mode']} is no mode"
        switches = bool(values["Remote"]), bool(values["InputOn"]), LoadMode(int(values["Mode"]))
        return self._set_load(LoadSetting(*switches, values["Current"], values["Power"], values["Resistance"]))

    def _refuse(self, name: str, frame: Frame, reason: str) -> Received:
        if name in self._inboxes:
            self._inboxes[name].rejected += 1
        return Received(name, frame, {}, reason)

    def _report(self) -> None:
        if (status := self.status()) is None:
            return
        cell_inbox, load_inbox = (self._inboxes[name] for name in COMMANDS)
        self._send(
            "FuelCellDetail",
            Current=status["fc_current_a"],
            HydrogenUse=status["fc_h2_kw"],
            Cooling=status["fc_cooling_kw"],
            Starts=status["fc_starts"] % 256,
            Rejected=cell_inbox.rejected % 256,
        )
        self._send(
            "FuelCellStatus",
            State=status["fc_state"],
            Trip=status["fc_trip"],
            Temperature=status["fc_temperature_c"],
            Voltage=status["fc_voltage_v"],
            AllowedCurrent=(status["fc_allowed_a"] * 10 + 1e-9) // 1 / 10,
            CommandEcho=cell_inbox.echo,
            RequestEcho=self._request_echo,
        )
        self._send(
            "LoadStatus",
            Remote=status["load_remote"],
            InputOn=status["load_on"],
            Mode=self.load.setting.mode,
            WatchdogAlarm=status["load_watchdog_alarm"],
            Current=status["load_current_a"],
            Voltage=status["load_voltage_v"],
            Rejected=load_inbox.rejected % 256,
            CommandEcho=load_inbox.echo,
            RequestEcho=self._request_echo,
        )

    def _load_status(self, current_a: float, voltage_v: float) -> Status:
        """The load is wired straight to the stack, so it has the same readings."""
        return {
            "load_current_a": current_a,
            "load_voltage_v": voltage_v,
            "load_power_kw": current_a * voltage_v / 1000,
            "load_remote": int(self.load.setting.remote),
            "load_on": int(self.load.setting.input_on),
        }

    def _send(self, name: str, **values: float) -> None:
        """Our DBC has no mark for a value that is not known, so such a value is sent as zero."""
        known = {signal: 0 if math.isnan(value) else value for signal, value in values.items()}
        known["Counter"] = self._sent[name] % codec.COUNTER_MODULUS
        self._sent[name] += 1
        self.outbox.append(shifted(codec.encode(name, known, saturate=True), self._address))


class Nodes(OwnNodes):
    """The emulator behind our own DBC. Its owner advances it with `tick_cell`, and then calls `count_ticks`."""

    def __init__(
        self, fuel_cell: FuelCellUnit, load: DcLoad, cycle_s: float | None, cooled: bool = False, address: int = 0
    ) -> None:
        """Only a fuel cell that is `cooled` on command knows the two frames for that."""
        super().__init__(fuel_cell.parameters.trips.heartbeat_s, load, cycle_s, address)
        self.fuel_cell = fuel_cell
        self.distort: Callable[[int, dict[str, float]], dict[str, float]] = lambda time_s, readings: readings
        if cooled:
            self._inboxes["CoolingCommand"] = Inbox(self.timeout_ticks["FuelCellCommand"], codec.COUNTER_MODULUS)
            self._senders["CoolingStatus"] = "fuel_cell"

    def make_safe(self) -> None:
        """Open the load and stop the fuel cell."""
        command_load(self.load, LoadSetting())
        self._request(Request.STOP)

    def true_readings(self) -> dict[str, float]:
        """What the sensors would show without a fault."""
        cell = self.fuel_cell
        return dict(zip(SENSORS, (cell.current_a, cell.voltage_v, cell.temperature_c), strict=True))

    def status(self) -> Status:
        """The values that the nodes report, with any sensor fault."""
        cell = self.fuel_cell
        readings = self.distort(self.ticks // cell.ticks_per_s, self.true_readings())
        return {
            **readings,
            **self._load_status(readings["fc_current_a"], readings["fc_voltage_v"]),
            "fc_allowed_a": cell.allowed_a,
            "fc_state": cell.state,
            "fc_trip": cell.trip,
            "fc_h2_kw": cell.hydrogen_kw,
            "fc_cooling_kw": cell.cooling_w / 1000,
            "fc_starts": cell.starts,
            "load_watchdog_alarm": int(self.load.watchdog_alarm),
        }

    def _request(self, request: Request) -> None:
        command_cell(self.fuel_cell, request)

    def _apply(self, name: str, values: dict[str, float]) -> str | None:
        if name != "CoolingCommand":
            return super()._apply(name, values)
        self.fuel_cell.commanded_cooling_w = 1000 * values["Power"]
        return None

    def _report(self) -> None:
        if cooling := self._inboxes.get("CoolingCommand"):
            self._send(
                "CoolingStatus",
                Setpoint=self.fuel_cell.commanded_cooling_w / 1000,
                Power=self.fuel_cell.cooling_w / 1000,
                Rejected=cooling.rejected % 256,
                CommandEcho=cooling.echo,
                RequestEcho=self._request_echo,
            )
        super()._report()
