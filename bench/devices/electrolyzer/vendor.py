"""An emulated electrolyzer behind a vendor's interface, with the rules that this adds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bench.core.device import ANY_REQUEST
from bench.core.errors import BadInput
from bench.core.judge import Judge
from bench.core.labels import CheckLabel
from bench.core.mode import RunMode
from bench.devices.electrolyzer.cautions import WriteRateWatch
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.needs import require_registers
from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.profile.interface import Interface
from plc_emulator.profile.names import POWER_SETPOINT
from plc_emulator.profile.served import ServedProfile
from plc_emulator.served.electrolyzer import ServedElectrolyzer
from plc_emulator.tables import CLOCK

_SETTINGS_TAKEN = CheckLabel(
    "Settings committed",
    "Begin each change of settings, write values that the device allows, and commit the change.",
)


class VendorInterface:
    """Serves a profile's registers, and judges each write by the profile's rules."""

    def __init__(
        self, setup: ElectrolyzerSetup, interface: Interface, judge: Judge, write_rate: WriteRateWatch
    ) -> None:
        self._setup = setup
        self._interface = interface
        self._write_rate = write_rate
        rule = "Each change of settings is begun, valid and committed"
        has_commit = "settings_commit" in interface.registers
        self._taken = judge.check("settings_taken", _SETTINGS_TAKEN, rule) if has_commit else None

    def serve(
        self, emulator: Electrolyzer, own: ServedElectrolyzer, sensors: Sequence[str], mode: RunMode
    ) -> tuple[TableUnit, str]:
        """The unit, and what a controller must write to it in every period.

        Raises BadInput if the profile lacks what the run needs.
        """
        setup = self._setup
        if setup.unit_id == CLOCK.unit_id:
            raise BadInput(f"{setup.profile}: to be served, it needs a unit_id other than the clock's.")
        require_registers(setup, commanded=True, built_in_controller=mode.built_in_controller)
        self._emulator = emulator
        self.served = ServedProfile(emulator, own, setup.parameters, self._interface)
        self.served.on_written = self._judge_write
        unit = TableUnit(replace(self._interface.table, sensors=tuple(sensors)), self.served, setup.unit_id)
        return unit, {"setpoint": POWER_SETPOINT, "register": "heartbeat"}.get(self._interface.heartbeat, ANY_REQUEST)

    def make_safe(self) -> None:
        """Stop a device that a zero setpoint would not stop. The run is over, so no change of settings may be open."""
        if self._taken and self.served.settings.is_pending:
            self._taken.violate(self._emulator.time_s, "a change of settings was still open at the end")
        self.served.make_safe()

    def _judge_write(self, values: Mapping[str, float]) -> None:
        self._write_rate.written(values)
        settings = self.served.settings
        if self._taken and settings.failure:
            self._taken.violate(self._emulator.time_s, settings.failure)
        settings.failure = None
