"""Limits that hold for an electrolyzer in every second, however it is commanded. The bound on regret rests on them.

They are functions of the total DC power and of one temperature: the mean of the stacks for the paper's fits, which
know no other, and else that of the hottest stack.
"""

from collections.abc import Callable
from dataclasses import dataclass

from plc_emulator.constants import FARADAY_C_PER_MOL, HHV_J_PER_MOL, LHV_J_PER_MOL, THERMONEUTRAL_V
from plc_emulator.parameters import SECONDS_PER_HOUR, STEP_S, ElectrolyzerParameters
from plc_emulator.physics import curves, detailed, polarisation
from plc_emulator.physics.pem import CellCurve, cell_current_a, cell_curve, cell_voltage_v
from plc_emulator.physics.stacks import rated_kw, stack_current_a, stack_voltage_v
from plc_emulator.scaling import PAPER_STACKS

_KW_PER_MOL_PER_S = LHV_J_PER_MOL / 1000


@dataclass(frozen=True)
class Conditions:
    """What is known of all the runs for which the limits must hold."""

    initial_c: float
    hottest_c: float
    least_health: float  # the share of a new stack's current, with all wear and back pressure
    most_health: float
    may_latch: bool  # a cutoff may hold stacks back, so that their powers are uneven and can jump


class FittedLimits:
    """The limits of stacks that follow the paper's fits. Heat and cooling are those of all stacks together."""

    def __init__(self, parameters: ElectrolyzerParameters, conditions: Conditions) -> None:
        self.parameters = parameters
        self.conditions = conditions
        thermal = parameters.thermal
        self.least_ac_slope = self.most_ac_slope = parameters.ac.slope
        self.auxiliary_kw = parameters.ac.auxiliary_kw
        self.capacity_kj_per_k = parameters.stacks * thermal.capacity_kj_per_k
        self.loss_kw_per_k = parameters.stacks * thermal.loss_kw_per_k
        self.hhv_per_lhv = thermal.hhv_per_lhv
        self._set_surroundings(thermal.air_c, thermal.coolant_c, parameters.stacks * thermal.cooling_kw_per_k)
        self.spread_k = 0.0  # by which the temperature of these limits can differ from that of any stack
        self.absorbed_kw = 0.0  # the most heat that the reaction takes up
        self.crossover_kw = 0.0  # the most hydrogen (HHV) that is made and lost
        self.held_kwh = 0.0  # the most that is made, and has not left the stacks
        self.spill_kwh = 0.0  # the same, once the power has ramped to zero
        self._uneven_kw = self._most_uneven_kw(lambda temperature_c: rated_kw(parameters, temperature_c))

    def most_h2_kw(self, power_kw: float, temperature_c: float) -> float:
        """An upper bound on the hydrogen production at that total power."""
        return self.conditions.most_health * curves.hydrogen_kw(self.parameters, power_kw, temperature_c)

    def least_h2_kw(self, power_kw: float, temperature_c: float) -> float:
        """A lower bound on the hydrogen production at that total power."""
        return self.conditions.least_health * curves.hydrogen_kw(self.parameters, power_kw, temperature_c)

    def least_current_a(self, power_kw: float, temperature_c: float) -> float:
        """A lower bound on the first stack's current, while no cutoff is latched.

        No other has more power, and so none is warmer.
        """
        share_kw = power_kw / self.parameters.stacks
        return self.conditions.least_health * stack_current_a(self.parameters, share_kw, temperature_c)

    def least_loaded_stacks(self, power_kw: float) -> float:
        """A lower bound on the number of stacks that take power."""
        return power_kw / self._highest_kw(power_kw) if power_kw > 0 else 0.0

    def least_voltages_v(self, power_kw: float) -> float:
        """A lower bound on the sum of the stacks' voltages, at any temperature.

        Each voltage is a stack's power over its current, and no current is above that of the highest power.
        """
        highest_kw = self._highest_kw(power_kw)
        stack_v = stack_voltage_v(self.parameters, highest_kw, self.most_stack_a(highest_kw))
        return self.least_loaded_stacks(power_kw) * stack_v

    def most_stack_a(self, stack_kw: float) -> float:
        """An upper bound on the current of one stack at its power, at any temperature and gas pressure.

        The current can peak between two of the temperatures, but by less than its second difference there.
        """
        range_k = self.conditions.hottest_c - self.coldest_c
        currents_a = [stack_current_a(self.parameters, stack_kw, self.coldest_c + n / 4 * range_k) for n in range(5)]
        bulge_a = max(2 * currents_a[n] - currents_a[n - 1] - currents_a[n + 1] for n in range(1, 4))
        return self.conditions.most_health * (max(currents_a) + max(bulge_a, 0.0))

    def _highest_kw(self, power_kw: float) -> float:
        """The most that one stack takes of that total power."""
        return min(power_kw, max(power_kw / self.parameters.stacks, self._uneven_kw))

    def _most_uneven_kw(self, rated_at_kw: Callable[[float], float]) -> float:
        """The most power of a stack while another has less. Stacks that are not staged are always alike."""
        parameters = self.parameters
        if parameters.stacks == 1 or not parameters.distribution.staged:
            return 0.0
        if self.conditions.may_latch:
            return parameters.stack_max_kw
        return min(max(rated_at_kw(self.coldest_c), rated_at_kw(self.conditions.hottest_c)), parameters.stack_max_kw)

    def _set_surroundings(self, air_c: float, coolant_c: float, cooling_kw_per_k: float) -> None:
        hottest_c = self.conditions.hottest_c
        self.coldest_c = min(self.conditions.initial_c, air_c, coolant_c)
        self.rest_c = max(air_c, coolant_c)  # above which the surroundings only cool
        cooling_kw = cooling_kw_per_k * max(hottest_c - coolant_c, 0.0)
        self.most_cooling_kw = self.loss_kw_per_k * (hottest_c - air_c) + cooling_kw


