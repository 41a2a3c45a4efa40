"""The electrolyzer's static models and its overload limit, by the methods of Flamm et al. (2021)."""

import numpy as np

from bench.inputs.sheet import Floats
from bench.workflows.fit.electrolyzer_heat import fit_thermal
from bench.workflows.fit.estimation import (
    Equipment,
    Estimate,
    FitModel,
    Fitted,
    Size,
    Values,
    current_values,
    fit_curve,
)
from bench.workflows.fit.samples import Lacking, Mask, Samples, known, span, too_steady
from plc_emulator.physics.curves import fitted_current_a
from plc_emulator.scaling import PAPER_STACKS

_STACKS = range(1, PAPER_STACKS + 1)
_CLAMPED_BELOW = 0.25  # of nominal power, where the curves leave the straight line
_LEAST_SPAN = 0.1  # of nominal power
_HELD_S, _HELD_SHARE = 30, 0.03  # for how long, and how near to nominal, the current of a cut stack stays
_OTHER_SIZE = "If its stacks have another size, give --stack-kw"


def _prepare(samples: Samples, size: Size) -> None:
    """Totals become those of four such stacks."""
    series = samples.series
    for n in _STACKS:
        if (
            f"stack{n}_power_kw" not in samples
            and f"stack{n}_voltage_v" in samples
            and f"stack{n}_current_a" in samples
        ):
            seconds, current_a = series[f"stack{n}_current_a"]
            series[f"stack{n}_power_kw"] = seconds, current_a * samples.at(f"stack{n}_voltage_v", seconds) / 1000
    stacks = size.stacks or PAPER_STACKS
    for total, each, needed in (("power_dc_kw", "power_kw", stacks), ("mean_temperature_c", "temperature_c", 1)):
        own = [name for n in _STACKS if (name := f"stack{n}_{each}") in samples]
        if total not in samples and len(own) >= needed:
            seconds = samples.times(own[0])
            series[total] = seconds, np.mean([samples.at(name, seconds) for name in own], axis=0) * needed
    if stacks == 1 and "power_dc_kw" in samples:
        series.setdefault("stack1_power_kw", series["power_dc_kw"])
    for name in series.keys() & {"power_cmd_kw", "power_dc_kw", "power_ac_kw", "h2_kw"}:
        series[name] = series[name][0], series[name][1] * PAPER_STACKS / stacks


def _knee_fit(
    samples: Samples, signal: str, unit: str, power: str, temperature: str, knee_kw: float, priors: Values
) -> Fitted:
    """`priors` are the value at the knee and 0 °C, the rise with temperature, and the slopes below and above."""
    samples.require(signal, power, temperature)
    seconds = samples.times(signal)
    measured, power_kw, temperature_c = (samples.at(name, seconds) for name in (signal, power, temperature))
    usable = known(measured, power_kw, temperature_c) & (power_kw >= _CLAMPED_BELOW * knee_kw)
    if not usable.any() or np.percentile(power_kw[usable], 90) > 4 * knee_kw:
        raise Lacking(f"its {power} goes up to {np.nanmax(power_kw):.4g}, and nominal is {knee_kw:g} kW. {_OTHER_SIZE}")
    seconds, measured, above_kw, temperature_c = (
        c[usable] for c in (seconds, measured, power_kw - knee_kw, temperature_c)
    )
    held_out = samples.held_out(len(seconds))
    (offset, per_c, low, high) = priors

    def model(values: Values) -> Floats:
        slope = np.where(above_kw > 0, values[high], values[low])
        return values[offset] + values[per_c] * temperature_c + slope * above_kw

    def too_narrow(side: Floats, where: str) -> str:
        return "" if span(side[~held_out]) >= _LEAST_SPAN * knee_kw else f"the power hardly moves {where} nominal"

    unexcited = {low: too_narrow(np.minimum(above_kw, 0), "below"), high: too_narrow(np.maximum(above_kw, 0), "above")}
    unexcited[per_c] = too_steady(span(temperature_c[~held_out]))
    return fit_curve(signal, unit, seconds, measured, held_out, model, priors, unexcited)


