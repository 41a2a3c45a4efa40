"""The emulated electrolyzer behind a vendor's interface, with settings whose change may be begun and then committed."""

import math
from collections.abc import Callable, Mapping

from plc_emulator.devices.electrolyzer import Electrolyzer, give_command, power_at_kw, restart_plc
from plc_emulator.logic.sequencer import hold_setpoint
from plc_emulator.logic.states import RUNNING, Command, State
from plc_emulator.logic.watchdog import feed_watchdog
from plc_emulator.modbus.point import Table
from plc_emulator.modbus.refusals import ExceptionCode, Refused, Unreachable
from plc_emulator.modbus.unit import ServedDevice, Values
from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.profile import names
from plc_emulator.profile.interface import Interface
from plc_emulator.profile.setpoint import Setpoint
from plc_emulator.served.electrolyzer import HOTTEST_SETTING_C, ServedElectrolyzer

_ORDERED = (("restart_bar", "standby_bar"), ("cooling_off_c", "cooling_on_c"))  # the first must be below the second
_LONGEST_S = 1e9

_AT_REST = dict.fromkeys(names.COMMANDS, 0.0)


class Settings:
    """They outlast a reboot. If the profile has `settings_begin`, a write takes effect only with the commit."""

    def __init__(self, interface: Interface, device: Electrolyzer, setpoint: Setpoint) -> None:
        self._interface = interface
        self._device = device
        self._setpoint = setpoint
        self._needs_commit = "settings_begin" in interface.registers
        self._staged: dict[str, float] | None = None
        self._result = interface.commit_results.done
        self._wrong_address = 0
        self.failure: str | None = None  # why the last change had no effect, until someone takes it away
        cooling = device.cooling
        self._has_standby = math.isfinite(device.stop_bar)
        self.values: dict[str, float] = {
            "standby_bar": device.stop_bar if self._has_standby else 1.0,
            "restart_bar": device.restart_bar if self._has_standby else 0.0,
            "default_setpoint": setpoint.at_boot,
            "watchdog_s": device.sequencer.watchdog.timeout_s,
            "cooling_on_c": cooling.on_c,
            "cooling_off_c": cooling.off_c,
            "cooling_setpoint_c": cooling.setpoint_c,
        }

    @property
    def is_pending(self) -> bool:
        """Whether something has been written that still waits for its commit."""
        return bool(self._staged)

    def shown(self) -> dict[str, float]:
        """The settings and their status as a client reads them, by our names.

        While a change is open, what was written reads back.
        """
        status = (self._staged is not None, self._result, self._wrong_address)
        return self.values | (self._staged or {}) | dict(zip(names.SETTINGS_STATUS, status, strict=True))

    def require_valid(self, written: Mapping[str, float]) -> None:
        """Raises Refused for a wrong setting, unless it is the commit that judges them."""
        if not self._needs_commit and (wrong := self._first_wrong(_settings_in(written))):
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{wrong} cannot be {written[wrong]:g}")

    def write(self, written: Mapping[str, float]) -> None:
        """Take what concerns the settings from the values of one write."""
        if written.get("settings_begin"):
            self._begin()
        if changes := _settings_in(written):
            self._change(changes)
        if "settings_commit" in written:
            self._end(keeps=bool(written["settings_commit"]))

    def reboot(self) -> None:
        """An open change is lost, and the restarted PLC gets the stored settings."""
        self._staged = None
        self._apply()

    def _begin(self) -> None:
        if self._staged is None:
            self._staged = {}
        else:
            self._result = self._interface.commit_results.busy

    def _change(self, changes: dict[str, float]) -> None:
        if not self._needs_commit:
            self.values |= changes
            self._apply()
        elif self._staged is not None:
            self._staged |= changes
        else:
            for name in (name for name, value in changes.items() if value != self.values[name]):
                self.failure = f"{name} was written while no change of settings was open"

    def _end(self, keeps: bool) -> None:
        results = self._interface.commit_results
        staged = self._staged
        self._staged = None
        self._wrong_address = 0
        if staged is None:
            self._result = results.not_begun
            self.failure = "settings were committed, but no change had been begun" if keeps else self.failure
        elif keeps and (wrong := self._first_wrong(staged)):
            self._result = results.invalid
            self._wrong_address = self._interface.registers[wrong].address
            self.failure = f"the commit failed, since {wrong} cannot be {staged[wrong]:g}"
        else:
            self._result = results.done
            self.values |= staged if keeps else {}
            self._apply()

    def _first_wrong(self, changes: Mapping[str, float]) -> str | None:
        """By address."""
        registers = self._interface.registers
        values = self.values | dict(changes)
        wrong = {name for pair in _ORDERED if not values[pair[0]] < values[pair[1]] for name in pair}
        for name, value in changes.items():
            register = registers[name]
            most = HOTTEST_SETTING_C if name.endswith("_c") else _LONGEST_S
            if not max(register.min or 0, 0) <= value <= min(most if register.max is None else register.max, most):
                wrong.add(name)
        if not self._setpoint.admits(values["default_setpoint"]):
            wrong.add("default_setpoint")
        return min(wrong & changes.keys(), key=lambda name: registers[name].address, default=None)

    def _apply(self) -> None:
        device = self._device
        values = self.values
        watchdog = device.sequencer.watchdog
        if watchdog.timeout_s != values["watchdog_s"]:
            watchdog.timeout_s = values["watchdog_s"]
            feed_watchdog(watchdog)
        for key in ("on_c", "off_c", "setpoint_c"):
            setattr(device.cooling, key, values[f"cooling_{key}"])
        if self._has_standby:
            device.stop_bar = values["standby_bar"]
            device.restart_bar = values["restart_bar"]


