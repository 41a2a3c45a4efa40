"""What a scenario is made into: the layout of its devices, and the cases of its search."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, Generic, TypeVar

from bench.core.capabilities import Case
from bench.core.device import Device
from bench.core.faults import Fault
from bench.core.forecaster import Forecaster
from bench.core.panels import Panel
from bench.core.ports import Bus
from bench.core.series import Inputs
from bench.scenario.schema import Scenario

S = TypeVar("S", bound=Scenario)


@dataclass(frozen=True)
class Layout:
    """The devices of one scenario, the buses that join them, and how the plant presents them.

    Each port is joined to the bus of its name. The buses are balanced in their order.
    """

    devices: Sequence[Device]
    buses: Sequence[Bus]
    briefing: Callable[[Inputs], dict[str, Any]]  # the plant's part of briefing.json
    panels: Sequence[Panel]
    forecasters: Callable[[Inputs], Mapping[str, Forecaster]] = lambda inputs: {}  # of series not known exactly


@dataclass(frozen=True)
class Explorer(Generic[S]):
    """For the counterexample search. A careful controller can pass each case, and any subset of its keys."""

    cases: Callable[[Random, S], Iterator[Case]]  # without end
    waivers: Callable[[S, Inputs, Sequence[Fault]], Sequence[str]] = lambda scenario, inputs, faults: ()


def merged(*parts: Mapping[str, Any]) -> dict[str, Any]:
    """One briefing from several parts. Tables of the same name are joined."""
    whole: dict[str, Any] = {}
    for part in parts:
        for name, value in part.items():
            both_tables = isinstance(value, dict) and isinstance(whole.get(name), dict)
            whole[name] = whole[name] | value if both_tables else value
    return whole
