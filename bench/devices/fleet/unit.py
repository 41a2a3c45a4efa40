"""An electrolyzer behind the point table of an off-grid unit, and what a device with such units shows of them."""

import math
from collections.abc import Sequence

from bench.core.compiled.records import Number, field, record_of
from bench.core.faults import Fault
from bench.core.panels import Signal
from bench.devices.electrolyzer.faults import MembraneThinned
from bench.devices.fleet.keys import UnitSize
from plc_emulator.devices.electrolyzer import new_electrolyzer
from plc_emulator.parameters import ElectrolyzerParameters, ElectrolyzerStart, Gas, Wear
from plc_emulator.physics.gas import USUAL_MIN_LOAD, crossover_of, least_load
from plc_emulator.physics.serna import load_at_power, power_at_load_kw
from plc_emulator.served.off_grid import unit_part

_STEPS_PER_KW = 1000  # of the setpoint


class Unit:
    """One electrolyzer with one stack.

    Attributes:
        min_kw: The lowest setpoint that its PLC takes, and that keeps its oxygen pure. If none does, its rating.
    """

    def __init__(self, number: int, unit_id: int, size: UnitSize, parameters: ElectrolyzerParameters) -> None:
        """Unless the scenario has changed the gas, the crossover is cut so that the unit's least power is safe."""
        self.number = number
        self.parameters = parameters
        least_kw = size.least_z * size.rated_kw
        safe_load = load_at_power(parameters, least_kw or USUAL_MIN_LOAD * size.rated_kw)
        crossover = crossover_of(parameters.gas, safe_load if parameters.gas == Gas() else 0.0)
        start = ElectrolyzerStart(running=False)
        self.emulator = record_of(new_electrolyzer(parameters, start, Wear(feedback=False), crossover))
        self.part = unit_part(self.emulator, number, unit_id, least_kw)
        pure_kw = power_at_load_kw(parameters, min(least_load(crossover), 1.0))
        steps = math.ceil(round(max(least_kw, pure_kw) * _STEPS_PER_KW, 4))
        self.min_kw = min(steps / _STEPS_PER_KW, size.rated_kw)

    def signals(self, label: str) -> tuple[Signal, Signal]:
        """Its setpoint and its power."""
        return (
            Signal(f"unit{self.number}_cmd_kw", "kW", f"{label} setpoint"),
            Signal(f"unit{self.number}_power_kw", "kW", f"{label} power"),
        )

    def probes(self) -> dict[str, Number]:
        """Those of its signals."""
        return {
            f"unit{self.number}_cmd_kw": field(self.emulator.sequencer, "setpoint_kw"),
            f"unit{self.number}_power_kw": field(self.emulator, "power_ac_kw"),
        }

    def thin_membrane(self, faults: Sequence[Fault]) -> None:
        """Leave it the thickness that these faults do. Their `stack` is a unit's number."""
        own = (fault for fault in faults if isinstance(fault, MembraneThinned) and fault.stack == self.number)
        self.emulator.stacks[0].membrane = math.prod(1 - fault.loss for fault in own)
