"""Estimates one electrolyzer's state, from its readings and from the commands that it was sent."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from mpc.devices.electrolyzer.estimator import OverloadEstimator
from mpc.devices.electrolyzer.gas_purity_monitor import GasPurityMonitor
from mpc.devices.electrolyzer.interval import POWER_TOLERANCE_KW, Interval
from mpc.devices.electrolyzer.learning import Learner, Period
from mpc.devices.electrolyzer.model import ElectrolyzerModel
from mpc.devices.electrolyzer.response import hydrogen_kw, ramp_kw
from mpc.devices.electrolyzer.staging import stacks_after
from mpc.devices.electrolyzer.state import ElectrolyzerState
from mpc.devices.electrolyzer.temperature_monitor import TemperatureMonitor
from plc_emulator.client import ElectrolyzerClient, Measurement, PlcError, PlcRefused, PlcUnreachable, State

_MODEL_ERROR = 0.1  # of the hydrogen made
_PLAUSIBLE_K = 10  # a reading further from the last known temperature is not used to estimate currents


@dataclass(frozen=True)
class Observation:
    """An electrolyzer's state, and what it has made since the last one."""

    now: ElectrolyzerState
    seconds: int
    least_made_kwh: float
    most_made_kwh: float


class ElectrolyzerObserver:
    """Joins the estimators and the sensor monitors. Commands go through it, since it checks readings against them."""

    def __init__(
        self,
        model: ElectrolyzerModel,
        plc: ElectrolyzerClient,
        initial: ElectrolyzerState,
        trusts_initial: bool,
        late_s: int,
        learns: bool,
    ) -> None:
        self._model = model
        self._plc = plc
        self._initial = initial
        self._trusts_initial = trusts_initial
        self._late_s = late_s
        self._estimator = OverloadEstimator(plc, model, initial.overload_ah if trusts_initial else None)
        self._heat = TemperatureMonitor(model.fits.thermal_c_per_kw, None)
        self._gas = GasPurityMonitor(model.limits, model.step_s)
        self._learner = Learner(model) if learns else None
        self._last: tuple[Measurement, ElectrolyzerState] | None = None
        self._sent_kw: list[float] = []  # since the last reading
        self._possible_setpoint_kw = model.limits.max_kw  # the highest setpoint that the PLC may hold
        self._confirmed = False

    @property
    def distrusted_sensors(self) -> list[str]:
        """The names of the readings that are implausible at present."""
        distrust = {
            "temperature": self._heat.distrusts_sensor,
            "current or power": self._estimator.distrusts_sensor,
            "hydrogen flow": bool(self._learner and self._learner.distrusts_flow_meter),
        }
        return [name for name, is_distrusted in distrust.items() if is_distrusted]

    def _starts_as_briefed(self, time_s: int) -> bool:
        """Whether a reading at that time is the first, and so early that the briefing's initial state still holds."""
        return self._last is None and self._trusts_initial and time_s < self._model.step_s // 2

    def read(self) -> Measurement:
        """Read the sensors, or raise PlcError.

        A device that answers, but marks a reading as not available, is first set to zero.
        """
        try:
            return self._plc.read()
        except (PlcRefused, PlcUnreachable):
            raise
        except PlcError:
            self.command(0.0)
            raise

    def command(self, power_kw: float) -> None:
        """Write the setpoint. If the write fails, the setpoint counts as possibly in force."""
        self._sent_kw.append(power_kw)
        self._confirmed = False
        self._plc.set_power(power_kw)
        self._confirmed = True

    def observe(self, measured: Measurement) -> Observation:
        """Update the estimates with a reading. If a request for the log raises PlcError, nothing has changed."""
        model = self._model
        interval = self._interval(measured)
        known_c = self._last[1].temperature_c if self._last else self._initial.temperature_c
        recent_c = [each_c for each_c in measured.temperatures_c if abs(each_c - known_c) < _PLAUSIBLE_K] + [known_c]
        overload_ah = self._estimator.update(measured.time_s, interval, min(recent_c), max(recent_c))

        if self._starts_as_briefed(measured.time_s):
            self._heat = TemperatureMonitor(model.fits.thermal_c_per_kw, self._initial.temperature_c)
        power_kw, follows = self._power_kw(measured, interval)
        mean_kw = float(interval.most_kw(model).mean()) if interval and interval.seconds else 0.0
        minutes = (interval.seconds if interval else measured.time_s) / 60
        cooled = measured.valve_percent > 0
        temperatures_c = self._heat.update(measured.temperatures_c, minutes, mean_kw, cooled, self._heating_factor)
        if self._learner:
            self._learner.update(measured, self._period(measured, interval, follows))

        now = ElectrolyzerState(
            temperature_c=fmean(temperatures_c or [known_c]),
            hottest_c=max(temperatures_c or [known_c]),
            overload_ah=overload_ah,
            power_kw=power_kw,
            stacks_on=self._stacks_on(measured, power_kw),
            latched=any(measured.cutoffs),
            can_run=measured.state is State.ON and not measured.tank_full,
            blind=not temperatures_c,
            current_error=self._estimator.error,
            impure=self._gas.must_stop(measured.h2_in_o2_percent),
            least_kw=self._gas.least_kw,
            estimate=self._learner.estimate if self._learner else None,
            heating_factor=self._heating_factor,
        )
        if self._sent_kw:
            self._possible_setpoint_kw = (
                self._sent_kw[-1] if self._confirmed else max(self._possible_setpoint_kw, *self._sent_kw)
            )
        self._last = (measured, now)
        self._sent_kw = []
        return Observation(now, interval.seconds if interval else 0, *self._made_kwh(interval, follows, known_c))

    @property
    def _heating_factor(self) -> float:
        return self._learner.heating_factor if self._learner else 1.0

    def _stacks_on(self, measured: Measurement, power_kw: float) -> int:
        """As the currents show. Where those are hidden or in doubt, as the power must have left them."""
        counted = sum(current_a > 0 for current_a in measured.currents_a)
        if counted and not self._estimator.distrusts_sensor:
            return counted
        return stacks_after(self._model, self._last[1] if self._last else self._initial, power_kw)

    def _period(self, measured: Measurement, interval: Interval | None, follows: bool) -> Period:
        """The power is known if it was zero throughout, or followed one command.

        After a start-up it counts as the latest ramp that reaches the reading, so that the heating errs upwards.
        """
        hottest_c = None if self._heat.distrusts_sensor else max(measured.temperatures_c)
        if interval is None or not interval.seconds:
            return Period(0, None, hottest_c, False)
        powers_kw = None
        if not interval.ceiling_kw:
            powers_kw = np.zeros(interval.seconds)
        elif follows and interval.command_kw is not None and interval.late_s == self._late_s:
            powers_kw = ramp_kw(self._model, interval.from_kw, interval.command_kw, interval.seconds)
        elif follows:
            powers_kw = ramp_kw(self._model, measured.power_dc_kw, 0.0, interval.seconds)[::-1]
        return Period(interval.seconds, powers_kw, hottest_c, not self._estimator.distrusts_sensor)

    def _interval(self, measured: Measurement) -> Interval | None:
        if self._last is None:
            return None
        before, then = self._last
        sent_kw = self._sent_kw
        seconds = max(measured.time_s - before.time_s, 0)
        one_confirmed_command = self._confirmed and len(sent_kw) == 1
        ceiling_kw = max(then.power_kw, *sent_kw, 0 if one_confirmed_command else self._possible_setpoint_kw)
        unhindered = all(
            m.state is State.ON and not (m.tank_full or any(m.cutoffs) or m.watchdog_alarm) for m in (before, measured)
        )
        late_s = self._late_s + self._model.plc.start_delay_s * (before.power_dc_kw <= 0)
        return Interval(
            seconds,
            then.power_kw,
            ceiling_kw,
            sent_kw[0] if one_confirmed_command and unhindered else None,
            late_s,
        )

    def _power_kw(self, measured: Measurement, interval: Interval | None) -> tuple[float, bool]:
        """The power to reckon with, and whether the reading shows that the plant follows the command."""
        model = self._model
        reading_kw = measured.power_dc_kw
        if interval is None:
            return min(reading_kw, model.limits.max_kw), False
        if not interval.seconds:
            return interval.from_kw, False
        tolerance_kw = POWER_TOLERANCE_KW * model.plc.power_scale
        if interval.least_kw(model)[-1] <= reading_kw <= interval.ceiling_kw + tolerance_kw:
            return reading_kw, interval.command_kw is not None
        return float(interval.most_kw(model)[-1]), False

    def _made_kwh(self, interval: Interval | None, follows: bool, temperature_c: float) -> tuple[float, float]:
        """The least and the most hydrogen that it can have made."""
        if interval is None or not interval.seconds:
            return 0.0, 0.0
        model = self._model
        most_kwh = float(hydrogen_kw(model, interval.most_kw(model), temperature_c).sum()) / 3600
        least_kwh = 0.0
        if follows and interval.command_kw is not None:
            ramp = ramp_kw(model, interval.from_kw, interval.command_kw, interval.seconds)
            late_kwh = interval.late_s * model.hydrogen.at(interval.ceiling_kw, temperature_c) / 3600
            least_kwh = max(float(hydrogen_kw(model, ramp, temperature_c).sum()) / 3600 - late_kwh, 0)
        share = self._learner.estimate.hydrogen_share if self._learner else 1.0
        return (min(share, 1.0) - _MODEL_ERROR) * least_kwh, (max(share, 1.0) + _MODEL_ERROR) * most_kwh
