"""A twin's heat capacity, losses and cooling loop, fitted so that a free run follows the logged temperature.

A free run takes one stack through a whole log, under the emulator's own cooling loop. A fit makes hundreds of them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bench.core.compiled.loop import WORD, load_float, store_float
from bench.core.compiled.machine_code import compiled
from bench.core.compiled.steps import record_of
from bench.inputs.sheet import Floats
from bench.workflows.fit.estimation import Estimate, Fitted, Trial, Values, estimate
from bench.workflows.fit.samples import Lacking, Samples
from plc_emulator.logic.cooling import CoolingLoop, step_cooling
from plc_emulator.parameters import Cooling, ElectrolyzerParameters, Thermal
from plc_emulator.physics.polarisation import curve_current_a, hydrogen_kw_per_a

Settings = dict[str, object]  # values by their scenario keys
SETPOINT = "cooling_setpoint_c"
_CAPACITY = "electrolyzer.thermal.capacity_kj_per_k"
_LOSS = "electrolyzer.thermal.loss_kw_per_k"
_GAIN = "electrolyzer.cooling.kp_per_k"
_INTEGRAL_GAIN = "electrolyzer.cooling.ki_per_k_s"
_OFFSET = "electrolyzer.cooling.offset_k"
_SETPOINT_KEY = "electrolyzer.cooling.setpoint_c"
_USUAL_GAINS = {_GAIN: 0.05, _INTEGRAL_GAIN: 2e-4}
_COUPLING_S = 150  # in which the paper's stacks even out their temperatures
_SHORTEST_S = 600
_LONGEST_S = 6 * 3600  # of each log, since every trial of the parameters simulates all of it
_COOLING_RESERVE = 4.0  # assumed: the open valve takes so many times the most heat
_PUMP_ALWAYS_ON: Settings = {"electrolyzer.cooling.on_c": 1.0, "electrolyzer.cooling.off_c": 0.0}
_SAME_SETPOINT_K = 2.0


@dataclass(frozen=True)
class _Stretch:
    """One log, second by second, from when its stack first takes power."""

    seconds: Floats
    heat_kw: Floats
    measured_c: Floats  # NaN in a gap
    setpoints_c: Floats | None
    aim_key: str  # of the constant that is fitted where no setpoint is logged


class HeatFit(NamedTuple):
    """The fit, the settings that it rests on, and the linear model that a controller is briefed with."""

    fitted: Fitted
    assumed: Settings
    briefed: Settings


def fit_heat(
    samples: Samples, temperature: str, plant: ElectrolyzerParameters, loaded_s: Floats, stated_c: float | None
) -> HeatFit:
    """`loaded_s` are the times at which the stack is under load. `stated_c` is the first log's setpoint, if given."""
    stretches = _stretches(samples, temperature, plant, loaded_s)
    seconds = np.concatenate([each.seconds for each in stretches])
    measured_c = np.concatenate([each.measured_c for each in stretches])
    usable = ~np.isnan(measured_c)
    held_out = samples.last_fifth_of_each_log(seconds)
    most_heat_kw = max(float(each.heat_kw.max()) for each in stretches)
    above_coolant_k = max(float(np.nanmedian(measured_c)) - plant.thermal.coolant_c, 5)
    cooling_kw_per_k = _COOLING_RESERVE * most_heat_kw / above_coolant_k

    def model(values: Values) -> Floats:
        return np.concatenate([_free_run_c(each, plant, cooling_kw_per_k, values) for each in stretches])

    def residuals(values: Values) -> Floats:
        """Beyond a kelvin they count less than their square, as where a setpoint changed that was not logged."""
        error_k = (measured_c - model(values))[usable & ~held_out]
        return np.asarray(error_k / (1 + error_k**2) ** 0.25)

    priors = {_CAPACITY: _first_capacity(stretches, plant), _LOSS: most_heat_kw / 200} | _USUAL_GAINS
    if SETPOINT in samples:
        aims = {_OFFSET: 0.0}
    else:
        aims = {each.aim_key: float(np.nanmedian(np.array_split(each.measured_c, 2)[1])) for each in stretches}
    estimates = estimate(residuals, priors | aims, {}, signed=(_OFFSET,))
    modelled_c = model(Fitted(estimates).values)
    columns = (column[usable] for column in (seconds, measured_c, modelled_c, held_out))
    fitted = Fitted({key: estimates[key] for key in priors}, [Trial(f"{temperature}, running freely", "°C", *columns)])

    capacity_kj_per_k = estimates[_CAPACITY].value
    assumed = _PUMP_ALWAYS_ON | {
        "electrolyzer.thermal.cooling_kw_per_k": cooling_kw_per_k,
        "electrolyzer.thermal.coupling_kw_per_k": capacity_kj_per_k / _COUPLING_S,
    }
    if SETPOINT in samples:
        assumed[_SETPOINT_KEY] = setpoint_c = float(np.median(samples.series[SETPOINT][1]))
        fitted.estimates[_OFFSET] = estimates[_OFFSET]
        aim_c = setpoint_c + estimates[_OFFSET].value
    else:
        unreached_c = stated_c or min(max(plant.cooling.setpoint_c, float(np.nanmax(measured_c))), 100)
        aim = _first_aim([estimates[key] for key in aims], unreached_c, fitted.notes)
        aim_c = aim.value
        if stated_c is None:
            fitted.estimates[_SETPOINT_KEY] = aim
        else:
            assumed[_SETPOINT_KEY] = stated_c
            fitted.estimates[_OFFSET] = replace(aim, value=aim_c - stated_c)
    fitted.notes.append(
        f"The heat balance takes the air as {plant.thermal.air_c:g} °C and the coolant as "
        f"{plant.thermal.coolant_c:g} °C. The cooling is assumed able to take {_COOLING_RESERVE:g} times the log's "
        "most heat."
    )
    return HeatFit(fitted, assumed, _controllers_model(plant, capacity_kj_per_k, aim_c))


