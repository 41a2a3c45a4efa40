"""A real electrolyzer as a device."""

import math
from collections.abc import Sequence

from bench.core.compiled.steps import Number, Phase, Step, record_of
from bench.core.errors import BadInput
from bench.core.labels import CheckLabel
from bench.core.mode import RunMode
from bench.devices.electrolyzer.device import Electrolyzer
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.needs import hidden_checks, require_registers
from bench.devices.electrolyzer.wire import device_connection
from bench.devices.tank.line import line_of
from plc_emulator.client import PlcError
from plc_emulator.devices.electrolyzer import report_block
from plc_emulator.external import ExternalElectrolyzer, Poller, possible_ranges
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.profile.names import POWER_SETPOINT
from plc_emulator.profile_link import ProfileLink, known_names
from plc_emulator.tables import stack_names

_POLLS_PER_PLANT_S = 2
_SHORTEST_POLL_S = 0.005
_ANSWERS = CheckLabel(
    "Real electrolyzer answers",
    "Check the cable, the address, the unit id and the profile's registers. Raise timeout_s for a slow device.",
)


class RealElectrolyzer(Electrolyzer):
    """It is polled through its profile, and shown behind our own registers. It reports the level of its own tank."""

    emulated = False
    steps_in_python = True
    _poller: Poller | None = None

    def __init__(self, setup: ElectrolyzerSetup) -> None:
        super().__init__(setup)
        rule = "The real device answers every poll and takes every command"
        self._answers = self.judge.check("electrolyzer_answers", _ANSWERS, rule)

    def connect(self, mode: RunMode) -> None:
        """Raises BadInput if the device may not take part, or does not answer."""
        setup = self.setup
        settings = setup.real
        assert setup.interface
        speed = mode.permit_external(setup.real_table)
        require_registers(setup, mode.allow_writes, mode.built_in_controller)
        line = line_of(self._hydrogen)
        line.hidden = hidden_checks(setup)
        self.judge.hidden.update(line.hidden)

        interval_s = max(1 / speed / _POLLS_PER_PLANT_S, _SHORTEST_POLL_S)
        try:
            connection = device_connection(settings, setup.interface, setup.real_table)
            link = ProfileLink(connection, setup.interface, setup.parameters, line.pooled, setup.interface.unit_id)
            self._poller = Poller(link, possible_ranges(setup.parameters, line.pooled), interval_s, settings.timeout_s)
        except (PlcError, ValueError) as error:
            raise BadInput(f"{setup.real_table}: {error}. Check its address, and {setup.profile}.") from error
        self._device = ExternalElectrolyzer(
            self._poller, setup.parameters, self.emulator, line.record, mode.allow_writes
        )
        self.units = (TableUnit(self._device.table, self._device, setup.unit_id),)
        self.setpoints = ((setup.unit_id, POWER_SETPOINT),) if mode.allow_writes else ()

    def step(self, time_s: int) -> None:
        assert self._poller
        if problem := self._poller.silence or self._poller.write_problem:
            self._answers.violate(time_s, problem)
        self._device.step()

    def steps(self) -> Sequence[Step]:
        return (Step(Phase.SETTLE, report_block, self.emulator, self.line),)

    def probes(self) -> dict[str, Number | list[Number]]:
        """A flag or a state that it does not publish is recorded as unknown."""
        setup = self.setup
        assert setup.interface
        flags = ("cooling_on", "watchdog_alarm", *stack_names("cutoff", setup.parameters.stacks))
        registers = {"plc_state": "state"} | {name: name for name in flags}
        known = known_names(setup.interface, setup.parameters)
        unknown = [name for name, register in registers.items() if register not in known]
        return super().probes() | {name: record_of(Number(math.nan)) for name in unknown}

    def make_safe(self) -> None:
        """The run is over, so it also says whether the wear is unknown."""
        if problem := self._device.make_safe():
            self._answers.violate(self._device.time_s, problem)
            self.notes.append(f"THE REAL ELECTROLYZER MAY STILL BE RUNNING: {problem}. Stop it yourself.")
        if self.setup.wear.stack_eur_per_kw and math.isnan(self._wear.cost_eur()):
            self.notes.append(
                f"The total cost leaves out the wear of {self.name or 'the real electrolyzer'}, "
                "which did not report the voltage and the current of each stack throughout the run."
            )

    def at_rest(self) -> bool:
        """The bench does not wait for it."""
        return True

    def close(self) -> None:
        if self._poller:
            self._poller.close()
