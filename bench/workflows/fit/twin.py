"""A twin of one real electrolyzer: its size, its voltage curve, its heat and its cooling, all from its own log."""

import math
from dataclasses import dataclass

import numpy as np

from bench.inputs.sheet import Floats
from bench.workflows.fit.estimation import Equipment, Fitted, Size, Values, fit_curve
from bench.workflows.fit.samples import Lacking, Mask, Samples, known, span, too_steady
from bench.workflows.fit.twin_heat import Settings, fit_heat
from plc_emulator.parameters import MOST_STACKS, Cooling, ElectrolyzerParameters, Polarisation, ValidRange
from plc_emulator.physics.polarisation import REFERENCE_C, curve_current_a, hydrogen_kw_per_a

CURRENT = "stack1_current_a"
VOLTAGE = "stack1_voltage_v"
_CURVE = "electrolyzer.polarisation"
_LOADED = 0.1  # of the highest current. Below it, a stack is starting or discharging
_HEADROOM = 1.05  # of the nominal values over the highest in the log, unless they are given
_USUAL_CELL_V = 1.9
_POSSIBLE_CELL_V = (1.4, 3.0)
_SURROUNDINGS = ("car_kwh", "pv_peak_kw")  # which are scaled too, so that the station's default day fits the twin
_SHOWN_PERCENTILES = (0.5, 99.5)
_LEAST_SPAN = 0.2  # of the highest current


@dataclass(frozen=True)
class _Loaded:
    """The samples in which the stack is under load."""

    seconds: Floats
    current_a: Floats
    voltage_v: Floats
    temperature_c: Floats
    held_out: Mask

    @property
    def power_kw(self) -> Floats:
        return self.current_a * self.voltage_v / 1000


def can_make_twin(samples: Samples) -> bool:
    """Whether the log has a stack's voltage and current."""
    return CURRENT in samples and VOLTAGE in samples


def fit_twin(samples: Samples, equipment: Equipment, size: Size) -> tuple[Fitted, dict[str, Settings]]:
    """Returns the fit, and the other settings of the twin under a remark on each group. Stack 1 stands for all.

    Raises Lacking if the log cannot give the voltage curve.
    """
    temperature = samples.stack_temperature
    samples.require(CURRENT, VOLTAGE, "stack1_temperature_c or mean_temperature_c")
    loaded = _loaded_samples(samples, temperature)
    stacks = size.stacks or equipment.electrolyzer.stacks
    stack_kw = size.stack_kw or _rounded_up(_HEADROOM * loaded.power_kw.max())
    if stacks > MOST_STACKS or not 1 <= stacks * stack_kw <= 100_000:
        raise Lacking(
            f"it would be {stacks} stacks of {stack_kw:g} kW, and an electrolyzer has 1 to {MOST_STACKS} stacks and "
            "1 kW to 100 MW. Check the log's units, and --stacks"
        )

    fitted = Fitted()
    cells = _cells(samples, loaded, size, fitted.notes)
    usual = _usual_curve(cells, loaded)
    fitted.add(_fit_voltage(loaded, usual))
    curve = usual.model_copy(update={key.rpartition(".")[2]: value for key, value in fitted.values.items()})

    plant = ElectrolyzerParameters.model_validate({"stacks": stacks, "nominal_kw": stacks * stack_kw})
    given = equipment.electrolyzer.thermal.model_dump(include={"air_c", "coolant_c"})
    plant = plant.model_copy(update={"polarisation": curve, "thermal": plant.thermal.model_copy(update=given)})
    assumed: Settings = {f"{_CURVE}.knee_a": curve.knee_a}
    assumed |= {f"electrolyzer.thermal.{name}": value for name, value in given.items()}
    briefed = _controllers_curves(plant)
    setpoint_c = equipment.electrolyzer.cooling.setpoint_c
    stated_c = None if setpoint_c == Cooling().setpoint_c else setpoint_c
    try:
        heat = fit_heat(samples, temperature, plant, loaded.seconds, stated_c)
        fitted.add(heat.fitted)
        assumed |= heat.assumed
        briefed |= heat.briefed
    except Lacking as lack:
        fitted.notes.append(f"No heat model: {lack}. The heat and the cooling are the paper's, scaled.")
    day = {f"synthetic.{name}": getattr(equipment.synthetic, name) * plant.scale.power for name in _SURROUNDINGS}

    valid = _valid_range(loaded, stacks)
    fitted.notes.append(
        f"The twin was shown to hold from {valid.min_kw:g} to {valid.max_kw:g} kW and from {valid.min_c:g} to "
        f"{valid.max_c:g} °C. A run that leaves this range says so under its verdict."
    )
    return fitted, {
        "The size, from the flags and from the highest values in the log.": (
            _size_settings(stacks, stack_kw, size, loaded) | {f"{_CURVE}.cells": cells}
        ),
        "Where the log had the stack under load.": {f"electrolyzer.valid.{name}": value for name, value in valid},
        "Assumed. The fitted values rest on these.": assumed,
        "The straight lines that a controller is briefed with, laid through the twin's curves.": briefed,
        "Assumed: the synthetic day, scaled to this size.": day,
    }


