"""The controllers' model of the building, from the briefing. Power is in kW, and hydrogen in kWh."""

import math
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

from mpc.briefing import Briefing

DAY_S = 86400
_BELOW_LIMIT_K = 5.0  # the fuel cell is held this far below its temperature limit
_EULER_STEP_S = 20  # the longest step by which the fuel cell's temperature is integrated


class Command(NamedTuple):
    """The setpoints for one period. `run`, `current_a` and `cooling_kw` are for the fuel cell."""

    radiators_kw: float = 0.0
    electrolyzer_a: float = 0.0
    run: bool = False
    current_a: float = 0.0
    cooling_kw: float = 0.0


REST = Command()


@dataclass(frozen=True)
class Estimate:
    """The estimated state, the weather and the comfort band at the start of a period."""

    room_c: float
    tank_kwh: float  # above the lowest pressure
    cell_c: float
    outdoor_c: float = 0.0  # this and the next three are for the coming period
    irradiance: float = 0.0
    low_c: float = 0.0
    high_c: float = 0.0
    tank_full: bool = False
    usable: bool = False  # the fuel cell answers, is enabled, and has not tripped
    allowed_a: float = 0.0  # zero unless it runs
    last: Command = REST
    recent_starts: int = 0  # in 24 h

    @classmethod
    def initial(cls, briefing: Briefing) -> Self:
        """The briefing's initial state, with a fuel cell that is ready if it is enabled."""
        model = Model.of(briefing)
        initial = briefing.initial
        state = (initial["room_c"], model.content_kwh(initial["tank_bar"]), initial["fc_temperature_c"])
        return cls(*state, usable=model.cell.enabled, allowed_a=model.cell.max_a)


@dataclass(frozen=True)
class Cell:
    """The fuel cell's limits, its voltage fit v = open_circuit_v − (a T + b) √i − (c T + d) i, and its heat model."""

    max_a: float
    min_a: float
    ramp_a_per_min: float
    hydrogen_kw_per_a: float
    low_hydrogen_kwh: float
    open_circuit_v: float
    a: float
    b: float
    c: float
    d: float
    coldest_c: float
    hottest_c: float
    capacity_j_per_k: float
    resistance_k_per_w: float
    cooling_w_per_k: float
    fc_limit_c: float
    start_cost_eur: float
    extra_start_cost_eur: float
    starts_per_day: int
    enabled: bool

    @property
    def target_c(self) -> float:
        """The temperature at which the controller holds a warm fuel cell."""
        return self.fc_limit_c - _BELOW_LIMIT_K

    def heat_kw(self, current_a: float, temperature_c: float) -> float:
        """The heat that the stack makes: its voltage drop times its current."""
        t = min(max(temperature_c, self.coldest_c), self.hottest_c)
        return ((self.a * t + self.b) * math.sqrt(current_a) + (self.c * t + self.d) * current_a) * current_a / 1000

    def warm_power_kw(self, current_a: float) -> float:
        """The electric power at that current and the target temperature."""
        return self.open_circuit_v * current_a / 1000 - self.heat_kw(current_a, self.target_c)

    def rise_a(self, seconds: float) -> float:
        """The most by which the current may rise in that time. It always allows the step to the minimum current."""
        return max(self.ramp_a_per_min * seconds / 60, self.min_a)


@dataclass(frozen=True)
class Model:
    """The room, the electrolyzer, the tank and the fuel cell, for a step of one control period."""

    period_s: int
    cell: Cell
    radiators_kw: float
    electrolyzer_a: float
    electrolyzer_min_a: float
    min_bar: float
    max_bar: float
    capacity_j_per_k: float
    resistance_k_per_w: float
    window_m2: float
    electrolyzer_v: float
    electrolyzer_ohm: float
    hydrogen_kw_per_a: float
    compressors_kw_per_a: float
    kwh_per_bar: float

    @classmethod
    def of(cls, briefing: Briefing) -> Self:
        """Take the model from a briefing."""

        def fields_of(record: Any, given: dict[str, Any]) -> dict[str, Any]:
            return {field.name: given[field.name] for field in fields(record) if field.name in given}

        cell = Cell(**fields_of(Cell, briefing.whole["fuel_cell"]))
        return cls(briefing.control_period_s, cell, **fields_of(cls, briefing.limits | briefing.model))

    @property
    def period_h(self) -> float:
        """The control period, in hours."""
        return self.period_s / 3600

    @property
    def tank_kwh(self) -> float:
        """The tank's usable capacity, between its lowest and its highest pressure."""
        return self.content_kwh(self.max_bar)

    def content_kwh(self, pressure_bar: float) -> float:
        """The usable hydrogen in the tank at that pressure."""
        return (pressure_bar - self.min_bar) * self.kwh_per_bar

    def pressure_bar(self, content_kwh: Any) -> Any:
        """The tank's pressure with that usable hydrogen, which may be an array."""
        return self.min_bar + content_kwh / self.kwh_per_bar

    @property
    def lossless_kw_per_a(self) -> float:
        """The part of the electrolyzer's and its compressors' power that does not heat the room."""
        return self.electrolyzer_v / 1000 + self.compressors_kw_per_a

    def electrolyzer_heat_kw(self, current_a: float) -> float:
        """The electrolyzer's ohmic loss, which heats the room."""
        return self.electrolyzer_ohm * current_a**2 / 1000

    def electrolyzer_kw(self, current_a: float) -> float:
        """The electric power of the electrolyzer and its compressors."""
        return self.lossless_kw_per_a * current_a + self.electrolyzer_heat_kw(current_a)

    def heat_needed_kw(self, now: Estimate, room_c: float) -> float:
        """The heat that takes the room to `room_c` in one period."""
        loss_w = (now.room_c - now.outdoor_c) / self.resistance_k_per_w - self.window_m2 * now.irradiance
        return (loss_w + self.capacity_j_per_k * (room_c - now.room_c) / self.period_s) / 1000

    def predict_cell(self, now: Estimate, current_a: float, cooling_kw: float) -> tuple[float, float]:
        """The fuel cell's temperature after one period, and the mean heat that it gives to the room."""
        cell = self.cell
        cell_c = now.cell_c
        given_kw = 0.0
        substeps = math.ceil(self.period_s / _EULER_STEP_S)
        for _ in range(substeps):
            above_k = cell_c - now.room_c
            cooled_kw = max(min(cooling_kw, cell.cooling_w_per_k * above_k / 1000), 0)
            out_kw = cooled_kw + above_k / cell.resistance_k_per_w / 1000
            cell_c += (
                (cell.heat_kw(current_a, cell_c) - out_kw) * 1000 * self.period_s / substeps / cell.capacity_j_per_k
            )
            given_kw += out_kw / substeps
        return cell_c, given_kw

    def changes(self, now: Estimate, command: Command) -> tuple[float, float, float]:
        """How the room's temperature, the tank's content and the fuel cell's temperature change in one period."""
        cell_c, given_kw = self.predict_cell(now, command.current_a, command.cooling_kw)
        heat_kw = command.radiators_kw + self.electrolyzer_heat_kw(command.electrolyzer_a) + given_kw
        room_k = (heat_kw - self.heat_needed_kw(now, now.room_c)) * 1000 * self.period_s / self.capacity_j_per_k
        hydrogen_kw = self.hydrogen_kw_per_a * command.electrolyzer_a - self.cell.hydrogen_kw_per_a * command.current_a
        return room_k, hydrogen_kw * self.period_h, cell_c - now.cell_c
