"""A user's DBC and its map, checked against each other, and our commands as the values of its signals, and back."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from cantools.database import Database, Message, Signal
from cantools.database.errors import Error as CantoolsError

from can_bus.foreign.can_map import (
    CELL_COMMANDS,
    LOAD_COMMANDS,
    SETPOINTS,
    CanMap,
    Codes,
    DbcError,
    MapError,
    MessageKeys,
    is_quantity,
    require_known,
    suggestion,
)
from can_bus.foreign.message import ForeignMessage, ForeignSignal, usual_marks
from can_bus.frames import REPORTED, FuelCellState, LoadMode, Request, Trip
from can_bus.load import LoadSetting

_FLAGS = ("fc_reset", "load_cmd_on", "load_cmd_remote")

_NEEDED_STATES = (FuelCellState.OFF, FuelCellState.RUNNING, FuelCellState.PURGING, FuelCellState.FAULT)


class Untranslatable(ValueError):
    """A command that the other protocol has no way to say."""


class Commands:
    """All values are by the names under the map's `[commands]`."""

    def __init__(self, can_map: CanMap, signals: Mapping[str, ForeignSignal]) -> None:
        """Raises MapError."""
        self._paths = can_map.commands
        self._signals = signals
        self.load_modes = [mode for mode, name in SETPOINTS.items() if name in self._paths]
        self._require_complete()
        self.requests = Codes("requests", can_map.requests, list(Request))
        self.requests.require(Request.STOP, Request.RUN)
        self.modes = Codes("modes", can_map.modes, list(SETPOINTS))
        if "load_cmd_mode" in self._paths:
            self.modes.require(*self.load_modes)

    def request_values(self, request: Request) -> dict[str, float]:
        """A kill is sent as a stop if the device has none. Raises Untranslatable."""
        resets = request is Request.RESET
        if resets and Request.RESET not in self.requests.numbers and "fc_reset" not in self._paths:
            raise Untranslatable("the map has no reset")
        return {"fc_request": self.requests.theirs(request, Request.STOP), "fc_reset": resets}

    def request_in(self, values: Mapping[str, float], in_fault: bool) -> Request:
        """A reset flag counts only in a fault, so that it does not stop a running fuel cell. Raises Untranslatable."""
        number = self._given(values, "fc_request")
        if (request := self.requests.ours(number)) is None:
            raise Untranslatable(f"its request {number:g} is not in the map")
        return Request.RESET if self._flag(values, "fc_reset", default=False) and in_fault else request

    def load_values(self, setting: LoadSetting) -> dict[str, float]:
        """An open load has all setpoints at zero. Raises Untranslatable."""
        values: dict[str, float] = dict.fromkeys(SETPOINTS.values(), 0.0)
        if setting.input_on:
            if setting.mode not in self.load_modes:
                raise Untranslatable(f"the map has no setpoint of {setting.mode.name.lower()}")
            name = SETPOINTS[setting.mode]
            values[name] = setting.current_a if setting.mode is LoadMode.CURRENT else setting.power_kw
            if not self._signals[name].can_carry(values[name]):
                raise Untranslatable(f"{name} = {values[name]:g} does not fit {self._paths[name]}")
        if "load_cmd_mode" in self._paths:
            values["load_cmd_mode"] = self.modes.theirs(setting.mode, *self.load_modes)
        return values | {"load_cmd_on": setting.input_on, "load_cmd_remote": setting.remote}

    def load_in(self, values: Mapping[str, float]) -> LoadSetting:
        """Without a switch, the input is closed while the setpoint is not zero. Raises Untranslatable."""
        remote = self._flag(values, "load_cmd_remote", default=True)
        if not self._flag(values, "load_cmd_on", default=True):
            return LoadSetting(remote)
        mode: LoadMode | None = self.load_modes[0]
        if "load_cmd_mode" in values:
            mode = self.modes.ours(self._given(values, "load_cmd_mode"))
        if mode is None or mode not in self.load_modes:
            raise Untranslatable(f"its mode {values['load_cmd_mode']:g} has no setpoint in the map")
        setpoint = self._given(values, SETPOINTS[mode])
        input_on = "load_cmd_on" in values or setpoint != 0
        if mode is LoadMode.CURRENT:
            return LoadSetting(remote, input_on, mode, current_a=setpoint)
        return LoadSetting(remote, input_on, mode, power_kw=setpoint)

    def _given(self, values: Mapping[str, float], name: str) -> float:
        if math.isnan(value := values[name]):
            raise Untranslatable(f"{self._paths[name]} is marked as not available, or is out of its range")
        return value

    def _flag(self, values: Mapping[str, float], name: str, default: bool) -> bool:
        if name not in values:
            return default
        if (value := self._given(values, name)) not in (0, 1):
            raise Untranslatable(f"{self._paths[name]} is {value:g}, and not 0 or 1")
        return value == 1

    def _require_complete(self) -> None:
        paths = self._paths
        if "fc_request" not in paths:
            raise MapError("commands", "fc_request is missing. Map it to the signal that starts and stops")
        if not self.load_modes:
            raise MapError("commands", "the load has no setpoint. Map load_cmd_a or load_cmd_kw")
        if len(self.load_modes) > 1 and "load_cmd_mode" not in paths:
            raise MapError("commands", "with two setpoints, load_cmd_mode must say which one applies")
        for name in (SETPOINTS[mode] for mode in self.load_modes):
            low, high = self._signals[name].span
            if not low <= 0 < high:
                raise MapError(f"commands.{name}", f"it must reach from zero upward, but spans {low:g} to {high:g}")
        for name in (name for name in _FLAGS if name in paths):
            if not all(map(self._signals[name].can_carry_exactly, (0, 1))):
                raise MapError(f"commands.{name}", f"{paths[name]} must take 0 for no and 1 for yes")
        for name, path in paths.items():
            first = next(other for other in paths if paths[other] == path)
            if first != name:
                raise MapError(f"commands.{name}", f"{path} is already used as {first}. Give it one use")
        for group in (CELL_COMMANDS, LOAD_COMMANDS):
            first, *others = (name for name in group if name in paths)
            for name in others:
                if paths[name].partition(".")[0] != paths[first].partition(".")[0]:
                    raise MapError(f"commands.{name}", f"it must be in the same message as {first}")