def _valid_range(loaded: _Loaded, stacks: int) -> ValidRange:
    """A few stray samples, as in a ramp or a trip, do not widen it."""
    low_kw, high_kw = stacks * np.percentile(loaded.power_kw, _SHOWN_PERCENTILES)
    low_c, high_c = np.percentile(loaded.temperature_c, _SHOWN_PERCENTILES)
    return ValidRange(
        min_kw=float(f"{low_kw:.3g}"), max_kw=float(f"{high_kw:.3g}"), min_c=round(low_c, 1), max_c=round(high_c, 1)
    )


def _loaded_samples(samples: Samples, temperature: str) -> _Loaded:
    seconds = samples.times(VOLTAGE)
    current_a, voltage_v, temperature_c = (samples.at(name, seconds) for name in (CURRENT, VOLTAGE, temperature))
    usable = known(current_a, voltage_v, temperature_c)
    if usable.any():
        usable &= (current_a > _LOADED * np.percentile(current_a[usable], 99)) & (voltage_v > 0)
    if not usable.any():
        raise Lacking(f"{CURRENT} and {VOLTAGE} are never both above zero. Check their columns and signs")
    held_out = samples.last_fifth_of_each_log(seconds[usable])
    return _Loaded(seconds[usable], current_a[usable], voltage_v[usable], temperature_c[usable], held_out)


def _rounded_up(value: float) -> float:
    """To two digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return round(math.ceil(value / step) * step, 12)


def _cells(samples: Samples, loaded: _Loaded, size: Size, notes: list[str]) -> float:
    """As given, or else by Faraday's law from the logged hydrogen, or else by the usual voltage of a cell."""
    stack_v = float(np.median(loaded.voltage_v))
    if size.cells:
        cells = size.cells
    elif "h2_kw" in samples:
        kw_per_a = np.nanmedian(samples.at("h2_kw", loaded.seconds) / loaded.current_a) / (size.stacks or 1)
        cells = max(round(float(np.nan_to_num(kw_per_a)) / hydrogen_kw_per_a(Polarisation(cells=1))), 1)
        notes.append(f"The hydrogen flow shows {cells} cells in a stack.")
    else:
        cells = max(round(stack_v / _USUAL_CELL_V), 1)
        notes.append(
            f"A stack is assumed to have {cells} cells, at about {_USUAL_CELL_V} V each. That sets the hydrogen that "
            "the twin makes, so give --cells or a column for h2_kw."
        )
    if not _POSSIBLE_CELL_V[0] <= stack_v / cells <= _POSSIBLE_CELL_V[1]:
        raise Lacking(f"{cells} cells would have {stack_v / cells:.2f} V each. Check --cells, --stacks and the units")
    return float(cells)


def _usual_curve(cells: float, loaded: _Loaded) -> Polarisation:
    """The default curve for so many cells, with the resistance that meets the log's median."""
    default = Polarisation()
    factor = cells / default.cells
    current_a = float(np.median(loaded.current_a))
    knee_a = float(loaded.current_a.max()) / 100
    stack_v = float(np.median(loaded.voltage_v))
    rest_v = min(default.rest_v * factor, 0.85 * stack_v)
    activation_v = default.tafel_v * factor * math.log1p(current_a / knee_a)
    return Polarisation(
        cells=cells,
        rest_v=rest_v,
        v_per_k=default.v_per_k * factor,
        tafel_v=default.tafel_v * factor,
        knee_a=knee_a,
        ohm=max(stack_v - rest_v - activation_v, 0.02 * stack_v) / current_a,
    )


