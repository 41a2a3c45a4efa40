"""A device's settings, and a change of them that is begun and then committed."""

import math
from collections.abc import Mapping

from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.logic.watchdog import feed_watchdog
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.profile import names
from plc_emulator.profile.interface import Interface
from plc_emulator.profile.setpoint import Setpoint
from plc_emulator.served.electrolyzer import HOTTEST_SETTING_C

_ORDERED = (("restart_bar", "standby_bar"), ("cooling_off_c", "cooling_on_c"))  # the first must be below the second
_LONGEST_S = 1e9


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