class ForeignProtocol:
    """The messages that the device sends, those that it takes, and the meaning of its codes."""

    def __init__(self, database: Database, can_map: CanMap, strict: bool = True) -> None:
        """Unless it is `strict`, the DBC's ranges are not applied, its signals may overlap, and flags may have scales.

        Raises MapError or DbcError.
        """
        _require_usable_names(database, can_map, strict)
        self.paths = can_map.signals | can_map.commands  # the `Message.Signal` for each of our names
        self._map = can_map
        self._strict = strict
        used = dict.fromkeys([*(path.partition(".")[0] for path in self.paths.values()), *can_map.messages])
        messages = [self._message(database, database.get_message_by_name(name)) for name in used]
        self.signals = {name: signal for message in messages for name, signal in message.signals.items()}
        self.command_messages = _of_the_controller(messages, can_map)
        self.status_messages = [message for message in messages if message not in self.command_messages]

        self.states = Codes("states", can_map.states, list(FuelCellState))
        if "fc_state" in self.signals:
            self.states.require(*_NEEDED_STATES, may_be_empty=True)
        self.trips = Codes("trips", can_map.trips, [trip for trip in Trip if trip], shared=True)
        if self.trips.ours(0):
            raise MapError("trips", "0 means that there is no trip. Give other numbers")
        self.commands = Commands(can_map, self.signals) if can_map.commands else None

    def require_servable(self) -> Commands:
        """Raises MapError or DbcError unless the emulator can stand behind this protocol."""
        commands = self._require_commands()
        _require_cyclic(self.status_messages)
        if "fc_state" in self.signals:
            self.states.require(*_NEEDED_STATES)
        if self.trips.numbers:
            self.trips.require(*(trip for trip in Trip if trip))
        self._require_codes_fit("fc_state", self.states)
        self._require_codes_fit("fc_trip", self.trips)
        return commands

    def require_drivable(self) -> Commands:
        """Raises MapError or DbcError unless the bench can command a real device through this protocol."""
        commands = self._require_commands()
        _require_cyclic(self.command_messages)
        if "fc_state" not in self.signals:
            raise MapError("signals", "fc_state is missing. The bench needs it to see that the fuel cell has stopped")
        return commands

    def _require_commands(self) -> Commands:
        if self.commands is None:
            raise MapError("commands", "this run needs the table, with fc_request and a setpoint for the load")
        for message in self.command_messages:
            message.require_sendable()
        self._require_codes_fit("fc_request", self.commands.requests)
        self._require_codes_fit("load_cmd_mode", self.commands.modes)
        return self.commands

    def _require_codes_fit(self, name: str, codes: Codes[Any]) -> None:
        for member, numbers in codes.numbers.items() if name in self.signals else ():
            if not self.signals[name].can_carry_exactly(numbers[0]):
                raise MapError(f"{codes.table}.{member.name.lower()}", f"{self.paths[name]} cannot be {numbers[0]}")

    def _message(self, database: Database, message: Message) -> ForeignMessage:
        if self._strict:
            _require_sound(database, message)
        keys = self._map.messages.get(message.name, MessageKeys())
        signals = {}
        for name, path in self.paths.items():
            message_name, _, signal_name = path.partition(".")
            if message_name == message.name:
                signals[name] = self._signal(name, message.get_signal_by_name(signal_name), keys)
        return ForeignMessage(message, keys, signals)

    def _signal(self, name: str, signal: Signal, keys: MessageKeys) -> ForeignSignal:
        marks = keys.not_available.get(signal.name, usual_marks(signal) if is_quantity(name) else [])
        scale = self._map.scales.get(name, 1)
        return ForeignSignal(signal, marks, scale, self._map.offsets.get(name, 0), bounded=self._strict)


