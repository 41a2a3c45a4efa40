"""What can go wrong with a tank."""

from collections.abc import Sequence

from bench.core.faults import DeviceFault, Fault
from bench.core.keys import key


class TankLeak(DeviceFault):
    """Hydrogen escapes."""

    KIND = "tank_leak"

    flow_kw: float = key(..., "As hydrogen (LHV)", gt=0, le=1e6)


def leak_kw(active: Sequence[Fault]) -> float:
    """The sum of the leaks among these faults."""
    return sum(fault.flow_kw for fault in active if isinstance(fault, TankLeak))
