"""What can go wrong with an electrolyzer."""

import math
from collections.abc import Sequence
from typing import Any

from bench.core.faults import Catalogue, DeviceFault, Fault
from bench.core.keys import Conflict, key
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.scenario.faults.modbus import UNIT_KINDS
from bench.scenario.faults.parameters import WrongParameter
from plc_emulator import tables
from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.logic.distribution import set_working_stacks

_PHYSICS = ("current", "hydrogen", "ac", "thermal", "polarisation", "detailed", "ratio", "pem")


class CoolingPumpFailure(DeviceFault):
    """No coolant flows. The PLC still shows the pump as on."""

    KIND = "cooling_pump_failure"


class StackFault(DeviceFault):
    """A fault of one stack."""

    stack: int = key(..., "Its number, from 1", ge=1)

    def verify(self, catalogue: Catalogue, scenario: Any) -> None:
        if self.stack > (stacks := self.target(catalogue).parts):
            raise Conflict(f"it must be less than or equal to {stacks}, the number of stacks", "stack")


class StackLost(StackFault):
    """The PLC takes a stack out. The others share the setpoint, each up to its most."""

    KIND = "stack_lost"


class StackAged(StackFault):
    """At equal power its voltage is higher, so it draws less current, and makes less hydrogen and more heat."""

    KIND = "stack_aged"

    loss: float = key(0.1, "Share of its current and hydrogen", gt=0, le=0.9)


class MembraneThinned(StackFault):
    """More hydrogen crosses into that stack's oxygen, so its minimum load rises."""

    KIND = "membrane_thinned"

    loss: float = key(0.5, "Share of its thickness", gt=0, le=0.99)


def catalogue(setup: ElectrolyzerSetup) -> Catalogue:
    """The faults of this electrolyzer. The bench cannot age an FMU, or change its parameters."""
    aged = () if setup.parameters.fmu.model else (StackAged,)
    return Catalogue(
        kinds=(*UNIT_KINDS, CoolingPumpFailure, StackLost, *aged, MembraneThinned, WrongParameter),
        sensors=tables.electrolyzer(setup.parameters.stacks).sensors,
        physics=tuple(f"{setup.table}.{table}" for table in (("ac",) if setup.parameters.fmu.model else _PHYSICS)),
        parts=setup.parameters.stacks,
    )


def apply_damage(device: Electrolyzer, join_order: Sequence[int], faults: Sequence[Fault]) -> None:
    """Give the emulator what the active faults add up to, in place of any earlier damage."""

    def left(kind: type[StackAged | MembraneThinned], number: int) -> float:
        return math.prod(1 - fault.loss for fault in faults if isinstance(fault, kind) and fault.stack == number)

    for number in join_order:
        device.stacks[number - 1].after_damage = left(StackAged, number)
        device.stacks[number - 1].membrane = left(MembraneThinned, number)
    device.pump_failed = any(isinstance(fault, CoolingPumpFailure) for fault in faults)
    lost = {fault.stack for fault in faults if isinstance(fault, StackLost)}
    set_working_stacks(device.distributor, [number - 1 for number in join_order if number not in lost])