def _require_usable_names(database: Database, can_map: CanMap, strict: bool) -> None:
    require_known("signals", can_map.signals, REPORTED)
    require_known("commands", can_map.commands, (*CELL_COMMANDS, *LOAD_COMMANDS))
    require_known("messages", can_map.messages, [message.name for message in database.messages])
    mapped = can_map.signals | can_map.commands
    for table, given in (("scales", can_map.scales), ("offsets", can_map.offsets)):
        require_known(table, given, [name for name in mapped if is_quantity(name) or not strict])
    for name in (name for name, scale in can_map.scales.items() if scale == 0):
        raise MapError(f"scales.{name}", "a scale cannot be 0")
    theirs = [f"{message.name}.{signal.name}" for message in database.messages for signal in message.signals]
    for table, paths in (("signals", can_map.signals), ("commands", can_map.commands)):
        for name, path in paths.items():
            if path not in theirs:
                hint = suggestion(path, theirs) if "." in path and theirs else "Write Message.Signal"
                raise MapError(f"{table}.{name}", f"{can_map.dbc} has no {path}. {hint}")
    if "fc_current_a" not in can_map.signals:
        raise MapError("signals", "fc_current_a is missing. Map it to a Message.Signal")


def _require_sound(database: Database, message: Message) -> None:
    """Only the messages in use are checked, since many DBCs have flaws in others."""
    for other in database.messages:
        same_id = (other.frame_id, other.is_extended_frame) == (message.frame_id, message.is_extended_frame)
        if other is not message and (same_id or other.name == message.name):
            raise DbcError(message.name, f"{other.name} has the same {'id' if same_id else 'name'}")
    names = [signal.name for signal in message.signals]
    for signal in message.signals:
        if signal.scale == 0:
            raise DbcError(message.name, f"{signal.name} has the factor 0", signal.name)
        if signal.start < 0:
            raise DbcError(message.name, f"{signal.name} starts outside of the frame", signal.name)
        if names.count(signal.name) > 1:
            raise DbcError(message.name, f"it has two signals named {signal.name}", signal.name)
    try:
        message.refresh(strict=True)
    except CantoolsError as error:
        raise DbcError(message.name, str(error)) from error


def _require_cyclic(messages: Iterable[ForeignMessage]) -> None:
    for message in messages:
        message.require_sendable()
        if not message.cycle_s:
            problem = "the DBC gives this message no GenMsgCycleTime, so the bench needs its cycle here"
            raise MapError(f"messages.{message.name}.cycle_s", problem)


def _of_the_controller(messages: list[ForeignMessage], can_map: CanMap) -> list[ForeignMessage]:
    """The messages with a command, and those with none of our signals that the DBC gives the same sender."""
    commanding = [message for message in messages if message.signals.keys() & can_map.commands]
    reporting = [message for message in messages if message.signals.keys() & can_map.signals]
    for message in (message for message in commanding if message in reporting):
        name = next(name for name in message.signals if name in can_map.commands)
        raise MapError(f"commands.{name}", f"{message.name} is also under [signals], but only one side can send it")
    controllers = {sender for message in commanding for sender in message.senders}
    controllers -= {sender for message in reporting for sender in message.senders}
    return commanding + [message for message in messages if not message.signals and message.senders & controllers]
