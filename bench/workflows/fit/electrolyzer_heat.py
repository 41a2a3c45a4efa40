"""The two thermal models: the paper's linear one for the controllers, and the emulator's heat balance.

Both predict the mean temperature of a minute from that of the minute before. The means take the sensor's rounding and
noise out of the regressor, where they would bias the fit.
"""

import numpy as np

from bench.inputs.sheet import Floats
from bench.workflows.fit.estimation import Equipment, Fitted, Values, current_values, fit_curve
from bench.workflows.fit.samples import Lacking, Samples, known, span, too_steady
from plc_emulator.physics.curves import hydrogen_kw
from plc_emulator.scaling import PAPER_STACKS

_MINUTE_S = 60
_VALVE_OPENS_K = 5  # below its setpoint, at the earliest


def _minute_means(values: Floats) -> Floats:
    return np.asarray(values[: len(values) // _MINUTE_S * _MINUTE_S].reshape(-1, _MINUTE_S).mean(axis=1))


def _between_minutes(values: Floats) -> Floats:
    """The mean of a flow as it acts between the means of two minutes, which weights it by a triangle."""
    triangle = np.convolve(np.ones(_MINUTE_S), np.ones(_MINUTE_S)) / _MINUTE_S**2
    return np.convolve(values[1:], triangle, "valid")[::_MINUTE_S][: len(values) // _MINUTE_S - 1]


def fit_thermal(samples: Samples, equipment: Equipment) -> Fitted:
    samples.require("mean_temperature_c", "power_dc_kw")
    seconds = samples.even_times("mean_temperature_c", 1)
    plant = equipment.electrolyzer
    if len(seconds) < 20 * _MINUTE_S:
        raise Lacking("the log lasts less than 20 min")
    temperature_c, power_kw = (samples.at(name, seconds) for name in ("mean_temperature_c", "power_dc_kw"))
    if "h2_kw" in samples:
        made_kw = samples.at("h2_kw", seconds)
    else:
        made_kw = np.array(
            [hydrogen_kw(plant, max(p, 0), t) for p, t in zip(power_kw.tolist(), temperature_c.tolist(), strict=True)]
        )
    if "cooling_valve" in samples:
        valve = samples.at("cooling_valve", seconds)
    else:
        valve = np.where(temperature_c < plant.cooling.setpoint_c - _VALVE_OPENS_K, 0, np.nan)
    means_c = _minute_means(temperature_c)
    heat = plant.thermal
    flows = (
        power_kw,
        power_kw - heat.hhv_per_lhv * made_kw,
        temperature_c - heat.air_c,
        valve * (temperature_c - heat.coolant_c),
    )
    table = np.array([_minute_means(seconds)[1:], means_c[:-1], means_c[1:], *map(_between_minutes, flows)])

    fitted = _fit_linear(samples, equipment, *table[:4, known(*table[:4])])
    try:
        fitted.add(_fit_balance(samples, equipment, *table[[0, 1, 2, 4, 5, 6]][:, known(*table)]))
    except Lacking as lack:
        fitted.notes.append(f"No heat balance: {lack}. Without cooling_valve, only minutes below the cooling count.")
    return fitted


def _still(temperatures_c: Floats) -> str:
    return too_steady(np.ptp(temperatures_c) if len(temperatures_c) else 0)


def _fit_linear(
    samples: Samples, equipment: Equipment, seconds: Floats, before_c: Floats, after_c: Floats, power_kw: Floats
) -> Fitted:
    offset, heating, decay = priors = current_values(equipment, "thermal_model", "offset_c", "c_per_kw", "decay")
    held_out = samples.held_out(len(seconds))
    moves = span(power_kw[~held_out]) >= 0.1 * equipment.electrolyzer.nominal_kw
    unexcited = {decay: _still(before_c[~held_out]), heating: "" if moves else "the power hardly moves"}

    def fit() -> Fitted:
        def model(values: Values) -> Floats:
            return values[decay] * before_c + values[heating] * power_kw + values[offset]

        return fit_curve(
            "mean_temperature_c, linear", "°C", seconds, after_c, held_out, model, priors, unexcited, (offset,)
        )

    if (fitted := fit()).estimates[decay].value >= 1:
        unexcited[decay] = "it comes out at 1 or more, as if no heat were lost"
        fitted = fit()
    return fitted


def _fit_balance(
    samples: Samples,
    equipment: Equipment,
    seconds: Floats,
    before_c: Floats,
    after_c: Floats,
    heat_kw: Floats,
    above_air_k: Floats,
    cooled_k: Floats,
) -> Fitted:
    names = ("capacity_kj_per_k", "loss_kw_per_k", "cooling_kw_per_k")
    capacity, loss, cooling = priors = current_values(equipment, "electrolyzer.thermal", *names)
    held_out = samples.held_out(len(seconds))

    def model(values: Values) -> Floats:
        net_kw = heat_kw / PAPER_STACKS - values[loss] * above_air_k - values[cooling] * cooled_k
        return before_c + _MINUTE_S * net_kw / values[capacity]

    opened = np.any(cooled_k[~held_out] > 1)
    unexcited = {
        capacity: _still(before_c[~held_out]),
        cooling: "" if opened else "cooling_valve is shut in the fitted part, or not logged",
    }
    fitted = fit_curve("mean_temperature_c, heat balance", "°C", seconds, after_c, held_out, model, priors, unexcited)
    heat = equipment.electrolyzer.thermal
    fitted.notes.append(
        f"The heat balance takes electrolyzer.thermal.air_c as {heat.air_c:g}, and coolant_c as {heat.coolant_c:g}."
    )
    return fitted
