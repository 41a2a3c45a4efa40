"""From readings that may be stale or false to the situation that the controller acts on."""

from statistics import fmean

import numpy as np

from mpc.station.estimator import OverloadEstimator
from mpc.station.heat_watch import HeatWatch
from mpc.station.interval import POWER_TOLERANCE_KW, Interval
from mpc.station.model import PlantState
from mpc.station.response import Situation, hydrogen_kw, ramp_kw
from mpc.station.setup import Setup
from mpc.station.tank_watch import TankWatch
from plc_emulator.client import ElectrolyzerClient, Measurement, State

_MODEL_ERROR = 0.1  # of the hydrogen made
_DISPENSER_RANGE_KW, _DISPENSER_STEP_KW = 6000.0, 0.1


class Observer:
    def __init__(self, setup: Setup, plc: ElectrolyzerClient, late_s: int) -> None:
        model, initial = setup.model, setup.initial
        self._setup, self._plc, self._late_s = setup, plc, late_s
        self._trusts_briefing = setup.settings["trust_initial_overload"]
        self._estimator = OverloadEstimator(plc, model, initial.overload_ah if self._trusts_briefing else None)
        self._tank = TankWatch(model.limits.tank_kwh, None)
        self._heat = HeatWatch(model.fits.thermal_c_per_kw, None)
        self._last: tuple[Measurement, Situation] | None = None
        self._sent_kw: list[float] = []  # since the last reading
        self._standing_kw = model.limits.max_kw  # the highest setpoint that the PLC may hold
        self._confirmed = False
        self._surprise_kw = self._neighbour_kw = 0.0

    @property
    def doubted(self) -> list[str]:
        doubts = {
            "tank": self._tank.doubts,
            "temperature": self._heat.doubts,
            "current or power": self._estimator.doubts,
        }
        return [name for name, doubted in doubts.items() if doubted]

    def command(self, power_kw: float, neighbour_kw: float) -> None:
        """Write the setpoint. One whose fate is unknown counts as possibly in force."""
        self._sent_kw.append(power_kw)
        self._neighbour_kw, self._confirmed = max(self._neighbour_kw, neighbour_kw), False
        self._plc.set_power(power_kw)
        self._confirmed = True

    def observe(self, measured: Measurement) -> Situation:
        """If a request fails, nothing has changed."""
        model, period_s = self._setup.model, self._setup.model.step_s
        interval = self._interval(measured)
        known_c = self._last[1].state.temperature_c if self._last else self._setup.initial.temperature_c
        recent_c = [c for c in measured.temperatures_c if abs(c - known_c) < 10] + [known_c]
        overload_ah = self._estimator.update(measured.time_s, interval, min(recent_c), max(recent_c))

        if self._last is None and self._trusts_briefing and measured.time_s < period_s // 2:
            self._tank = TankWatch(model.limits.tank_kwh, None if measured.time_s else self._setup.initial.tank_kwh)
            self._heat = HeatWatch(model.fits.thermal_c_per_kw, self._setup.initial.temperature_c)
        power_kw, follows = self._power_kw(measured, interval)
        mean_kw = float(interval.most_kw(model).mean()) if interval and interval.seconds else 0.0
        minutes = (interval.seconds if interval else measured.time_s) / 60
        temperatures_c = self._heat.update(measured.temperatures_c, minutes, mean_kw, measured.valve_percent > 0)

        step = measured.time_s // period_s
        before_kw, demand_kw = self._setup.forecast(max(step - 1, 0), 2).h2_demand_kw[[0, min(step, 1)]].tolist()
        dispenser_kw = measured.dispenser_kw if measured.dispenser_kw < _DISPENSER_RANGE_KW else before_kw
        gains_kwh = self._gains_kwh(measured, interval, follows, dispenser_kw, known_c)
        tank_kwh, fullest_kwh = self._tank.update(measured.tank_kwh, *gains_kwh)
        surprise_kw = dispenser_kw - max(before_kw, demand_kw)
        self._surprise_kw = surprise_kw if surprise_kw > _DISPENSER_STEP_KW else 0.0

        now = Situation(
            state=PlantState(fmean(temperatures_c or [known_c]), overload_ah, tank_kwh, power_kw),
            hottest_c=max(temperatures_c or [known_c]),
            demand_kw=demand_kw + self._surprise_kw,
            latched=any(measured.cutoffs),
            can_run=measured.state is State.ON and not measured.tank_full,
            blind=not temperatures_c,
            tank_doubt_kwh=fullest_kwh - tank_kwh,
            current_error=self._estimator.error,
        )
        if self._sent_kw:
            self._standing_kw = self._sent_kw[-1] if self._confirmed else max(self._standing_kw, *self._sent_kw)
        self._last, self._sent_kw, self._neighbour_kw = (measured, now), [], 0.0
        return now

    def _interval(self, measured: Measurement) -> Interval | None:
        if self._last is None:
            return None
        (before, then), sent_kw = self._last, self._sent_kw
        seconds = max(measured.time_s - before.time_s, 0)
        sure = self._confirmed and len(sent_kw) == 1
        ceiling_kw = max(then.state.power_kw, *sent_kw, 0 if sure else self._standing_kw)
        free = all(
            m.state is State.ON and not (m.tank_full or any(m.cutoffs) or m.watchdog_alarm) for m in (before, measured)
        )
        return Interval(seconds, then.state.power_kw, ceiling_kw, sent_kw[0] if sure and free else None, self._late_s)

    def _power_kw(self, measured: Measurement, interval: Interval | None) -> tuple[float, bool]:
        """The power to reckon with, and whether the reading shows that the plant follows the command."""
        model, reading_kw = self._setup.model, measured.power_dc_kw
        if interval is None:
            return min(reading_kw, model.limits.max_kw), False
        if not interval.seconds:
            return interval.from_kw, False
        most_kw = float(interval.most_kw(model)[-1])
        if interval.least_kw(model)[-1] <= reading_kw <= interval.ceiling_kw + POWER_TOLERANCE_KW:
            return reading_kw, interval.command_kw is not None
        return most_kw, False

    def _gains_kwh(
        self, measured: Measurement, interval: Interval | None, follows: bool, dispenser_kw: float, temperature_c: float
    ) -> tuple[float, float]:
        """The least and the most by which the tank's content can have risen."""
        if interval is None or not interval.seconds:
            return 0.0, 0.0
        model, hours = self._setup.model, interval.seconds / 3600
        steps = np.arange(measured.time_s - interval.seconds, measured.time_s) // model.step_s
        forecast_kw = self._setup.forecast(int(steps[0]), int(steps[-1] - steps[0]) + 1).h2_demand_kw
        expected_kw = float(forecast_kw[steps - steps[0]].mean())
        most_made_kwh = float(hydrogen_kw(model, interval.most_kw(model), temperature_c).sum()) / 3600
        least_made_kwh = 0.0
        if follows and interval.command_kw is not None:
            ramp = ramp_kw(model, interval.from_kw, interval.command_kw, interval.seconds)
            late_kwh = interval.late_s * model.hydrogen.at(interval.ceiling_kw, temperature_c) / 3600
            least_made_kwh = max(float(hydrogen_kw(model, ramp, temperature_c).sum()) / 3600 - late_kwh, 0)
        most_drawn_kw = max(expected_kw + self._surprise_kw, dispenser_kw) + self._neighbour_kw
        return (
            (1 - _MODEL_ERROR) * least_made_kwh - most_drawn_kw * hours,
            (1 + _MODEL_ERROR) * most_made_kwh - min(expected_kw, dispenser_kw) * hours,
        )