class PolarisationLimits(FittedLimits):
    """The limits of stacks whose hydrogen follows their current.

    That is concave in a stack's power, so equal shares are best.
    """

    def __init__(self, parameters: ElectrolyzerParameters, conditions: Conditions) -> None:
        super().__init__(parameters, conditions)
        self._h2_kw_per_a = polarisation.hydrogen_kw_per_a(parameters.polarisation)
        self._set_spread(self._uneven_kw, parameters.thermal.coupling_kw_per_k)

    def most_h2_kw(self, power_kw: float, temperature_c: float) -> float:
        """An upper bound on the hydrogen production: that of the healthiest stacks at equal shares."""
        parameters = self.parameters
        share_kw = power_kw / parameters.stacks
        current_a = self.conditions.most_health * stack_current_a(parameters, share_kw, temperature_c)
        return min(parameters.stacks * self._h2_kw_per_a * current_a, power_kw / self.hhv_per_lhv)

    def least_h2_kw(self, power_kw: float, temperature_c: float) -> float:
        """A lower bound on the hydrogen production: that of the most worn stacks at the most uneven shares."""
        return min(self._least_by_faraday_kw(power_kw, temperature_c), power_kw / self.hhv_per_lhv)

    def least_current_a(self, power_kw: float, temperature_c: float) -> float:
        """A lower bound on the first stack's current, while no cutoff is latched."""
        return self._least_stack_a(power_kw / self.parameters.stacks, temperature_c)

    def _slowest_a(self, stack_kw: float, temperature_c: float) -> float:
        """The least current of a new stack at that power and temperature."""
        return stack_current_a(self.parameters, stack_kw, temperature_c)

    def _least_stack_a(self, stack_kw: float, hottest_c: float) -> float:
        current_a = min(self._slowest_a(stack_kw, each_c) for each_c in self._stack_temperatures_c(hottest_c))
        return self.conditions.least_health * current_a

    def _least_by_faraday_kw(self, power_kw: float, hottest_c: float) -> float:
        """No stack turns power into current less well than the one with the most power can."""
        highest_kw = self._highest_kw(power_kw)
        if highest_kw <= 0:
            return 0.0
        return self._h2_kw_per_a * self._least_stack_a(highest_kw, hottest_c) * power_kw / highest_kw

    def _stack_temperatures_c(self, hottest_c: float) -> set[float]:
        return {max(hottest_c - share * self.spread_k, self.coldest_c) for share in (0.0, 0.5, 1.0)}

    def _set_spread(self, uneven_heat_kw: float, coupling_kw_per_k: float) -> None:
        """Two stacks differ at most by the difference of their heat, over their coupling."""
        whole_range_k = self.conditions.hottest_c - self.coldest_c
        if self._uneven_kw:
            self.spread_k = min(uneven_heat_kw / max(coupling_kw_per_k, 1e-9), whole_range_k)


