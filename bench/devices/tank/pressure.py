"""A tank that is given by its volume and its pressures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bench.core.compiled.steps import Phase, Step, fields, record_of
from bench.core.compiled_device import Probes
from bench.core.labels import CheckLabel
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.series import Inputs
from bench.core.symbols import Level, Symbol
from bench.devices.tank.device import Tank
from plc_emulator.devices.buses import Blocked
from plc_emulator.devices.tank import Gauge, read_gauge
from plc_emulator.physics.back_pressure import pressure_bar

_LIMITS = CheckLabel(
    "Tank pressure",
    "Stop the electrolyzer before the tank is full, and the fuel cell before the pressure falls to its minimum.",
)


class PressureTank(Tank):
    """It is shown and judged in bar. The gas below `empty_bar` cannot be used, and is no part of its content."""

    def _declare_limits(self, guards_empty: bool) -> None:
        """The content ends at zero, so a leak or a firm draw at zero stands for the fall below its lowest pressure."""
        empty_bar = self.parameters.empty_bar
        full_bar = self.parameters.full_bar
        self.judge.check(
            "tank_limits",
            _LIMITS,
            f"The tank keeps to {empty_bar:g} bar or more, and is not filled to {full_bar:g} bar",
            (lambda s: s.blocked == Blocked.FULL, "the tank was full, and the PLC had to stop the electrolyzer"),
            (lambda s: s.blocked == Blocked.EMPTY, "the tank was empty, and the PLC had to stop a device"),
            (lambda s: (s.tank_kwh <= 0) & (s.leak_kw + s.drawn_kw > 0), f"the tank fell below {empty_bar:g} bar"),
            margin=lambda s: np.minimum(s.tank_bar - empty_bar, full_bar - s.tank_bar),
            unit="bar",
        )

    @cached_property
    def _gauge(self) -> Gauge:
        return record_of(Gauge(self.parameters, pressure_bar(self.parameters, self._initial_kwh)))

    def signals(self) -> Sequence[Signal]:
        return (Signal("tank_bar", "bar", "Tank pressure"), *super().signals())

    def panels(self) -> Sequence[Panel]:
        tank = self.parameters
        pressure = Trace("tank_bar", planned="tank_bar", stored=True, predicted=True)
        limits = (LimitLine(tank.empty_bar, "empty", below=True), LimitLine(tank.full_bar, "full"))
        return (Panel("Tank pressure", "bar", (pressure,), limits, ("tank_limits",)),)

    def symbols(self) -> Sequence[Symbol]:
        level = Level("tank_bar", self.parameters.full_bar, self.parameters.empty_bar)
        return [replace(symbol, level=level) for symbol in super().symbols()]

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        tank = self.parameters
        told = super().briefing(inputs)
        told["limits"] |= {"min_bar": tank.empty_bar, "max_bar": tank.full_bar}
        told["initial"]["tank_bar"] = round(pressure_bar(tank, self._initial_kwh), 9)
        return told | {"model": {"kwh_per_bar": tank.capacity_kwh / (tank.full_bar - tank.empty_bar)}}

    def playback(self) -> Playback:
        in_kwh = super().playback()

        def initial(first: Mapping[str, float]) -> dict[str, object]:
            """Under the key with which the scenario gives its start."""
            if self.parameters.initial_bar is None or not first.keys() & {"tank_bar", "tank_kwh"}:
                return in_kwh.initial(first)
            bar = first["tank_bar"] if "tank_bar" in first else pressure_bar(self.parameters, first["tank_kwh"])
            return {self._place.key("initial_bar"): bar}

        return Playback(initial=initial, tolerances={**in_kwh.tolerances, "bar": 0.05})

    def steps(self) -> Sequence[Step]:
        return (*super().steps(), Step(Phase.SETTLE, read_gauge, self._gauge, self.vessel))

    def probes(self) -> Probes:
        losses = fields(self.vessel, "leak_kw") | fields(self.line.record.flows, "drawn_kw")
        return {**super().probes(), **fields(self._gauge, "tank_bar"), **losses}