def _fit_voltage(loaded: _Loaded, usual: Polarisation) -> Fitted:
    names = ("ohm", "rest_v", "ohm_per_k", "tafel_v", "v_per_k")
    priors = {f"{_CURVE}.{name}": getattr(usual, name) for name in names}
    ohm, rest, ohm_per_k, tafel, v_per_k = priors
    above_k = loaded.temperature_c - REFERENCE_C
    activation = np.log1p(loaded.current_a / usual.knee_a)

    def model(values: Values) -> Floats:
        resistance = values[ohm] * np.exp(-values[ohm_per_k] * above_k)
        return values[rest] - values[v_per_k] * above_k + values[tafel] * activation + resistance * loaded.current_a

    fitted = ~loaded.held_out
    steady = (
        "" if span(loaded.current_a[fitted]) >= _LEAST_SPAN * loaded.current_a.max() else "the current hardly moves"
    )
    still = too_steady(span(above_k[fitted]))
    unexcited = {rest: steady, tafel: steady, ohm_per_k: still, v_per_k: still or steady}
    return fit_curve(VOLTAGE, "V", loaded.seconds, loaded.voltage_v, loaded.held_out, model, priors, unexcited)


def _size_settings(stacks: int, stack_kw: float, size: Size, loaded: _Loaded) -> Settings:
    """The twin has overload only if the log goes beyond the nominal power that was given."""
    most_kw = _rounded_up(_HEADROOM * loaded.power_kw.max())
    has_overload = loaded.power_kw.max() > stack_kw
    steps_kw = np.abs(np.diff(loaded.power_kw, prepend=0)) / np.maximum(np.diff(loaded.seconds, prepend=-np.inf), 1e-3)
    ramp_kw = max(float(steps_kw.max()), most_kw / 20)
    return {
        "electrolyzer.physics": "polarisation",
        "electrolyzer.stacks": stacks,
        "electrolyzer.nominal_kw": stacks * stack_kw,
        "electrolyzer.stack.nominal_a": size.stack_a or _rounded_up(_HEADROOM * loaded.current_a.max()),
        **({"electrolyzer.stack.max_kw": most_kw} if has_overload else {}),
        "electrolyzer.overload.enabled": bool(has_overload),
        "electrolyzer.distribution.staged": False,
        "electrolyzer.distribution.ramp_kw_per_s": max(stacks * _rounded_up(ramp_kw), 0.01),
    }


def _controllers_curves(plant: ElectrolyzerParameters) -> Settings:
    """The straight lines that the briefing gives, laid through the twin's own curve at and around nominal power."""
    nominal_kw = plant.stack.nominal_kw

    def current_a(share: float, temperature_c: float = REFERENCE_C) -> float:
        return curve_current_a(plant, share * nominal_kw, temperature_c)

    a_per_c = max((current_a(1, REFERENCE_C + 5) - current_a(1, REFERENCE_C - 15)) / 20, 0)
    offset_a = current_a(1) - a_per_c * REFERENCE_C
    low_a_per_kw = (current_a(1) - current_a(0.3)) / (0.7 * nominal_kw)
    high_a_per_kw = (current_a(1.5) - current_a(1)) / (0.5 * nominal_kw)
    kw_per_a = hydrogen_kw_per_a(plant.polarisation)
    return {
        "electrolyzer.current.offset_a": offset_a,
        "electrolyzer.current.a_per_c": a_per_c,
        "electrolyzer.current.low_a_per_kw": low_a_per_kw,
        "electrolyzer.current.high_a_per_kw": high_a_per_kw,
        "electrolyzer.hydrogen.offset_kw": plant.stacks * kw_per_a * offset_a,
        "electrolyzer.hydrogen.kw_per_c": plant.stacks * kw_per_a * a_per_c,
        "electrolyzer.hydrogen.low_slope": kw_per_a * low_a_per_kw,
        "electrolyzer.hydrogen.high_slope": kw_per_a * high_a_per_kw,
    }