def _settings_in(written: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in written.items() if name in names.SETTINGS}


class ServedProfile(ServedDevice):
    """An emulated electrolyzer that follows a vendor's rules.

    If the vendor's setpoint cannot be zero, the setpoint is held back from the PLC while the device is stopped.
    """

    def __init__(
        self, device: Electrolyzer, own: ServedElectrolyzer, parameters: ElectrolyzerParameters, interface: Interface
    ) -> None:
        self._device = device
        self._own = own
        self._interface = interface
        self._setpoint = Setpoint(interface, parameters)
        device.stops_on_watchdog = not self._setpoint.can_be_zero
        self.settings = Settings(interface, device, self._setpoint)
        self.on_written: Callable[[Values], None] = lambda values: None  # after each accepted write
        self._silent_until_s = 0
        self._stored: dict[str, float] = {}  # what was written to the registers that only read back
        self._boot()

    def admit(self, table: Table, is_write: bool) -> None:
        """It hangs up while it reboots."""
        if self._device.time_s < self._silent_until_s:
            raise Unreachable

    def values(self) -> Values:
        """Those behind our own table, with the vendor's number for the state, and what only a profile has."""
        own = self._own.values()
        values = _AT_REST | own | self._counters() | self.settings.shown() | self._stored
        values["state"] = self._interface.state_number(State(int(own["state"])), bool(own["tank_full"]))
        values["fault"] = own["state"] == State.FAULT
        values["producing"] = own["power_dc_kw"] > 0
        if self._setpoint.can_be_zero and not own[names.POWER_SETPOINT]:
            values[self._setpoint.name] = 0.0  # as after the watchdog
        return values

    def meaning(self, values: Values) -> Values:
        """A command is 0 or 1. A setpoint in another unit also counts as the power that it takes at present."""
        meant = values | {name: float(bool(values[name])) for name in values.keys() & _AT_REST.keys() - {"heartbeat"}}
        if (value := values.get(self._setpoint.name)) is not None:
            meant[names.POWER_SETPOINT] = self._power_kw(value)
        return meant

    def write(self, values: Values) -> None:
        """Check a write by the profile's rules, and apply it."""
        self._require_valid(values)
        self.settings.write(values)
        self.on_written(values)
        self._stored |= {name: value for name, value in values.items() if self._reads_back(name)}
        commands = _commands(values)
        for command in commands:
            give_command(self._device, command)
        if self._setpoint.name in values or (commands and not self._setpoint.can_be_zero):
            self._pass_setpoint_on()
        heartbeats = {"setpoint": self._setpoint.name in values, "register": "heartbeat" in values, "any_write": True}
        if heartbeats.get(self._interface.heartbeat):
            feed_watchdog(self._device.sequencer.watchdog)
        if values.get("reboot"):
            self._silent_until_s = self._device.time_s + self._interface.reboot_s
            self.restart()

    def make_safe(self) -> None:
        """Stop a device that a zero setpoint would not stop in reality."""
        if not self._setpoint.can_be_zero:
            give_command(self._device, Command.STOP)

    def restart(self) -> None:
        """The PLC starts afresh, in state off and with its stored settings."""
        restart_plc(self._device)
        self.settings.reboot()
        self._boot()

    def _boot(self) -> None:
        registers = self._interface.registers.items()
        self._stored = {name: each.value_of(float(each.value or 0)) for name, each in registers if each.writable}
        self._stored[self._setpoint.name] = self.settings.values["default_setpoint"]
        self._pass_setpoint_on()

    def _counters(self) -> Values:
        device = self._device
        totals = device.totals
        return {
            "uptime_s": device.time_s - device.booted_s,
            "run_s": totals.run_s,
            "starts": totals.starts,
            "h2_total_nm3": totals.h2_kwh / device.parameters.hydrogen.kwh_per_nm3,
            "energy_dc_kwh": totals.energy_dc_kwh,
            "energy_ac_kwh": totals.energy_ac_kwh,
        }

    def _reads_back(self, name: str) -> bool:
        return name in (self._setpoint.name, "heartbeat") or self._interface.registers[name].writable

    def _require_valid(self, values: Mapping[str, float]) -> None:
        registers = self._interface.registers
        setpoint = self._setpoint
        if (value := values.get(setpoint.name)) is not None and not setpoint.admits(value):
            problem = f"{setpoint.name} takes {setpoint.least:g} to {setpoint.most:g}, and not {value:g}"
            raise Refused(ExceptionCode.ILLEGAL_VALUE, problem)
        for name, value in values.items():
            register = registers[name]
            low = -math.inf if register.min is None else register.min
            high = math.inf if register.max is None else register.max
            if not math.isfinite(value) or (register.writable and not low <= value <= high):
                raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{name} cannot be {value:g}")
        self.settings.require_valid(values)

    def _pass_setpoint_on(self) -> None:
        sequencer = self._device.sequencer
        applies = self._setpoint.can_be_zero or sequencer.state in RUNNING
        value = self._stored[self._setpoint.name] if applies else 0.0
        hold_setpoint(sequencer, self._power_kw(value), self._setpoint.current_a(value) or 0.0)

    def _power_kw(self, value: float) -> float:
        if (current_a := self._setpoint.current_a(value)) is not None:
            return power_at_kw(self._device, current_a)
        return self._setpoint.power_kw(value, self._device.highest_temperature_c)


def _commands(values: Mapping[str, float]) -> list[Command]:
    """Those in a write, in the order in which they act. So a stop wins over a start."""
    given = {
        Command.RESET: values.get("reset"),
        Command.START: values.get("start") or values.get("run"),
        Command.STOP: values.get("stop") or values.get("run") == 0,
    }
    return [command for command, is_given in given.items() if is_given]
