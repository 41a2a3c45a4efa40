"""A device whose steps are compiled, and whose checks, KPIs and events are declared over its signals."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Protocol

from bench.core.capabilities import Distortion
from bench.core.checks import CheckResult
from bench.core.compiled.steps import Feed, Number, Step
from bench.core.device import Device
from bench.core.judge import Judge, Seconds
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.series import Inputs
from plc_emulator.modbus.unit import TableUnit

Probes = Mapping[str, Number | Sequence[Number]]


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
