"""The fuel cell's models, by the method of Sossan et al. (2014): least squares, and from there maximum likelihood."""

import math

import numpy as np
import scipy

from bench.inputs.sheet import Floats
from bench.workflows.fit.estimation import (
    Equipment,
    Estimate,
    FitModel,
    Fitted,
    Size,
    Trial,
    Values,
    current_values,
    estimate,
    fit_curve,
)
from bench.workflows.fit.samples import Lacking, Samples, known, span

_CURVE = tuple(f"fuel_cell.polarisation.{name}" for name in ("open_circuit_v", "b", "d", "a", "c"))
_CAPACITY, _RESISTANCE, _NOISE = (
    f"fuel_cell.heat.{name}" for name in ("capacity_j_per_k", "resistance_k_per_w", "noise_k_per_sqrt_s")
)
_LEAST_SPAN_K, _UNCOOLED_K = 10.0, 2.0  # and how far below the thermostat
_SHORTEST_STRETCH = 30  # samples
_PASSES = 3
_MEDIAN_OF = 15
_EARLIER = "earlier"  # how much of the heat between two samples is that of the first: a trait of the logger


class _Log:
    """The samples in which the stack delivers. Without a temperature, the curve is that of the log's own."""

    def __init__(self, samples: Samples, equipment: Equipment) -> None:
        samples.require("fc_voltage_v", "fc_current_a")
        self.cell = cell = equipment.fuel_cell
        seconds = samples.times("fc_voltage_v")
        voltage_v = samples.at("fc_voltage_v", seconds)
        self.has_temperature = "fc_temperature_c" in samples
        current_a = samples.at("fc_current_a", seconds)
        temperature_c = samples.at("fc_temperature_c", seconds) if self.has_temperature else np.zeros(len(seconds))
        if np.nansum(current_a) < 0:
            raise Lacking("fc_current_a is negative. Log it as positive while the stack delivers")
        running = voltage_v > 0.3 * voltage_v.max()
        noise_a = 3 * float(np.nanmedian(np.abs(np.diff(current_a)))) if samples.timed else 0.0
        clean_a = _without_noise(current_a, voltage_v) if samples.timed else current_a
        usable = known(current_a, temperature_c) & running & (clean_a > noise_a)
        self.seconds, self.voltage_v, self.current_a, self._read_a, self.temperature_c = (
            column[usable] for column in (seconds, voltage_v, clean_a, current_a, temperature_c)
        )
        self.held_out = samples.held_out(len(self.seconds))
        if usable.any() and not 0.5 < self.voltage_v.max() / cell.polarisation.open_circuit_v < 2:
            raise Lacking(f"its voltage goes up to {self.voltage_v.max():.4g} V, with {cell.cells} cells. Give --cells")

    def drop_v(self, values: Values, current_a: Floats, temperature_c: Floats) -> Floats:
        _, b, d, a, c = (values[key] for key in _CURVE)
        t = np.clip(temperature_c, self.cell.polarisation.coldest_c, self.cell.polarisation.hottest_c)
        return (a * t + b) * np.sqrt(np.maximum(current_a, 0)) + (c * t + d) * current_a

    def modelled_v(self, values: Values) -> Floats:
        return values[_CURVE[0]] - self.drop_v(values, self.current_a, self.temperature_c)

    def trial(self, values: Values) -> Trial:
        """On the current as it was read, so that the smoothing leaves no trace in the residuals."""
        modelled_v = values[_CURVE[0]] - self.drop_v(values, self._read_a, self.temperature_c)
        return Trial("fc_voltage_v", "V", self.seconds, self.voltage_v, modelled_v, self.held_out)


def _without_noise(current_a: Floats, voltage_v: Floats) -> Floats:
    """Noise in the current would flatten the curve. A running median takes it out, unless the voltage follows it."""
    if len(current_a) < 10 * _MEDIAN_OF or np.isnan(current_a).any():
        return current_a
    smooth_a = scipy.ndimage.median_filter(current_a, _MEDIAN_OF, mode="nearest")
    rest_a = current_a - smooth_a
    rest_v = voltage_v - scipy.ndimage.median_filter(voltage_v, _MEDIAN_OF, mode="nearest")
    is_noise = np.abs(rest_a) <= 4 * np.median(np.abs(np.diff(current_a)))
    rest_a = rest_a[is_noise]
    rest_v = rest_v[is_noise]
    followed = abs(rest_a @ rest_v) > 0.2 * np.linalg.norm(rest_a) * np.linalg.norm(rest_v)
    return current_a if followed else np.where(is_noise, smooth_a, current_a)