def _stretches(samples: Samples, temperature: str, plant: ElectrolyzerParameters, loaded_s: Floats) -> list[_Stretch]:
    if not samples.timed:
        raise Lacking("the log has no time column")
    hhv_kw_per_a = plant.thermal.hhv_per_lhv * hydrogen_kw_per_a(plant.polarisation)
    stretches = []
    for number, (start_s, end_s) in enumerate(samples.logs_s, start=1):
        own_s = loaded_s[(start_s <= loaded_s) & (loaded_s <= end_s)]
        if not len(own_s) or end_s - own_s[0] < _SHORTEST_S:
            continue
        seconds = np.arange(own_s[0], min(end_s, own_s[0] + _LONGEST_S))
        current_a, voltage_v = (
            np.maximum(samples.bridged(f"stack1_{name}", seconds), 0) for name in ("current_a", "voltage_v")
        )
        heat_kw = np.maximum(current_a * (voltage_v / 1000 - hhv_kw_per_a), 0)
        setpoints_c = samples.bridged(SETPOINT, seconds) if SETPOINT in samples else None
        stretches.append(
            _Stretch(seconds, heat_kw, samples.at(temperature, seconds), setpoints_c, f"setpoint {number}")
        )
    if not stretches:
        raise Lacking(f"no log goes on for {_SHORTEST_S // 60} min once its stack is under load")
    return stretches


def _first_capacity(stretches: list[_Stretch], plant: ElectrolyzerParameters) -> float:
    """From the fastest warming over five minutes, when the cooling is likely to be off."""
    ratios = []
    for each in stretches:
        rises_k = each.measured_c[300:] - each.measured_c[:-300]
        if np.nanmax(rises_k) > 1:
            start = int(np.nanargmax(rises_k))
            ratios.append(each.heat_kw[start : start + 300].sum() / rises_k[start])
    return float(min(ratios, default=plant.thermal.capacity_kj_per_k))


