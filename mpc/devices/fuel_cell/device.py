"""A fuel cell of a site, with its load: its rating, its wire, and what it is expected to do."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from can_bus.client import CanError, FuelCellState, LoadMode
from mpc import cell_link
from mpc.device import Device
from mpc.devices.fuel_cell.cell_heat import CellHeatMonitor
from mpc.devices.fuel_cell.model import DAY_S, CellModel, CellState
from mpc.devices.fuel_cell.plan import FuelCellBlock
from mpc.devices.fuel_cell.proposal import FuelCellProposal
from mpc.loop import Wire
from mpc.rating import Rating
from mpc.site import Site
from mpc.state import Command

_SPARE_KWH = 0.25  # for each module, above the content at which it begins to derate
_NEARLY_HOT_K = 1.5  # this near to the temperature at which it derates, its current is capped
_HOT_SHARE = 0.5  # that cap, as a share of the highest current
_STEPS_PER_A = 100  # the load command's resolution
_SLACK = 1e-6  # for floating-point rounding
# Assumed: the share of its warm voltage that a fuel cell reaches at least, at two temperatures.
_COLD_AND_WARM_C = (20.0, 79.0)
_VOLTAGE_SHARES = (0.8, 0.98)


class FuelCell(Device):
    """Equal modules that work in unison. Currents are those of one module, and powers those of all.

    With no answer on CAN, it stops the fuel cell and the load. It resets a lost-heartbeat trip, but no other.

    Attributes:
        feeds: Whether its power goes into the site's bus. If not, it is sold beside the meter.
        kept_kwh: The content of the tanks below which it must not run.
    """

    BLOCK = FuelCellBlock
    PROPOSAL = FuelCellProposal
    state: CellState

    def __init__(self, site: Site, name: str, entry: dict[str, Any]) -> None:
        super().__init__(site, name, entry)
        self.module = module = CellModel(**entry["module"])
        self.modules: float = entry["modules"]
        self.feeds = entry["bus"] == "power"
        self._holds_power = entry["load_mode"] == "power"  # or else a current, which gives that power when it is warm
        self.kept_kwh = entry["limits"]["unusable_kwh"] + self.modules * (module.low_hydrogen_kwh + _SPARE_KWH)
        if self.feeds and module.enabled:
            firm_kw = self.sure_kw(module.max_a, _COLD_AND_WARM_C[0])
            self.rating = Rating(
                most_fed_kw=self.modules * module.open_circuit_v * module.max_a / 1000,
                firm_kw=firm_kw,
                firm_h2_kw=self.most_draw_kw(firm_kw, _COLD_AND_WARM_C[0]),
                kept_kwh=self.kept_kwh,
            )
        self.state = CellState(usable=module.enabled)
        self._heat = CellHeatMonitor(module)
        self._time_s = 0
        self._starts_s: list[int] = []
        self._settled_s = 0  # when its last start or purge is over
        self._timed_out = False
        self._allowed_a = 0.0
        self._drawing = (0, 0.0)  # when the load was last told to draw, and how much hydrogen

    def sure_kw(self, current_a: float, temperature_c: float) -> float:
        """A setpoint that takes no more than that current."""
        return self._factor(temperature_c) * float(self.module.power_kw(np.array(current_a)))

    def most_draw_kw(self, power_kw: float, temperature_c: float) -> float:
        """The most hydrogen that it takes at that setpoint."""
        current_a = self.module.current_a(power_kw / self._factor(temperature_c))
        return self.modules * self.module.hydrogen_kw_per_a * current_a

    def connect(self, wire: Wire) -> None:
        self._bus = wire.enter_context(cell_link.connected(self.site.briefing, self.entry["can_address"]))

    def observe(self, time_s: int) -> None:
        module = self.module
        self._time_s = time_s
        try:
            reading = self._bus.read()
        except CanError:
            self._give_up()
            return
        self._timed_out = reading.lost_heartbeat
        self._heat.observe(time_s, reading.temperature_c, reading.current_a)
        cap_a = module.max_a * (_HOT_SHARE if reading.temperature_c > module.hot_c - _NEARLY_HOT_K else 1)
        self._allowed_a = min(reading.allowed_a, cap_a, self._heat.ceiling_a(self.site.hold_s))
        self._allowed_a *= reading.state is FuelCellState.RUNNING
        now = CellState(
            on=reading.state in (FuelCellState.STARTING, FuelCellState.RUNNING),
            usable=module.enabled and reading.state is not FuelCellState.FAULT and not reading.trip,
            may_start=reading.state is FuelCellState.OFF and len(self._starts_ago_s(time_s)) < module.starts_per_day,
            temperature_c=reading.temperature_c,
            power_kw=self.state.power_kw if reading.current_a > 0 else 0.0,
            most_kw=self.sure_kw(self._allowed_a, reading.temperature_c),
            continuous_a=self._heat.continuous_a,
        )
        self.state = self._as_of(now, time_s)

    def gains_kwh(self, seconds: int) -> tuple[float, float]:
        return -self._draw_kw * seconds / 3600, 0.0

    def send(self, command: Command) -> None:
        time_s = self._time_s
        if command.on and not self.state.on:
            self._starts_s.append(time_s)
            self._settled_s = time_s + self.module.start_s + 1
        elif self.state.on and not command.on:
            self._settled_s = time_s + self.module.purge_s + 1
        draw_kw = self.most_draw_kw(command.power_kw, self.state.temperature_c)
        if draw_kw:
            self._drawing = (time_s, max(draw_kw, self._draw_kw))
        setpoint = command.power_kw / self.modules
        if not self._holds_power:
            most_steps = math.floor(self._allowed_a * _STEPS_PER_A + _SLACK)
            setpoint = min(round(self.module.current_a(setpoint) * _STEPS_PER_A), most_steps) / _STEPS_PER_A
        try:
            mode = LoadMode.POWER if self._holds_power else LoadMode.CURRENT
            cell_link.command(self._bus, command.on, setpoint, self._timed_out, mode)
        except CanError:
            self._give_up()
        else:
            self._drawing = (time_s, draw_kw)
            self.state = replace(self.state, on=command.on, power_kw=command.power_kw)

    def predict(self, command: Command, time_s: int, seconds: int) -> tuple[CellState, float]:
        return self._as_of(self.state, time_s + seconds), self.gains_kwh(seconds)[0]

    def conditions(self, state: CellState) -> object:
        return state.usable

    def warnings(self) -> Sequence[str]:
        return [cell_link.NO_ANSWER_WARNING + f" {self.name}" * bool(self.prefix)] * (not self.answers)

    @property
    def needs_retry(self) -> bool:
        return False

    @property
    def _draw_kw(self) -> float:
        """The most hydrogen that it has been taking since its last command."""
        since_s, draw_kw = self._drawing
        return draw_kw if self._time_s - since_s < cell_link.LOAD_TIMEOUT_S else 0.0

    def _factor(self, temperature_c: float) -> float:
        share = float(np.interp(temperature_c, _COLD_AND_WARM_C, _VOLTAGE_SHARES))
        return self.modules * (share if self._holds_power else 1.0)

    def _as_of(self, state: CellState, time_s: int) -> CellState:
        """That state, with the starts and stops so far as they stand at that time."""
        return replace(state, starts_ago_s=self._starts_ago_s(time_s), wait_s=max(self._settled_s - time_s, 0))

    def _starts_ago_s(self, time_s: int) -> tuple[int, ...]:
        return tuple(time_s - start_s for start_s in self._starts_s if time_s - start_s <= DAY_S)

    def _give_up(self) -> None:
        cell_link.make_safe(self._bus)
        self.state = CellState(answers=False, usable=False, may_start=False, may_still_draw=self._draw_kw > 0)


KIND = FuelCell