def _fit_curve(log: _Log, equipment: Equipment) -> Fitted:
    priors = current_values(equipment, "fuel_cell.polarisation", "open_circuit_v", "b", "d", "a", "c")
    _, b, d, a, c = _CURVE
    fitted_a = log.current_a[~log.held_out]
    fitted_c = log.temperature_c[~log.held_out]
    unexcited = dict.fromkeys(
        _CURVE, "" if span(fitted_a) >= 0.2 * log.cell.allowed.max_a else "the current hardly moves"
    )
    if not log.has_temperature:
        warm_c = log.cell.polarisation.hottest_c
        priors |= {b: priors[b] + priors[a] * warm_c, d: priors[d] + priors[c] * warm_c, a: 0.0, c: 0.0}
        unexcited |= dict.fromkeys((a, c), "the log has no fc_temperature_c, so the curve is taken not to depend on it")
    elif span(fitted_c) < _LEAST_SPAN_K:
        unexcited |= dict.fromkeys((a, c), "the temperature moves by less than 10 K")
    fitted = fit_curve(
        "fc_voltage_v", "V", log.seconds, log.voltage_v, log.held_out, log.modelled_v, priors, unexcited, _CURVE[1:]
    )
    return Fitted(fitted.estimates, [log.trial(fitted.values)])


class _Filter:
    """The steady Kalman filter of the stack's temperature, over the stretches in which the thermostat rests."""

    def __init__(self, samples: Samples, log: _Log) -> None:
        samples.require("fc_temperature_c")
        self._log = log
        self.step_s = float(np.median(np.diff(samples.times("fc_temperature_c"))))
        seconds = samples.even_times("fc_temperature_c", self.step_s)
        temperature_c, current_a = (samples.at(name, seconds) for name in ("fc_temperature_c", "fc_current_a"))
        usable = np.flatnonzero(known(current_a) & (temperature_c < log.cell.heat.cooling_from_c - _UNCOOLED_K))
        stretches = [
            s for s in np.split(usable, np.flatnonzero(np.diff(usable) > 1) + 1) if len(s) >= _SHORTEST_STRETCH
        ]
        if not stretches or span(temperature_c[np.concatenate(stretches)]) < _LEAST_SPAN_K:
            raise Lacking("below the thermostat, the temperature moves by less than 10 K")
        self._stretches = [(temperature_c[stretch], current_a[stretch]) for stretch in stretches]
        self.seconds, self.measured_c = (column[np.concatenate(stretches)] for column in (seconds, temperature_c))
        self.held_out = self.seconds >= log.seconds[log.held_out][0]

    def innovations(self, values: Values, gain: float) -> Floats:
        """Each stretch's starting temperature is the one that fits it best."""
        kept = math.exp(-self.step_s / abs(values[_CAPACITY] * values[_RESISTANCE]))
        found = []
        pole = kept * (1 - gain)
        for temperature_c, current_a in self._stretches:
            above_k = temperature_c - self._log.cell.heat.air_c
            heat_w = self._log.drop_v(values, current_a, temperature_c) * current_a
            heat_w += values[_EARLIER] * (np.append(heat_w[0], heat_w[:-1]) - heat_w)
            driven_k = (1 - kept) * values[_RESISTANCE] * heat_w + kept * gain * np.append(0, above_k[:-1])
            errors_k = above_k - scipy.signal.lfilter([1], [1, -pole], driven_k)
            fading = pole ** np.arange(len(above_k))
            found.append(errors_k - fading * (fading @ errors_k) / (fading @ fading))
        return np.concatenate(found)

    def unseen_k(self, values: Values) -> float:
        """The deviation that comes from not knowing when, between two samples, the current changed."""
        jumps_w = [np.diff(self._log.drop_v(values, amperes, at_c) * amperes) for at_c, amperes in self._stretches]
        return float(np.concatenate(jumps_w).std()) * self.step_s / values[_CAPACITY] / math.sqrt(12)

    def best_gain(self, values: Values) -> float:
        def variance(exponent: float) -> float:
            return float(np.mean(self.innovations(values, 10**exponent)[~self.held_out] ** 2))

        return float(10 ** scipy.optimize.minimize_scalar(variance, bounds=(-4, 0), method="bounded").x)


