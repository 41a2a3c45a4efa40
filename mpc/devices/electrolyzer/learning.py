"""Estimates an electrolyzer's current, hydrogen and heat models while it runs. All spreads and bounds are assumed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.estimate import AIR_C, Estimate, overload_heat_factor
from mpc.devices.electrolyzer.model import ElectrolyzerModel
from plc_emulator.client import Measurement

_KWH_PER_NM3 = 3.0
_METER_STEP = 0.03  # of nominal power: the flow meter's resolution, in kW of hydrogen
_SAMPLE_S = 60
_CONFIDENCE_SIGMAS = 3.0  # standard deviations
_FASTEST_K_PER_MIN = 12.0  # at which any stacks heat at nominal power, with no cooling
_NEARLY_NOMINAL = 0.98


class Regression:
    """Recursive least squares with a prior, in the form of a Kalman filter whose parameters drift within bounds."""

    def __init__(self, rows: Sequence[tuple[float, float, float, float, float]]) -> None:
        """Each parameter's row has its prior, the prior's spread, its drift in a sample, and its two bounds."""
        prior, spread, drift, self._lowest, self._highest = np.array(rows, dtype=float).T
        self.values: Floats = prior
        self._covariance = np.diag(spread**2)
        self._drift = np.diag(drift**2)

    def spread(self, index: int) -> float:
        """The standard deviation of one parameter."""
        return math.sqrt(self._covariance[index, index])

    def learn(self, regressors: Floats, measured: float, noise: float, dead_band: float = 0.0) -> None:
        """Take one sample of regressors·values. An error within the dead band is put down to the sensor's rounding."""
        error = measured - float(regressors @ self.values)
        error -= min(max(error, -dead_band), dead_band)
        covariance = self._covariance + self._drift
        leverage = covariance @ regressors
        gain = leverage / (float(regressors @ leverage) + noise**2)
        self.values = np.minimum(np.maximum(self.values + gain * error, self._lowest), self._highest)
        self._covariance = covariance - gain[:, None] * leverage


@dataclass(frozen=True)
class Period:
    """What is known about the time since the last reading. A value that is in doubt is None."""

    seconds: int
    powers_kw: Floats | None  # in each second
    hottest_c: float | None  # at its end
    currents_believed: bool