def _free_run_c(stretch: _Stretch, plant: ElectrolyzerParameters, cooling_kw_per_k: float, values: Values) -> Floats:
    """From the first logged temperature. The values are not checked, since a search may try any."""
    gains = {"offset_k": values.get(_OFFSET, 0.0), "kp_per_k": values[_GAIN], "ki_per_k_s": values[_INTEGRAL_GAIN]}
    heat = {
        "capacity_kj_per_k": max(values[_CAPACITY], 2 * cooling_kw_per_k),  # or steps of a second would be unstable
        "loss_kw_per_k": max(values[_LOSS], 0),
        "cooling_kw_per_k": cooling_kw_per_k,
    }
    logged = stretch.setpoints_c
    setpoints_c = np.full(len(stretch.seconds), values[stretch.aim_key]) if logged is None else logged
    thermal = plant.thermal.model_copy(update=heat)
    return free_run_c(thermal, Cooling().model_copy(update=gains), stretch.measured_c[0], stretch.heat_kw, setpoints_c)


def _first_aim(found: list[Estimate], unreached_c: float, notes: list[str]) -> Estimate:
    """Of the temperatures that the cooling aims at in the logs, the twin gets the first that was identified."""
    shown = [each for each in found if each.error is not None]
    if not shown:
        return Estimate(unreached_c, None, "the cooling never holds the temperature")
    if np.ptp([each.value for each in shown]) > _SAME_SETPOINT_K:
        notes.append(
            f"The cooling aims at {', '.join(f'{each.value:.1f}' for each in shown)} °C in the logs, and the twin "
            f"takes the first. For another, set {_SETPOINT_KEY}, or give a replay a column for {SETPOINT}."
        )
    return shown[0]


def _controllers_model(plant: ElectrolyzerParameters, capacity_kj_per_k: float, setpoint_c: float) -> Settings:
    """The briefing's linear model of a minute. It heats like the twin, and settles at the setpoint at nominal power."""
    nominal_a = curve_current_a(plant, plant.stack.nominal_kw, setpoint_c)
    heat_kw = plant.stack.nominal_kw - plant.thermal.hhv_per_lhv * hydrogen_kw_per_a(plant.polarisation) * nominal_a
    rise_k = 60 * max(heat_kw, 0.01 * plant.stack.nominal_kw) / capacity_kj_per_k  # in a minute, with no cooling
    decay = min(max(1 - rise_k / max(setpoint_c - plant.thermal.air_c, 5), 0.5), 0.999)
    return {
        "thermal_model.decay": decay,
        "thermal_model.c_per_kw": rise_k / plant.nominal_kw * plant.scale.power,
        "thermal_model.offset_c": (1 - decay) * setpoint_c - rise_k,
    }


@dataclass
class _FreeRun:
    """The stack, and the addresses of three arrays with a value for each second."""

    thermal: Thermal
    gains: Cooling
    loop: CoolingLoop
    stack_c: float
    seconds: int
    heat_kw: int
    setpoints_c: int
    temperatures_c: int


def free_run_c(thermal: Thermal, gains: Cooling, first_c: float, heat_kw: Floats, setpoints_c: Floats) -> Floats:
    """The stack's temperature at the start of each second, with the pump always on."""
    arrays = [np.ascontiguousarray(each, dtype=float) for each in (heat_kw, setpoints_c, np.empty(len(heat_kw)))]
    loop = CoolingLoop(on_c=-np.inf, off_c=-np.inf)
    run = _FreeRun(thermal, gains, loop, first_c, len(heat_kw), *(each.ctypes.data for each in arrays))
    compiled(_run_freely, record_of(run))()
    return arrays[-1]


def _run_freely(run: _FreeRun) -> None:
    thermal = run.thermal
    for second in range(run.seconds):
        offset = WORD * second
        store_float(run.temperatures_c + offset, run.stack_c)
        run.loop.setpoint_c = load_float(run.setpoints_c + offset)
        step_cooling(run.loop, run.gains, run.stack_c)
        lost_kw = thermal.loss_kw_per_k * (run.stack_c - thermal.air_c)
        lost_kw += thermal.cooling_kw_per_k * run.loop.valve * (run.stack_c - thermal.coolant_c)
        run.stack_c += (load_float(run.heat_kw + offset) - lost_kw) / thermal.capacity_kj_per_k
