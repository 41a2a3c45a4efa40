"""A device: one component of a plant, emulated or real.

It is a few things at once. Each is a small class, in which every member has a default that does nothing.
A compiled device has steps in machine code, and declares its checks, KPIs and events over its signals.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from random import Random
from typing import Any, Protocol

from bench.core.can_side import CanSide
from bench.core.checks import CheckResult
from bench.core.compiled.steps import Feed, Number, Step
from bench.core.controller_io import ControllerIo
from bench.core.events import Event
from bench.core.faults import Catalogue, Fault
from bench.core.judge import Judge, Seconds
from bench.core.labels import CheckLabel, KpiLabel, words_of
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal, Symbol
from bench.core.playback import Playback
from bench.core.ports import Port
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from plc_emulator.modbus.registers import Unit
from plc_emulator.modbus.unit import TableUnit

Distortion = Callable[[int, dict[str, float]], dict[str, float]]  # from a time and true readings to reported ones
Setpoint = tuple[int | None, str]  # a unit id and a register's name, or None and the name of a CAN command
ANY_REQUEST = "any request"  # in place of a register's name, for a device that needs no write to keep going
Case = dict[str, Any]  # scenario settings by dotted key. A fault's table is one setting

_MOST_READINGS = 4  # in a symbol that is drawn by default

Probes = Mapping[str, Number | Sequence[Number]]


class Running:
    """It is started before a run, and brought to rest after it."""

    emulated = True

    def connect(self, mode: RunMode) -> None:
        """Reach real equipment, before any device starts. Raise BadInput if that fails."""

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        """Get ready for time 0. The ports are joined by now."""

    def make_safe(self) -> None:
        """Zero every setpoint."""

    def at_rest(self) -> bool:
        """Whether it has come to a stop, after `make_safe`."""
        return True

    def close(self) -> None:
        """Release what `connect` or `start` has opened. It is called even if they failed."""


class Stepped:
    """It is advanced in Python. In each second, the plant calls `step`, balances the buses, and calls `observe`."""

    ticks_per_s = 1  # how often `tick` is called

    def tick(self) -> None:
        """One of the steps within a second, for a device that is faster than that. They come before `step`."""

    def step(self, time_s: int) -> None:
        """Advance by one second, and set the flow of each port."""

    def observe(self, time_s: int) -> Mapping[str, float] | list[float]:
        """Judge the second on the true state. Returns the value of each signal, NaN where it is unknown.

        The values go by name, or in a list in the order of `signals`.
        """
        return {}


class Judged:
    """It has a part in the verdict. These are also called while the run goes on, and before its first second."""

    check_labels: Mapping[str, CheckLabel] = {}  # for its checks and cautions, by name
    kpi_labels: Mapping[str, KpiLabel] = {}  # by name
    summed_kpis: Sequence[str] = ()  # that a site also reports as the sum over its devices
    least_kpis: Sequence[str] = ()  # and as the least among them

    def checks(self) -> Sequence[CheckResult]:
        """Its part of the verdict."""
        return ()

    def cautions(self, time_s: int) -> Sequence[CheckResult]:
        """What a plant's owner would object to, in a run that ended now. They fail only a strict run."""
        return ()

    def kpis(self) -> Mapping[str, float]:
        """Figures that have no say in the verdict."""
        return {}

    def kpi_meanings(self) -> Mapping[str, str]:
        """A description of each KPI that `kpis` can return."""
        return {}


class Costed:
    """It has a part in what a run costs, and in the lower bound on that."""

    def cost_eur(self) -> float | None:
        """Its part of the KPI `objective_eur`, if it has one. What is left in a store counts with a minus."""
        return None

    def later_cost_eur(self) -> float | None:
        """What the run will cost later, such as wear. With `objective_eur`, it makes the KPI `total_cost_eur`."""
        return None

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        """Its parts of the lower bound behind `regret_eur`, once it has started. It may raise NoBound.

        If it has ports or a cost, and describes nothing, the plant has no bound.
        """
        return ()


class Commanded:
    """A controller reaches it over a wire."""

    units: Sequence[Unit] = ()  # its Modbus units. Set them by the end of `start`
    can: CanSide | None = None
    setpoints: Sequence[Setpoint] = ()  # that a controller must write in every period
    optional_setpoints: Sequence[Setpoint] = ()  # that it must write only if the plant has none of those

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        """What a controller is told about it. The values must fit into JSON."""
        return {}

    def short_briefing(self, inputs: Inputs) -> dict[str, Any]:
        """What stands at the top level of the briefing, if it has short names."""
        return self.briefing(inputs)

    def controller_io(self) -> Sequence[ControllerIo]:
        """Its measurements and commands, for a function or a Gymnasium agent. This is asked after `start`."""
        return ()

    def playback(self) -> Playback | None:
        """How a user's log drives it. A recording of the bench is replayed without this."""
        return None


class Fallible:
    """It can have faults."""

    def faults(self) -> Catalogue:
        """The faults that it can have."""
        return Catalogue()

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        """Called whenever a fault begins or ends, with those that are not aimed at another device."""

    def true_readings(self) -> Mapping[str, float]:
        """What its sensors would show without a fault."""
        return {}

    def distort_readings(self, distortion: Distortion) -> None:
        """From now on, sensor faults change its readings in this way."""
        self.distort = distortion

    def hard_cases(self, draw: Random) -> Sequence[Case]:
        """Starting states and faults that the suites and the search try on a site. A careful controller passes each."""
        return ()


