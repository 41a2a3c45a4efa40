"""The two nodes of our own DBC, whatever stands behind them. Frames go in and out; there is no I/O."""

import math
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from can_bus import codec
from can_bus.frames import Frame, shifted
from can_bus.inbox import Inbox
from can_bus.load import DcLoad, LoadSetting, command_load
from can_bus.states import SENT_BY, LoadMode, Request

COMMANDS = ("FuelCellCommand", "LoadCommand")
Status = dict[str, float]  # by the names in `states.REPORTED`. What is not known is NaN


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