def _fit_hydrogen(samples: Samples, equipment: Equipment) -> Fitted:
    priors = current_values(equipment, "electrolyzer.hydrogen", "offset_kw", "kw_per_c", "low_slope", "high_slope")
    nominal_kw = equipment.electrolyzer.nominal_kw
    fitted = _knee_fit(samples, "h2_kw", "kW", "power_dc_kw", "mean_temperature_c", nominal_kw, priors)
    _require_losses(samples, "h2_kw", "power_dc_kw", 1 / equipment.electrolyzer.thermal.hhv_per_lhv)
    return fitted


def _require_losses(samples: Samples, output: str, source: str, most: float) -> None:
    given, taken = (samples.at(name, samples.times(output)) for name in (output, source))
    loaded = known(given, taken) & (taken > np.nanmax(taken) / 4)
    if loaded.any() and (share := np.median(given[loaded] / taken[loaded])) > most:
        raise Lacking(f"{output} is {share:.0%} of {source}, which cannot be. Check their units and columns")


def _fit_current(samples: Samples, equipment: Equipment) -> Fitted:
    samples.require(
        "stack1_current_a", "stack1_power_kw or stack1_voltage_v", "stack1_temperature_c or mean_temperature_c"
    )
    priors = current_values(equipment, "electrolyzer.current", "offset_a", "a_per_c", "low_a_per_kw", "high_a_per_kw")
    knee_kw = equipment.electrolyzer.stack.nominal_kw
    return _knee_fit(samples, "stack1_current_a", "A", "stack1_power_kw", samples.stack_temperature, knee_kw, priors)


def _fit_ac(samples: Samples, equipment: Equipment) -> Fitted:
    samples.require("power_ac_kw", "power_dc_kw")
    _require_losses(samples, "power_dc_kw", "power_ac_kw", 1)
    seconds = samples.times("power_ac_kw")
    nominal_kw = equipment.electrolyzer.nominal_kw
    ac_kw, dc_kw = (samples.at(name, seconds) for name in ("power_ac_kw", "power_dc_kw"))
    usable = known(ac_kw, dc_kw) & (dc_kw > 0.02 * nominal_kw)
    seconds = seconds[usable]
    ac_kw = ac_kw[usable]
    dc_kw = dc_kw[usable]
    held_out = samples.held_out(len(seconds))
    auxiliary, slope = priors = current_values(equipment, "electrolyzer.ac", "auxiliary_kw", "slope")
    unexcited = {slope: "" if span(dc_kw[~held_out]) >= _LEAST_SPAN * nominal_kw else "the power hardly moves"}
    return fit_curve(
        "power_ac_kw", "kW", seconds, ac_kw, held_out, lambda v: v[slope] * dc_kw + v[auxiliary], priors, unexcited
    )


def _cut_back(samples: Samples, n: int, seconds: Floats, current_a: Floats, equipment: Equipment) -> Mask:
    """By the stack's flag, or else by a current that stays near nominal while overload is commanded."""
    if f"stack{n}_cutoff" in samples:
        return samples.at(f"stack{n}_cutoff", seconds) > 0.5
    samples.require(f"stack{n}_cutoff or power_cmd_kw")
    plant = equipment.electrolyzer
    near = (
        np.abs(current_a / plant.stack.nominal_a - 1)
        < _HELD_SHARE + 2 * np.median(np.abs(np.diff(current_a))) / plant.stack.nominal_a
    )
    held = near & (samples.at("power_cmd_kw", seconds) > 1.3 * plant.nominal_kw)
    return np.asarray(np.convolve(held, np.ones(_HELD_S))[_HELD_S - 1 :] * held >= 0.9 * _HELD_S)


