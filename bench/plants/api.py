"""What a plant brings to the bench."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from bench.checks import CheckResult
from bench.inputs.sources import Inputs
from bench.panels import Panel, Signal
from bench.scenario.schema import Scenario
from plc_emulator.modbus.registers import Unit

S = TypeVar("S", bound=Scenario)


@dataclass(frozen=True)
class Event:
    time_s: int
    kind: str
    text: str


class Plant(Protocol):
    """One running plant: its devices, joined, and judged on their true state."""

    units: Sequence[Unit]
    setpoints: Sequence[tuple[int, str]]  # unit id and name of each register whose write counts as a command
    events: list[Event]  # the plant appends, and the bench takes them away

    def step(self) -> Sequence[float]:
        """Advance one second. Returns a value for each signal."""

    def at_rest(self) -> bool: ...

    def checks(self) -> list[CheckResult]: ...

    def kpis(self) -> dict[str, float]: ...


@dataclass(frozen=True)
class PlantType(Generic[S]):
    """The plug-in. It is found under its name in the entry point group `h2bench.plants`."""

    name: str
    scenario: type[S]
    controllers: Mapping[str, str]  # name and description
    planners: Sequence[str]  # the controllers that `plan` can solve for; the first is the measure of regret
    signals: Sequence[Signal]
    kpis: Mapping[str, str]  # name and description
    panels: Callable[[S], Sequence[Panel]]
    load_inputs: Callable[[S], Inputs]  # reads every file that the scenario names, or raises BadInput
    briefing: Callable[[S, Inputs], dict[str, Any]]  # the plant's part of briefing.json
    build: Callable[[S, Inputs], Plant]
