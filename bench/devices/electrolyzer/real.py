"""A real electrolyzer as a driver."""

import math
from collections.abc import Mapping, Sequence

from bench.core.checks import Check, CheckResult
from bench.core.errors import BadInput
from bench.core.mode import RunMode
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.needs import hidden_checks, require_registers
from bench.devices.electrolyzer.wear import under_load
from bench.devices.electrolyzer.wire import device_connection
from bench.devices.tank.line import HydrogenLine
from plc_emulator.client import PlcError
from plc_emulator.electrolyzer import Second
from plc_emulator.external import ExternalElectrolyzer, possible_ranges
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.poller import Poller
from plc_emulator.profile.names import POWER_SETPOINT
from plc_emulator.profile_link import ProfileLink, known_names
from plc_emulator.tables import stack_names

_POLLS_PER_PLANT_S = 2
_SHORTEST_POLL_S = 0.005


class RealDriver:
    """A real device, polled through its profile. It brings its own tank, whose level it reports."""

    is_working = True  # it is known only by the second

    def __init__(self, setup: ElectrolyzerSetup, line: HydrogenLine, mode: RunMode) -> None:
        """Raises BadInput if the device may not take part, or does not answer."""
        settings = setup.real
        assert settings.address
        assert setup.interface
        speed = mode.permit_external(setup.real_table)
        require_registers(setup, mode.allow_writes, mode.built_in_controller)
        self.hidden: Mapping[str, str] = hidden_checks(setup)

        interval_s = max(1 / speed / _POLLS_PER_PLANT_S, _SHORTEST_POLL_S)
        try:
            connection = device_connection(settings, setup.interface, setup.real_table)
            link = ProfileLink(connection, setup.interface, setup.plant, line.pool.parameters, setup.interface.unit_id)
            ranges = possible_ranges(setup.plant, line.pool.parameters)
            self._poller = Poller(link, ranges, interval_s, settings.timeout_s)
        except (PlcError, ValueError) as error:
            raise BadInput(f"{setup.real_table}: {error}. Check its address, and {setup.profile}.") from error
        self._device = ExternalElectrolyzer(self._poller, setup.plant, mode.allow_writes)
        self._device.unit_id = setup.unit_id
        self._answers = Check("electrolyzer_answers", "The real device answers every poll and takes every command")
        self._gas = setup.new_gas()
        self._plant = setup.plant
        self.unit = TableUnit(self._device.table, self._device)
        self.due = POWER_SETPOINT if mode.allow_writes else None

        flags = ("cooling_on", "watchdog_alarm", *stack_names("cutoff", setup.plant.stacks))
        registers = {"plc_state": "state"} | {name: name for name in flags}
        known = known_names(setup.interface, setup.plant)
        self.unknown_flags: Sequence[str] = [name for name, own in registers.items() if own not in known]
        line.follow(lambda: self._device.latest.tank_kwh, self.hidden)

    @property
    def latest(self) -> Second:
        """The last second that has ended."""
        return self._device.latest

    def produce(self) -> tuple[float, float]:
        """Begin a second. Returns the AC power and the hydrogen, in kW."""
        self._answers.expect(self._device.time_s, self._poller.silence or self._poller.write_problem)
        now = self._device.step()
        return now.power_ac_kw, now.h2_kw

    def finish(self, stored_kw: float, served_kw: float) -> Second:
        """With no analyser, the gas is estimated from the currents. That can fail its check, but not pass it."""
        second = self._device.latest
        if not math.isnan(second.h2_in_o2_percent) or math.isnan(sum(second.currents_a)):
            return second
        loaded_a = under_load(self._plant, second.currents_a, second.currents_a)
        estimate = self._gas.step(loaded_a, loaded_a, self._plant.stack.nominal_a)
        self._device.latest = second._replace(h2_in_o2_percent=estimate)
        return self._device.latest

    def voltages_v(self) -> tuple[float, ...]:
        """The voltage of each stack in the last second."""
        return self._device.voltages_v

    def make_safe(self) -> list[str]:
        """Zero the setpoint. Returns notes for the user."""
        if not (problem := self._device.make_safe()):
            return []
        self._answers.expect(self._device.time_s, problem)
        return [f"THE REAL ELECTROLYZER MAY STILL BE RUNNING: {problem}. Stop it yourself."]

    def checks(self) -> list[CheckResult]:
        """The check that the device answers."""
        return [self._answers.result()]

    def cautions(self, time_s: int) -> list[CheckResult]:
        """None, since the bench does not know a real device's settings."""
        return []

    def close(self) -> None:
        """Stop polling, and end the connection."""
        self._poller.close()