def _fit_overload(samples: Samples, equipment: Equipment) -> Fitted:
    """The counter, run on the logged currents, at each cutoff."""
    samples.require(" or ".join(f"stack{n}_current_a" for n in _STACKS))
    nominal_a = equipment.electrolyzer.stack.nominal_a
    limit_ah = equipment.electrolyzer.overload.limit_ah
    sure_ah: list[float] = []
    unsure_ah: list[float] = []
    step_ah = 0.0
    for n in (n for n in _STACKS if f"stack{n}_current_a" in samples):
        seconds = samples.even_times(f"stack{n}_current_a", 1)
        current_a = np.nan_to_num(samples.at(f"stack{n}_current_a", seconds), nan=nominal_a)
        cut = _cut_back(samples, n, seconds, current_a, equipment)
        free_ah = np.cumsum(current_a - nominal_a) / 3600
        lowest_ah = np.minimum(np.minimum.accumulate(free_ah), 0)
        last = None
        for first in np.flatnonzero(cut[1:] & ~cut[:-1]):
            if last is None or lowest_ah[first] < lowest_ah[last] + 0.05 * limit_ah > free_ah[last:first].min():
                counter_ah = float(free_ah[first] - lowest_ah[first])
                (sure_ah if -lowest_ah[first] >= 0.95 * counter_ah or last is not None else unsure_ah).append(
                    counter_ah
                )
                step_ah = max(
                    step_ah,
                    (current_a[first] - nominal_a) / 3600 * np.median(np.diff(samples.times(f"stack{n}_current_a"))),
                )
                last = first
    key = "electrolyzer.overload.limit_ah"
    counters_ah = sure_ah or unsure_ah
    if not counters_ah:
        return Fitted({key: Estimate(limit_ah, None, "the log shows no cutoff")})
    spread_ah = float(np.std(counters_ah, ddof=1)) if len(counters_ah) > 1 else 0.0
    error_ah = float(np.hypot(spread_ah / np.sqrt(len(counters_ah)), step_ah))
    notes = [
        f"{len(counters_ah)} cutoffs came at {min(counters_ah):.2f} to {max(counters_ah):.2f} Ah above {nominal_a:g} A."
    ]
    notes += [] if sure_ah else ["That holds only if the counters were at zero when the log began."]
    return Fitted({key: Estimate(float(np.mean(counters_ah)), error_ah)}, notes=notes)


def _factors(size: Size, samples: Samples, equipment: Equipment) -> tuple[float, float]:
    """Of power and of current. Unless it is given, the second is what the log shows at equal load."""
    plant = equipment.electrolyzer
    of_power = size.stack_kw / plant.stack.nominal_kw if size.stack_kw else 1.0
    if size.stack_a or not (size.stack_kw and "stack1_current_a" in samples and "stack1_power_kw" in samples):
        return of_power, size.stack_a / plant.stack.nominal_a if size.stack_a else of_power
    seconds, current_a = samples.series["stack1_current_a"]
    alike_kw = samples.at("stack1_power_kw", seconds) / of_power
    loaded = np.flatnonzero(alike_kw > plant.stack.nominal_kw / 2)
    ratios = [current_a[at] / fitted_current_a(plant, alike_kw[at], 50) for at in loaded[:: len(loaded) // 1000 + 1]]
    return of_power, float(np.median(ratios)) if ratios else of_power


_POWERS = {
    "electrolyzer.stack.nominal_kw": (1, 0),
    "electrolyzer.stack.max_kw": (1, 0),
    "electrolyzer.stack.nominal_a": (0, 1),
    "electrolyzer.stack.min_voltage_v": (1, -1),
    "electrolyzer.stack.max_voltage_v": (1, -1),
    "electrolyzer.current.offset_a": (0, 1),
    "electrolyzer.current.a_per_c": (0, 1),
    "electrolyzer.current.low_a_per_kw": (-1, 1),
    "electrolyzer.current.high_a_per_kw": (-1, 1),
    "electrolyzer.hydrogen.offset_kw": (1, 0),
    "electrolyzer.hydrogen.kw_per_c": (1, 0),
    "electrolyzer.ac.auxiliary_kw": (1, 0),
    "electrolyzer.distribution.ramp_kw_per_s": (1, 0),
    "electrolyzer.overload.limit_ah": (0, 1),
    "electrolyzer.thermal.capacity_kj_per_k": (1, 0),
    "electrolyzer.thermal.loss_kw_per_k": (1, 0),
    "electrolyzer.thermal.cooling_kw_per_k": (1, 0),
    "electrolyzer.thermal.coupling_kw_per_k": (1, 0),
    "thermal_model.c_per_kw": (-1, 0),
    "synthetic.car_kwh": (1, 0),
    "synthetic.pv_peak_kw": (1, 0),
}
_STEPS = {
    "hydrogen": _fit_hydrogen,
    "current": _fit_current,
    "ac": _fit_ac,
    "thermal": fit_thermal,
    "overload": _fit_overload,
}

ELECTROLYZER = FitModel("electrolyzer", _STEPS, _factors, _POWERS, _prepare)
