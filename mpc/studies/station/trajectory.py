"""What a sequence of powers leads to, by the nonlinear equations of the planning problem."""

from dataclasses import dataclass, field

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.model import ElectrolyzerModel
from mpc.devices.electrolyzer.response import clamped_sum
from mpc.studies.station.forecast import Forecast
from mpc.studies.station.setup import PlantState


@dataclass(frozen=True)
class Trajectory:
    """Flows during each step, and states at its end."""

    power_kw: Floats
    grid_kw: Floats
    h2_kw: Floats
    current_a: Floats
    temperature_c: Floats
    overload_ah: Floats
    tank_kwh: Floats
    unmet_kwh: Floats
    overflow_kwh: Floats
    others: dict[str, Floats] = field(default_factory=dict)  # of a neighbour on the same tank


def least_powers_kw(model: ElectrolyzerModel, temperature_c: float, steps: int) -> Floats:
    """The powers that keep every state as low as the problem allows: the least at which neither fit is negative."""
    powers_kw = []
    for _ in range(steps):
        powers_kw.append(max(curve.reaches_kw(0, temperature_c) for curve in (model.current, model.hydrogen)))
        temperature_c = model.next_temperature_c(temperature_c, powers_kw[-1])
    return np.array(powers_kw)


def simulate(
    model: ElectrolyzerModel, start: PlantState, power_kw: Floats, forecast: Forecast, capacity_kwh: float
) -> Trajectory:
    """Apply one power in each step to the model. The tank is clamped, which gives the unmet demand and the overflow."""
    temperatures = [start.temperature_c]
    for step_kw in power_kw.tolist():
        temperatures.append(model.next_temperature_c(temperatures[-1], step_kw))
    temperature_c = np.array(temperatures)
    current_a = model.current(power_kw, temperature_c[:-1])
    h2_kw = model.hydrogen(power_kw, temperature_c[:-1])

    inflow_kwh = (h2_kw - forecast.h2_demand_kw) * model.step_h
    levels = [start.tank_kwh]
    excesses = []
    for step_kwh in inflow_kwh.tolist():
        wanted_kwh = levels[-1] + step_kwh
        levels.append(min(max(wanted_kwh, 0.0), capacity_kwh))
        excesses.append(wanted_kwh - levels[-1])
    excess_kwh = np.array(excesses)

    ac_kw = model.ac_kw(power_kw)
    counted_ah = (current_a - model.limits.nominal_a) * model.step_h
    return Trajectory(
        power_kw=power_kw,
        grid_kw=np.where(forecast.price_eur_per_mwh < 0, ac_kw, np.maximum(ac_kw - forecast.pv_kw, 0)),
        h2_kw=h2_kw,
        current_a=current_a,
        temperature_c=temperature_c[1:],
        overload_ah=clamped_sum(start.overload_ah, counted_ah) if model.plc.overload else np.zeros(len(power_kw)),
        tank_kwh=np.array(levels[1:]),
        unmet_kwh=np.maximum(-excess_kwh, 0),
        overflow_kwh=np.maximum(excess_kwh, 0),
    )