class Device(Running, Stepped, Judged, Costed, Commanded, Fallible):
    """A component of a plant. Override what your device has, here and in its base classes: all has a default.

    A device uses plain names for its signals, sensors, checks and KPIs. On a site, the plant puts the device's name
    and a dot before each of them. A device is made anew for each run, and also just to be asked for its description,
    so its constructor must open nothing.
    """

    name = ""  # empty for a device with short names, and for the parts that a site has only once
    default_name = ""  # for OPC UA and for the list of its commands, where `name` is empty
    ports: Sequence[Port] = ()

    def __init__(self) -> None:
        self.events: list[Event] = []  # the device appends, and the bench takes them away
        self.notes: list[str] = []  # for the user, under the verdict
        self.distort: Distortion = lambda time_s, readings: readings  # pass what a controller reads through this

    def signals(self) -> Sequence[Signal]:
        """What is recorded of it in each second."""
        return ()

    def panels(self) -> Sequence[Panel]:
        """Its plots, the most telling one first."""
        return ()

    def symbols(self) -> Sequence[Symbol]:
        """Its boxes in the schematic. By default there is one, with a line for each port and the first few signals.

        A device that has neither a name nor a port only watches others, and has no box.
        """
        if not (self.name or self.ports):
            return ()
        on_lines = {port.signal for port in self.ports}
        others = [signal for signal in self.signals() if signal.name not in on_lines]
        readings = {signal.name: signal.label for signal in others[:_MOST_READINGS]}
        return (Symbol(words_of(self.default_name) or type(self).__name__, readings),)

    def record_less(self) -> None:
        """Leave the less important signals out from now on. A site asks for this if it has too many to record."""

    def qualified(self, name: str) -> str:
        """The name under which the plant knows one of this device's signals, sensors, checks or KPIs."""
        return f"{self.name}.{name}" if self.name else name


class Cyclic(Protocol):
    """Something that must act in Python every so many ticks, such as a node that sends its status."""

    def ticks_until_due(self) -> int:
        """How far the plant may now run in one block."""

    def count_ticks(self, ticks: int) -> None:
        """The plant has run so far. Act if that is due."""


class CompiledDevice(Device):
    """It keeps its state in records, and declares its checks, KPIs and events to its `judge` when it is made.

    The plant asks for `steps`, `feeds` and `probes` once, after `start`.

    Attributes:
        steps_in_python: Whether its `tick`, `step` and `observe` are called too, as they are for real equipment.
            `observe` then gives the signals that have no probe, and the whole plant runs a tick at a time.
        history: Gives its probes from a time on, for so many seconds. Only the last `HISTORY_S` are kept.
    """

    steps_in_python = False
    cyclic: Cyclic | None = None
    history: Callable[[int, int], Seconds]

    def __init__(self) -> None:
        super().__init__()
        self.judge = Judge()
        self.events = self.judge.events

    def steps(self) -> Sequence[Step]:
        """Its part of each second."""
        return ()

    def feeds(self, inputs: Inputs) -> Sequence[Feed]:
        """The input series that its steps read."""
        return ()

    def probes(self) -> Probes:
        """What is sampled at the end of each second, by name: all its `signals`, and whatever else its judge needs."""
        return {}

    def true_readings(self) -> Mapping[str, float]:
        return {name: value for unit in self._table_units for name, value in unit.true_readings().items()}

    def distort_readings(self, distortion: Distortion) -> None:
        super().distort_readings(distortion)
        for unit in self._table_units:
            unit.distort = distortion

    @property
    def _table_units(self) -> list[TableUnit]:
        return [unit for unit in self.units if isinstance(unit, TableUnit)]

    def checks(self) -> Sequence[CheckResult]:
        return self._results(of_cautions=False)

    def cautions(self, time_s: int) -> Sequence[CheckResult]:
        return self._results(of_cautions=True)

    def kpis(self) -> Mapping[str, float]:
        return {name: value for name, kpi in self.judge.kpis.items() if (value := kpi.value()) is not None}

    def kpi_meanings(self) -> Mapping[str, str]:
        return {name: kpi.meaning for name, kpi in self.judge.kpis.items()}

    @cached_property
    def check_labels(self) -> Mapping[str, CheckLabel]:  # type: ignore[override]
        """Those of its declared checks and cautions."""
        return {name: ruling.label for name, ruling in self.judge.rulings.items()}

    @cached_property
    def kpi_labels(self) -> Mapping[str, KpiLabel]:  # type: ignore[override]
        """Those of its declared KPIs."""
        return {name: kpi.label for name, kpi in self.judge.kpis.items()}

    @cached_property
    def summed_kpis(self) -> Sequence[str]:  # type: ignore[override]
        """The declared KPIs that a site adds up."""
        return [name for name, kpi in self.judge.kpis.items() if kpi.summed]

    def _results(self, of_cautions: bool) -> list[CheckResult]:
        rulings = (ruling for ruling in self.judge.rulings.values() if ruling.is_caution == of_cautions)
        return [result for ruling in rulings if (result := ruling.result())]
