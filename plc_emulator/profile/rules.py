"""What must fit together in a profile."""

import difflib
from collections.abc import Iterator, Mapping

from pydantic import ValidationError

from plc_emulator.modbus.point import WRITABLE_TABLES, Point
from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.profile import names
from plc_emulator.profile.interface import KEYS, CommitResults, Interface
from plc_emulator.profile.setpoint import Setpoint

_PAIRS = (("start", "stop"), ("settings_begin", "settings_commit"))
_ROUNDING = 1e-6


class Misfit(ValueError):
    """Something in a profile does not fit the rest. `key` is where it stands."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def verify(table: Mapping[str, object], parameters: ElectrolyzerParameters) -> None:
    """Raises Misfit for the first thing that is wrong in an interface for that electrolyzer."""
    interface = _parse(table)
    for name, register in interface.registers.items():
        _verify_name(name, register, parameters.stacks)
        for problem in _register_problems(interface, name, register):
            raise Misfit(f"registers.{name}", f"registers.{name}: {problem}")
    _verify_addresses(interface)
    _verify_states(interface)
    _verify_commands(interface, parameters)
    if interface.setpoint:
        _verify_setpoint(interface, parameters)


def _parse(table: Mapping[str, object]) -> Interface:
    try:
        return Interface.model_validate(table)
    except ValidationError as error:
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    place = [part for part in first["loc"] if isinstance(part, str) and part != "[key]"][:3]
    problem = first["msg"].removeprefix("Value error, ").replace("Input should be", "it must be")
    if first["type"] == "extra_forbidden":
        top = [*Interface.model_fields, "electrolyzer", "thermal_model", "initial"]
        known = (top, list(CommitResults.model_fields), KEYS)[len(place) - 1]
        problem = f"unknown key. Choose from {', '.join(known)}"
    elif first["type"] == "missing":
        problem = "it is missing"
    key = ".".join(place)
    raise Misfit(key, f"{key}: {problem}")


def _verify_name(name: str, register: Point, stacks: int) -> None:
    key = f"registers.{name}"
    known = names.all_names(stacks)
    is_their_own = register.value is not None or register.source or register.type == "codes"
    if name in known and (register.source or register.writable or register.type in ("text", "codes")):
        raise Misfit(key, f"{name} is one of our names. For a source, a text, codes or writable, choose another name")
    if name in known and register.value is not None and name not in names.SETPOINTS:
        raise Misfit(key, f"{name} is one of our names, and the emulator gives its value. Leave value out")
    for unknown in [*[name] * (not is_their_own), *filter(None, [register.source]), *register.codes]:
        if unknown not in known:
            close = difflib.get_close_matches(unknown, known, 1, 0.7)
            hint = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
            raise Misfit(key, f"we have no register named {unknown}. {hint} For a constant, give a value")
    for flag in (flag for flag in register.codes if not names.is_flag(flag)):
        raise Misfit(key, f"{flag} is no flag, so it cannot have an alarm code")


def _register_problems(interface: Interface, name: str, register: Point) -> Iterator[str]:
    if register.source and register.value is not None:
        yield "give either a source or a value"
    if register.source and register.source not in interface.registers and register.source in names.WRITABLE:
        yield f"its source is {register.source}, which the profile does not have"
    if register.command is not None and name not in names.PULSES:
        yield f"command is only for {', '.join(names.PULSES)}"
    if register.allows_zero and name not in names.SETPOINTS:
        yield "allows_zero is only for a setpoint"
    if not interface.is_writable(name):
        limits = (register.min, register.max, register.min_interval_s, register.most_per_h)
        if register.partial or not register.readable or any(limit is not None for limit in limits):
            yield (
                "min, max, min_interval_s, most_per_h, partial and readable are only for a register that can be written"
            )
        return
    if register.table not in WRITABLE_TABLES:
        yield "it is written, so its table must be holding or coil"
    if register.writable and (register.source or register.type in ("text", "codes")):
        yield "only a number with a value can be writable"
    if name in (*names.SETPOINTS, *names.SETTINGS) and (register.table != "holding" or register.bit is not None):
        yield f"{name} must be a whole holding register"
    functions = (5, 15) if register.table == "coil" else (6, 16) if register.words == 1 else (16,)
    if not set(functions) & set(interface.write_functions):
        yield f"it needs function {' or '.join(map(str, functions))}, which write_functions lacks"


def _verify_addresses(interface: Interface) -> None:
    """Commands may share a register, if each has a value of its own."""
    owners: dict[tuple[str, int, int], list[str]] = {}
    for name, register in interface.registers.items():
        for address in register.addresses:
            for bit in range(16) if register.bit is None else [register.bit]:
                others = owners.setdefault((register.table, address, bit), [])
                for other in others:
                    commands = {register.command, interface.registers[other].command}
                    if None in commands or len(commands) == 1:
                        raise Misfit(f"registers.{name}", f"{other} and {name} both use address {address}: move one")
                others.append(name)


def _verify_states(interface: Interface) -> None:
    numbers = [number for theirs in interface.states.values() for number in set(theirs)]
    if len(set(numbers)) < len(numbers):
        raise Misfit("states", "a number stands under two states: keep it under one")
    shows_state = any((register.source or name) == "state" for name, register in interface.registers.items())
    if shows_state and not {"on", "fault"} <= interface.states.keys():
        raise Misfit("states", "a state register needs [states], with their numbers for at least on and fault")


def _verify_commands(interface: Interface, parameters: ElectrolyzerParameters) -> None:
    registers = interface.registers
    for pair in _PAIRS:
        for name, other in (pair, pair[::-1]):
            if name in registers and other not in registers:
                raise Misfit(f"registers.{name}", f"{name} needs a register named {other} too")
    if "run" in registers and "start" in registers:
        raise Misfit("registers.run", "give either run, or start and stop")
    if (interface.heartbeat == "register") != ("heartbeat" in registers):
        raise Misfit("heartbeat", 'heartbeat = "register" and a register named heartbeat go together')
    if interface.heartbeat == "none" and ("watchdog_s" in registers or parameters.sequence.watchdog_s):
        raise Misfit("heartbeat", "with no heartbeat there can be no watchdog_s. Say what feeds the watchdog")
    for name in ("standby_bar", "restart_bar"):
        if name in registers and parameters.standby.stop_bar is None:
            raise Misfit(f"registers.{name}", f"{name} needs electrolyzer.standby.stop_bar and restart_bar")


def _verify_setpoint(interface: Interface, parameters: ElectrolyzerParameters) -> None:
    first, *others = (name for name in interface.registers if name in names.SETPOINTS)
    if others:
        raise Misfit(f"registers.{others[0]}", f"{first} and {others[0]} are both setpoints: keep one")
    setpoint = Setpoint(interface, parameters)
    key = f"registers.{first}"
    for limit in (setpoint.register.min, setpoint.register.max):
        if limit is not None and not 0 <= limit <= setpoint.device_most * (1 + _ROUNDING):
            cure = "Correct it, or the size under [electrolyzer]"
            raise Misfit(key, f"{first}: {limit:g} is outside the device's 0 to {setpoint.device_most:g}. {cure}")
    if not setpoint.can_be_zero and not interface.takes("stop"):
        raise Misfit(key, f"{first} cannot be zero, so nothing could stop the device. Add run, or start and stop")
    if setpoint.register.value is not None and not setpoint.admits(setpoint.at_boot):
        raise Misfit(key, f"{first}: its value is outside its min and max")
