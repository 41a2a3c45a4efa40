"""An FMU in place of the physics of an electrolyzer's stacks."""

from collections.abc import Sequence

from bench.core.mode import RunMode
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.fmu.simulation import Simulation
from plc_emulator.cosimulated import CosimulatedElectrolyzer, StackState
from plc_emulator.modbus.maps import LOG_S
from plc_emulator.physics.tank import HydrogenTank

_ROUNDING = 1e-6


class FmuStacks:
    """The FMU is the model of one stack, and each stack has an instance of it. The caller must close them."""

    def __init__(self, setup: ElectrolyzerSetup, mode: RunMode) -> None:
        """Raises BadInput."""
        keys = setup.fmu
        start = []
        if "initial_temperature_c" in keys.variables:
            start.append((keys.variable_for("initial_temperature_c"), setup.initial.temperature_c))
        inputs = [keys.variable_for(name) for name in ("power_kw", "valve")]
        outputs = [keys.variable_for(name) for name in StackState._fields]
        self._setup = setup
        self.simulation = Simulation(keys, f"{setup.table}.fmu", mode.fmus, inputs, outputs, setup.plant.stacks, start)

    def behind_our_plc(self, tank: HydrogenTank) -> CosimulatedElectrolyzer:
        """Initialise the stacks, and join them to the PLC's logic."""
        setup = self._setup
        stacks = setup.plant.stacks
        temperatures_c = [setup.initial.temperature_c] * stacks
        if rows := self.simulation.initialise([(0.0, 0.0)] * stacks):
            temperatures_c = [StackState(*row).temperature_c for row in rows]
        return CosimulatedElectrolyzer(setup.plant, tank, setup.initial, LOG_S, self._step, temperatures_c)

    def notes(self, temperature_c: float) -> list[str]:
        """For the user, given the FMU's temperature at time 0."""
        setup = self._setup
        notes = [self.simulation.note]
        if abs(temperature_c - setup.initial.temperature_c) > 0.1:
            notes.append(
                f"{setup.table}.fmu: the model starts at {temperature_c:.1f} °C, and not at the scenario's "
                f"{setup.initial.temperature_c:g} °C. Map initial_temperature_c under its variables."
            )
        return notes

    def _step(self, powers_kw: Sequence[float], valve: float) -> list[StackState]:
        states = [StackState(*row) for row in self.simulation.step([(power_kw, valve) for power_kw in powers_kw])]
        for state in states:
            if min(state.current_a, state.h2_kw) < -_ROUNDING:
                self.simulation.fail(f"gave {state.current_a:g} A and {state.h2_kw:g} kW, and neither can be negative")
        return [StackState(max(each.current_a, 0.0), each.temperature_c, max(each.h2_kw, 0.0)) for each in states]