def _refine(log: _Log, heat: _Filter, start: Fitted, equipment: Equipment) -> Fitted:
    """With Gaussian errors, weighting each residual by its own deviation, again and again, maximises the likelihood."""
    held = {key: each.why_held for key, each in start.estimates.items()}
    values = start.values | current_values(equipment, "fuel_cell.heat", "capacity_j_per_k", "resistance_k_per_w")
    values[_EARLIER] = 0.5
    priors = dict(values)
    gain = 0.1
    order = np.argsort(np.concatenate([log.seconds[~log.held_out], heat.seconds[~heat.held_out]]), kind="stable")

    def errors(values: Values) -> tuple[Floats, Floats]:
        return (log.voltage_v - log.modelled_v(values))[~log.held_out], heat.innovations(values, gain)[~heat.held_out]

    for _ in range(_PASSES):
        deviations = [max(float(each.std()), 1e-6) for each in errors(values)]

        def weighted(values: Values, deviations: list[float] = deviations) -> Floats:
            return np.concatenate([each / size for each, size in zip(errors(values), deviations, strict=True)])[order]

        estimates = estimate(weighted, priors, held, (*_CURVE[1:], _EARLIER))
        values = Fitted(estimates).values
        gain = heat.best_gain(values)

    innovations = heat.innovations(values, gain)
    count = int((~heat.held_out).sum())
    noise = gain * float(innovations[~heat.held_out].std()) / math.sqrt(heat.step_s)
    error = noise * math.sqrt((2 - gain) / gain / count + 1 / (2 * count))  # that of a moving average's coefficient
    stands_out = noise > max(3 * error, heat.unseen_k(values) / math.sqrt(heat.step_s))
    estimates[_NOISE] = (
        Estimate(noise, error) if stands_out else Estimate(0.0, None, "none stands out from the log's own")
    )
    del estimates[_EARLIER]
    return Fitted(
        estimates,
        [
            log.trial(values),
            Trial(
                "fc_temperature_c, one step ahead",
                "°C",
                heat.seconds,
                heat.measured_c,
                heat.measured_c - innovations,
                heat.held_out,
            ),
        ],
    )


def _fit_fuel_cell(samples: Samples, equipment: Equipment) -> Fitted:
    log = _Log(samples, equipment)
    fitted = _fit_curve(log, equipment)
    try:
        heat = _Filter(samples, log)
        if heat.held_out.all() or not heat.held_out.any():
            raise Lacking("the thermostat cools throughout the fitted or the held-out part")
    except Lacking as lack:
        fitted.notes.append(f"No thermal model, so the curve is by least squares alone: {lack}.")
        return fitted
    return _refine(log, heat, fitted, equipment)


def _factors(size: Size, samples: Samples, equipment: Equipment) -> tuple[float, float]:
    """Of voltage and of current."""
    cell = equipment.fuel_cell
    return (size.cells or cell.cells) / cell.cells, (size.stack_a or cell.allowed.max_a) / cell.allowed.max_a


_POWERS = {
    "fuel_cell.cells": (1, 0),
    "fuel_cell.polarisation.open_circuit_v": (1, 0),
    "fuel_cell.trips.voltage_v": (1, 0),
    "fuel_cell.polarisation.a": (1, -0.5),
    "fuel_cell.polarisation.b": (1, -0.5),
    "fuel_cell.polarisation.c": (1, -1),
    "fuel_cell.polarisation.d": (1, -1),
    "fuel_cell.heat.capacity_j_per_k": (1, 1),
    "fuel_cell.heat.cooling_max_w": (1, 1),
    "fuel_cell.heat.resistance_k_per_w": (-1, -1),
    "fuel_cell.allowed.max_a": (0, 1),
    "fuel_cell.allowed.rise_a_per_s": (0, 1),
    "fuel_cell.allowed.cold_a_per_k": (0, 1),
    "fuel_cell.allowed.hot_a_per_k": (0, 1),
}
FUEL_CELL = FitModel("fuel_cell", {"fuel-cell": _fit_fuel_cell}, _factors, _POWERS)
