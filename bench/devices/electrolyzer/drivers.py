"""What stands behind an electrolyzer: the interface of a driver, and the emulator as one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from bench.core.checks import Check, CheckResult
from bench.core.capabilities import ANY_REQUEST
from bench.core.errors import BadInput
from bench.core.mode import RunMode
from bench.devices.electrolyzer.cautions import WriteRateWatch, protective_settings, settings_restored
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.needs import require_registers
from plc_emulator.electrolyzer import Electrolyzer, Second
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.profile.interface import Interface
from plc_emulator.profile.names import POWER_SETPOINT
from plc_emulator.profile.served import ServedProfile
from plc_emulator.served.electrolyzer import electrolyzer_unit
from plc_emulator.tables import CLOCK


class Driver(Protocol):
    """Runs an electrolyzer for one second at a time, and shows it to controllers as a Modbus unit."""

    unit: TableUnit
    due: str | None  # the register that a controller must write in every period, if it may write any
    hidden: Mapping[str, str]  # the checks that cannot be judged, each with the reason
    unknown_flags: Sequence[str]  # the signals that it does not publish, and that a `Second` cannot mark with NaN

    @property
    def latest(self) -> Second:
        """The last second that has ended."""

    @property
    def is_working(self) -> bool:
        """At this moment, which may lie within a second."""

    def produce(self) -> tuple[float, float]:
        """Begin a second. Returns the AC power and the hydrogen, in kW."""

    def finish(self, stored_kw: float, served_kw: float) -> Second:
        """End it, with what the line took from the electrolyzer and gave to the consumers."""

    def voltages_v(self) -> tuple[float, ...]:
        """Of each stack, in the last second."""

    def make_safe(self) -> list[str]:
        """Zero the setpoint. Returns notes for the user."""

    def checks(self) -> list[CheckResult]:
        """On the connection to the device."""

    def cautions(self, time_s: int) -> list[CheckResult]:
        """On what was written to the device."""

    def close(self) -> None:
        """End any connection."""


class EmulatedDriver:
    """The emulator, behind our register map."""

    due: str | None = POWER_SETPOINT
    hidden: Mapping[str, str] = {}
    unknown_flags: Sequence[str] = ()

    def __init__(self, setup: ElectrolyzerSetup, emulator: Electrolyzer) -> None:
        self.emulator = emulator
        self.emulator.gas = setup.new_gas()
        self._found_settings = protective_settings(self.emulator)
        self.unit = electrolyzer_unit(self.emulator, setup.unit_id)

    @property
    def latest(self) -> Second:
        """The last second that has ended."""
        return self.emulator.latest

    @property
    def is_working(self) -> bool:
        """Whether it takes power, or has a setpoint, at this moment."""
        return self.emulator.latest.power_dc_kw > 0 or self.emulator.sequencer.setpoint_kw > 0

    def produce(self) -> tuple[float, float]:
        """Begin a second. Returns the AC power and the hydrogen, in kW."""
        return self.emulator.produce()

    def finish(self, stored_kw: float, served_kw: float) -> Second:
        """End the second, with what the line took from the electrolyzer and gave to the consumers."""
        return self.emulator.finish(stored_kw, served_kw)

    def voltages_v(self) -> tuple[float, ...]:
        """The voltage of each stack in the last second."""
        return self.emulator.voltages_v()

    def make_safe(self) -> list[str]:
        """Zero the setpoint. Returns notes for the user."""
        self.emulator.make_safe()
        return []

    def checks(self) -> list[CheckResult]:
        """None, since there is no connection that could fail."""
        return []

    def cautions(self, time_s: int) -> list[CheckResult]:
        """The caution on protective settings."""
        return [settings_restored(self._found_settings, protective_settings(self.emulator), time_s)]

    def close(self) -> None:
        """There is nothing to release."""

    def restart(self) -> None:
        """The PLC starts afresh."""
        self.emulator.restart()


class ProfileDriver(EmulatedDriver):
    """The emulator, behind a vendor's interface."""

    def __init__(self, setup: ElectrolyzerSetup, interface: Interface, emulator: Electrolyzer, mode: RunMode) -> None:
        """Raises BadInput if the profile lacks what the run needs."""
        super().__init__(setup, emulator)
        if setup.unit_id == CLOCK.unit_id:
            raise BadInput(f"{setup.profile}: to be served, it needs a unit_id other than the clock's.")
        require_registers(setup, commanded=True, built_in_controller=mode.built_in_controller)
        self._served = ServedProfile(self.emulator, interface)
        self.unit = TableUnit(replace(interface.table, sensors=self.unit.table.sensors), self._served, setup.unit_id)
        self.due = {"setpoint": POWER_SETPOINT, "register": "heartbeat"}.get(interface.heartbeat, ANY_REQUEST)
        self._write_rate = WriteRateWatch(interface)
        self._served.on_written = lambda names: self._write_rate.written(self.emulator.time_s, names)
        self._has_commit = "settings_commit" in interface.registers
        self._settings_taken = Check("settings_taken", "Each change of settings is begun, valid and committed")

    def finish(self, stored_kw: float, served_kw: float) -> Second:
        settings = self._served.settings
        self._settings_taken.expect(self.emulator.time_s, settings.failure)
        settings.failure = None
        second = self.emulator.finish(stored_kw, served_kw)
        self._served.end_second(second)
        return second

    def make_safe(self) -> list[str]:
        if self._served.settings.is_pending:
            self._settings_taken.violate(self.emulator.time_s, "a change of settings was still open at the end")
        self._served.make_safe()
        return super().make_safe()

    def checks(self) -> list[CheckResult]:
        return [self._settings_taken.result()] if self._has_commit else []

    def cautions(self, time_s: int) -> list[CheckResult]:
        return [*super().cautions(time_s), self._write_rate.result()]

    def restart(self) -> None:
        self._served.restart()