class Learner:
    """Identifies the models online. It skips distrusted sensors, and times in which the power was not as commanded."""

    def __init__(self, model: ElectrolyzerModel) -> None:
        self._model = model
        prior = Estimate.as_briefed(model)
        nominal_a = model.limits.nominal_a
        self._hydrogen = Regression([(1.0, 0.05, 0.003, 0.5, 1.2), (1.0, 0.1, 0.003, 0.4, 1.3)])
        self._current = Regression(
            [(0.0, 0.05 * nominal_a, 0.005 * nominal_a, -0.4 * nominal_a, 0.6 * nominal_a), (1.0, 0.1, 0.01, 0.5, 2.0)]
        )
        # Two heat models learn side by side: one that trusts the briefing, and one that allows for any plant.
        heating = prior.heating_k_per_kw_min
        fastest = max(_FASTEST_K_PER_MIN / model.limits.nominal_kw, 2 * heating)
        self._narrow_prior_heat = _heat_regression(prior, heating / 4, fastest)
        self._wide_prior_heat = _heat_regression(prior, (fastest - heating) / _CONFIDENCE_SIGMAS, fastest)
        self._heat_sums = np.zeros(4)
        self._heat_rise_k = 0.0
        self._before: tuple[float, float] | None = None  # the hottest stack and the valve, if they were believed
        self._flow: tuple[float, float] | None = None  # the flow meter's last new reading, and the model's then
        self.distrusts_flow_meter = False

    @property
    def estimate(self) -> Estimate:
        """The present values of all learned parameters."""
        return Estimate(*self._hydrogen.values.tolist(), *self._current.values.tolist(), *self._heat.values.tolist())

    @property
    def _heat(self) -> Regression:
        """The heat model with the narrow prior, until the readings show with confidence that the briefing is wrong."""
        error = abs(float(self._wide_prior_heat.values[0]) - self._model.fits.thermal_c_per_kw)
        return (
            self._wide_prior_heat
            if error > _CONFIDENCE_SIGMAS * self._wide_prior_heat.spread(0)
            else self._narrow_prior_heat
        )

    @property
    def heating_factor(self) -> float:
        """The most by which the stacks may heat faster than briefed. It starts high, and falls as readings come."""
        briefed = self._model.fits.thermal_c_per_kw
        most = float(self._wide_prior_heat.values[0]) + _CONFIDENCE_SIGMAS * self._wide_prior_heat.spread(0)
        return max(most / briefed, 1.0) if briefed else 1.0

    def update(self, measured: Measurement, period: Period) -> None:
        """Take the reading at the end of a period."""
        self._learn_heat(measured, period)
        powers_kw = period.powers_kw
        if powers_kw is None or period.hottest_c is None or not powers_kw[-2:].all() or np.ptp(powers_kw[-2:]):
            return
        power_kw = float(powers_kw[-1])
        if abs(measured.power_dc_kw - power_kw) > _METER_STEP * self._model.limits.nominal_kw:
            return
        self._learn_hydrogen(measured, power_kw, period.hottest_c)
        if period.currents_believed and self._model.plc.overload:
            self._learn_current(max(measured.currents_a), power_kw, period.hottest_c)

    def _learn_heat(self, measured: Measurement, period: Period) -> None:
        before = self._before
        hottest_c = period.hottest_c
        self._before = None if hottest_c is None else (hottest_c, self._valve(measured, hottest_c))
        if before is None or self._before is None or period.powers_kw is None:
            return
        mean_c, valve = np.add(before, self._before) / 2
        overload_kw = np.maximum(period.powers_kw - self._model.limits.nominal_kw, 0)
        heating_kw = float(np.mean(period.powers_kw + (overload_heat_factor(self._model) - 1) * overload_kw))
        self._heat_sums += period.seconds / 60 * np.array([heating_kw, AIR_C - mean_c, valve * (AIR_C - mean_c), 1])
        self._heat_rise_k += self._before[0] - before[0]
        if round(60 * self._heat_sums[-1]) >= _SAMPLE_S:
            valve_k = abs(self._before[1] - before[1]) * (mean_c - AIR_C) * float(self._heat.values[2])
            for regression in (self._narrow_prior_heat, self._wide_prior_heat):
                regression.learn(self._heat_sums, self._heat_rise_k, noise=0.5 + valve_k / 2)
            self._heat_sums = np.zeros(4)
            self._heat_rise_k = 0.0

    def _valve(self, measured: Measurement, hottest_c: float) -> float:
        """A valve that is not published counts as open from just below the cooling's setpoint."""
        if 0 <= measured.valve_percent <= 100:
            return measured.valve_percent / 100
        return float(hottest_c >= self._model.plc.cooling_setpoint_c - 1)

    def _learn_hydrogen(self, measured: Measurement, power_kw: float, temperature_c: float) -> None:
        """The meter is in doubt if it reads what no electrolyzer makes, or stands still while the power moves."""
        model = self._model
        flow_kw = _KWH_PER_NM3 * measured.h2_flow_nm3_per_h
        if math.isnan(flow_kw):
            return
        step_kw = _METER_STEP * model.limits.nominal_kw
        normal_kw = model.hydrogen.at(min(power_kw, model.limits.nominal_kw), temperature_c)
        briefed_kw = model.hydrogen.at(power_kw, temperature_c)
        if self._flow is None or flow_kw != self._flow[0]:
            self._flow = (flow_kw, briefed_kw)
        is_possible = 0.4 * briefed_kw - step_kw < flow_kw < model.fits.hydrogen_max_efficiency * power_kw + step_kw
        self.distrusts_flow_meter = not is_possible or abs(briefed_kw - self._flow[1]) > 2 * step_kw
        if not self.distrusts_flow_meter:
            self._hydrogen.learn(np.array([normal_kw, briefed_kw - normal_kw]), flow_kw, step_kw / 2, step_kw / 2)

    def _learn_current(self, current_a: float, power_kw: float, temperature_c: float) -> None:
        """Only where all stacks share the power, since below that the current says how many have joined."""
        model = self._model
        limits = model.limits
        is_shared = power_kw >= _NEARLY_NOMINAL * limits.nominal_kw or current_a > 1.02 * limits.nominal_a
        if is_shared and 0 < current_a < 2 * model.current.at(limits.max_kw, temperature_c):
            beyond_a = (power_kw - limits.nominal_kw) * model.fits.current_high_a_per_kw / limits.stacks
            above_a = current_a - model.current.at(limits.nominal_kw, temperature_c)
            self._current.learn(np.array([1.0, beyond_a]), above_a, noise=0.005 * limits.nominal_a)


def _heat_regression(prior: Estimate, spread: float, fastest: float) -> Regression:
    """Of the four heat terms. The last two arguments are of the heating."""
    heating = prior.heating_k_per_kw_min
    return Regression(
        [
            (heating, spread, 0.01 * heating, heating / 8, 2 * fastest),
            (prior.loss_per_min, 0.004, 0.0, 0.0, 0.1),
            (prior.cooling_per_min, 0.03, 0.001, 0.0, 0.5),
            (0.0, 0.03, 0.0, -0.2, 0.2),
        ]
    )
