"""An electrolyzer with an FMU in place of the physics of its stacks."""

from collections.abc import Sequence

from bench.core.compiled.steps import Phase, Step
from bench.core.mode import RunMode
from bench.core.relaxation import BoundScope, NoBound, Part
from bench.devices.electrolyzer.device import Electrolyzer
from bench.devices.fmu.simulation import Simulation
from plc_emulator.devices.electrolyzer import (
    coolant_valve,
    draw_power,
    run_plc,
    settle,
    sum_up_stacks,
    take_on_pressure,
)

_INPUTS = ("power_kw", "valve")
_OUTPUTS = ("current_a", "temperature_c", "h2_kw")
_ROUNDING = 1e-6
_LEAST_CORRECTION = 0.05
_MOST_CORRECTION = 20.0


class FmuElectrolyzer(Electrolyzer):
    """Our PLC drives an instance of the FMU for each stack. Currents, temperatures and hydrogen are the FMU's.

    To hold a stack at a current, the PLC must know the power for it. It takes that from the scenario's curve, and
    corrects the curve in each second by the ratio of the FMU's current to the curve's. Wear does not act on the FMU.
    """

    steps_in_python = True
    _simulation: Simulation | None = None

    def connect(self, mode: RunMode) -> None:
        setup = self.setup
        keys = setup.parameters.fmu
        start = []
        if "initial_temperature_c" in keys.variables:
            start.append((keys.variable_for("initial_temperature_c"), setup.initial.temperature_c))
        inputs = [keys.variable_for(name) for name in _INPUTS]
        outputs = [keys.variable_for(name) for name in _OUTPUTS]
        self._stacks = self.emulator.stacks[: setup.parameters.stacks]
        self._simulation = Simulation(keys, f"{setup.table}.fmu", mode.fmus, inputs, outputs, len(self._stacks), start)
        first_rows = self._simulation.initialise([(0.0, 0.0)] * len(self._stacks))
        for stack, (_, temperature_c, _) in zip(self._stacks, first_rows or (), strict=False):
            stack.temperature_c = temperature_c
        sum_up_stacks(self.emulator)
        self.notes.append(self._simulation.note)
        if abs((first_c := self.emulator.highest_temperature_c) - setup.initial.temperature_c) > 0.1:
            self.notes.append(
                f"{setup.table}.fmu: the model starts at {first_c:.1f} °C, and not at the scenario's "
                f"{setup.initial.temperature_c:g} °C. Map initial_temperature_c under its variables."
            )
        super().connect(mode)

    def step(self, time_s: int) -> None:
        assert self._simulation
        emulator = self.emulator
        take_on_pressure(emulator, self.line)
        run_plc(emulator)
        rows = self._simulation.step([(stack.power_kw, coolant_valve(emulator)) for stack in self._stacks])
        emulator.h2_kw = 0.0
        for stack, (current_a, temperature_c, h2_kw) in zip(self._stacks, rows, strict=True):
            if min(current_a, h2_kw) < -_ROUNDING:
                self._simulation.fail(f"gave {current_a:g} A and {h2_kw:g} kW, and neither can be negative")
            if current_a > 0 and stack.current_a > 0:
                correction = stack.after_wear * current_a / stack.current_a
                stack.after_wear = min(max(correction, _LEAST_CORRECTION), _MOST_CORRECTION)
            stack.current_a = max(current_a, 0.0)
            stack.temperature_c = temperature_c
            emulator.h2_kw += max(h2_kw, 0.0)
        draw_power(emulator)

    def steps(self) -> Sequence[Step]:
        return (Step(Phase.SETTLE, settle, self.emulator, self.line),)

    def make_safe(self) -> None:
        super().make_safe()
        if self._simulation:
            self._simulation.require_working()

    def close(self) -> None:
        if self._simulation:
            self._simulation.close()

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        raise NoBound("the physics of an FMU are not known")