class DetailedLimits(PolarisationLimits):
    """The limits of the first-principles stacks, whose gases raise the voltage as their pressures build up."""

    def __init__(self, parameters: ElectrolyzerParameters, conditions: Conditions) -> None:
        FittedLimits.__init__(self, parameters, conditions)
        self._model = model = parameters.detailed
        size = parameters.scale.power
        self._cell_w_per_kw = 1000 / parameters.scale.stack * PAPER_STACKS / model.cells  # at the paper's size
        mol_per_s_per_a = detailed.made_mol_per_s(model, 1 / parameters.scale.current)
        self._h2_kw_per_a = mol_per_s_per_a * _KW_PER_MOL_PER_S * parameters.scale.stack
        permeance = model.permeability * model.area_cm2 * model.cells / model.membrane_cm
        self._lost_kw_per_bar = permeance * _KW_PER_MOL_PER_S * size

        self.capacity_kj_per_k = model.capacity_kj_per_k * size
        self.loss_kw_per_k = size / model.resistance_k_per_w / 1000
        self.hhv_per_lhv = HHV_J_PER_MOL / LHV_J_PER_MOL
        self.crossover_kw = self.hhv_per_lhv * self._lost_kw_per_bar * model.pressure_bar
        self._set_surroundings(model.air_c, model.coolant_c, detailed.cooling_w_per_k(model, 1.0) / 1000 * size)
        self.absorbed_kw = self._most_absorbed_kw()
        self.coldest_c -= self.absorbed_kw / self.loss_kw_per_k
        ends_c = (self.coldest_c, conditions.hottest_c)

        self._uneven_kw = self._most_uneven_kw(self._rated_kw)
        least_made_kw = self._h2_kw_per_a * min(self._slowest_a(self._uneven_kw, each_c) for each_c in ends_c)
        worn_kw = (1 - conditions.least_health / conditions.most_health) * parameters.stack_max_kw
        heat_kw = self._uneven_kw - self.hhv_per_lhv * conditions.least_health * least_made_kw
        coupling_kw_per_k = model.coupling_w_per_k / PAPER_STACKS / 1000 * parameters.scale.stack
        self._set_spread(max(heat_kw, 0.0) + worn_kw + self.absorbed_kw, coupling_kw_per_k)

        least_a = conditions.least_health * min(self._slowest_a(parameters.stack_max_kw, each_c) for each_c in ends_c)
        self._least_efficiency = self._h2_kw_per_a * least_a / parameters.stack_max_kw
        lowest_v = min(self._cell(each_c, model.lowest_bar, model.lowest_bar).open_circuit_v for each_c in ends_c)
        most_efficiency = model.faraday_efficiency * LHV_J_PER_MOL / (2 * FARADAY_C_PER_MOL) / lowest_v
        self._set_ac(most_efficiency)
        lag_s = model.hydrogen_flow_lag_s
        self.held_kwh = most_efficiency * parameters.max_kw * lag_s / SECONDS_PER_HOUR
        trailing_kw = parameters.max_kw if conditions.may_latch else parameters.distribution.ramp_kw_per_s * lag_s
        self.spill_kwh = most_efficiency * min(trailing_kw, parameters.max_kw) * (lag_s + STEP_S) / SECONDS_PER_HOUR

    def most_h2_kw(self, power_kw: float, temperature_c: float) -> float:
        """An upper bound on the hydrogen production, at the lowest pressures that the ramp allows."""
        model = self._model
        hydrogen_bar = self._least_bar(power_kw, model.hydrogen_pressure_lag_s, model.hydrogen_valve)
        oxygen_bar = self._least_bar(power_kw, model.oxygen_pressure_lag_s, 2 * model.oxygen_valve)
        cells = (self._cell(each_c, hydrogen_bar, oxygen_bar) for each_c in self._stack_temperatures_c(temperature_c))
        current_a = max(self._current_a(cell, power_kw / self.parameters.stacks) for cell in cells)
        made_kw = self.parameters.stacks * self._h2_kw_per_a * self.conditions.most_health * current_a
        return max(made_kw - self._lost_kw_per_bar * hydrogen_bar, 0.0)

    def least_h2_kw(self, power_kw: float, temperature_c: float) -> float:
        """A lower bound on the hydrogen production, with the crossover at the design pressure."""
        lost_kw = self._lost_kw_per_bar * self._model.pressure_bar
        return max(self._least_by_faraday_kw(power_kw, temperature_c) - lost_kw, 0.0)

    def _cell(self, temperature_c: float, hydrogen_bar: float, oxygen_bar: float) -> CellCurve:
        return cell_curve(self._model, temperature_c, hydrogen_bar, oxygen_bar)

    def _current_a(self, cell: CellCurve, stack_kw: float) -> float:
        return (
            cell_current_a(cell, stack_kw * self._cell_w_per_kw) * self.parameters.scale.current
            if stack_kw > 0
            else 0.0
        )

    def _slowest_a(self, stack_kw: float, temperature_c: float) -> float:
        return self._current_a(self._cell(temperature_c, self._model.pressure_bar, self._model.pressure_bar), stack_kw)

    def _rated_kw(self, temperature_c: float) -> float:
        """At the highest pressure."""
        current_a = self.parameters.stack.nominal_a / self.parameters.scale.current
        cell = self._cell(temperature_c, self._model.pressure_bar, self._model.pressure_bar)
        return cell_voltage_v(cell, current_a) * current_a / self._cell_w_per_kw

    def _least_bar(self, power_kw: float, lag_s: float, mol_per_s_per_bar: float) -> float:
        """The pressure lags behind the flow, but the power cannot have risen faster than its ramp."""
        model = self._model
        if self.conditions.may_latch:
            return model.lowest_bar
        ramp_kw = self.parameters.distribution.ramp_kw_per_s * STEP_S
        kept = lag_s / (lag_s + STEP_S)
        ramp_steps = int(power_kw / ramp_kw)
        left = kept**ramp_steps  # the weight of the steps before the ramp began
        lagged_kw = power_kw * (1 - left) - ramp_kw * ((1 - left) / (1 - kept) - ramp_steps * left)
        mol_per_s = self._least_efficiency * lagged_kw / _KW_PER_MOL_PER_S / self.parameters.scale.power
        return min(max(mol_per_s / mol_per_s_per_bar, model.lowest_bar), model.pressure_bar)

    def _most_absorbed_kw(self) -> float:
        """Below the thermoneutral voltage, which takes a very low current, a cell cools itself."""
        model = self._model
        neutral_v = model.faraday_efficiency * THERMONEUTRAL_V
        most_w = 0.0
        for temperature_c in (self.coldest_c, self.conditions.hottest_c):
            cell = self._cell(temperature_c, model.lowest_bar, model.lowest_bar)
            current_a = 1e-6
            while (gap_v := neutral_v - cell_voltage_v(cell, current_a)) > 0:
                current_a *= 1.2
                most_w = max(most_w, gap_v * current_a)
        return most_w * model.cells / 1000 * self.parameters.scale.power

    def _set_ac(self, most_efficiency: float) -> None:
        """The water pump's power is in proportion to the water that it moves."""
        model = self._model
        dragged = 2 * model.drag / model.faraday_efficiency
        utilisations = (model.best_utilisation, model.worst_utilisation)
        pump_kw_per_kw = detailed.pump_w(model, 1 / _KW_PER_MOL_PER_S) / 1000
        converter = 1 / model.converter_efficiency
        self.least_ac_slope = converter + pump_kw_per_kw * self._least_efficiency * (1 / max(utilisations) + dragged)
        self.most_ac_slope = converter + pump_kw_per_kw * most_efficiency * (1 / min(utilisations) + dragged)
        self.auxiliary_kw = model.auxiliary_w / 1000 * self.parameters.scale.power


def limits_of(parameters: ElectrolyzerParameters, conditions: Conditions) -> FittedLimits | None:
    """The limits for the plant's kind of physics.

    It is None for fits that make more hydrogen than the power can, since such stacks would cool without end.
    """
    if parameters.physics == "detailed":
        return DetailedLimits(parameters, conditions)
    if parameters.physics == "polarisation":
        return PolarisationLimits(parameters, conditions)
    is_physical = parameters.hydrogen.max_efficiency * parameters.thermal.hhv_per_lhv <= 1
    return FittedLimits(parameters, conditions) if is_physical else None
