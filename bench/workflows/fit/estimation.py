"""What a model brings to `fit`, and the least squares that estimates it.

The standard errors allow for correlated residuals, and those residuals are tested.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtrc

from bench.core.keys import value_of
from bench.devices.electrolyzer.keys import LinearThermalModel
from bench.inputs.sheet import Floats
from bench.plants.synthetic_days import Synthetic
from bench.workflows.fit.samples import Lacking, Mask, Samples
from can_bus.parameters import FuelCell
from plc_emulator.parameters import ElectrolyzerParameters, Parameters

FEWEST_SAMPLES = 15
_BLOCKS = 30
_MOST_LAGS = 40
_COLLINEAR = 1e-4  # the share of a parameter's effect that the others cannot mimic
_VAGUE = 0.5  # a standard error, over the value

Values = Mapping[str, float]


@dataclass(frozen=True)
class Estimate:
    """The fitted value of one parameter."""

    value: float
    error: float | None = None  # its standard error; None if it was held at the scenario's value
    why_held: str = ""


@dataclass(frozen=True)
class Trial:
    """A model's output beside what was measured."""

    signal: str
    unit: str
    seconds: Floats
    measured: Floats
    modelled: Floats
    held_out: Mask

    def rmse(self, held_out: bool) -> float:
        return float(np.sqrt(np.mean((self.measured - self.modelled)[self.held_out == held_out] ** 2)))

    @property
    def autocorrelation(self) -> Floats:
        """Of the fitted part's residuals, from lag 1 on."""
        residuals = (self.measured - self.modelled)[~self.held_out]
        residuals -= residuals.mean()
        lags = range(1, min(_MOST_LAGS, len(residuals) // 4) + 1)
        return np.array([residuals[lag:] @ residuals[:-lag] for lag in lags]) / float(residuals @ residuals or 1)

    @property
    def whiteness_p(self) -> float:
        """Ljung and Box's test: the chance that white noise would look as correlated."""
        count = int((~self.held_out).sum())
        correlations = self.autocorrelation
        statistic = count * (count + 2) * np.sum(correlations**2 / (count - np.arange(1, len(correlations) + 1)))
        return float(chdtrc(len(correlations), statistic))


@dataclass
class Fitted:
    """What one step of a fit found: estimates, tests of the residuals, and notes for the user."""

    estimates: dict[str, Estimate] = field(default_factory=dict)  # by scenario key
    trials: list[Trial] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def values(self) -> dict[str, float]:
        return {key: estimate.value for key, estimate in self.estimates.items()}

    def add(self, other: "Fitted") -> None:
        self.estimates |= other.estimates
        self.trials += other.trials
        self.notes += other.notes


def fit_curve(
    signal: str,
    unit: str,
    seconds: Floats,
    measured: Floats,
    held_out: Mask,
    model: Callable[[Values], Floats],
    priors: Values,
    unexcited: Mapping[str, str],
    signed: tuple[str, ...] = (),
) -> Fitted:
    if len(measured) < FEWEST_SAMPLES:
        raise Lacking(f"the log has {len(measured)} usable samples of {signal}, and a fit needs {FEWEST_SAMPLES}")
    estimates = estimate(lambda values: (measured - model(values))[~held_out], priors, unexcited, signed)
    modelled = model(Fitted(estimates).values)
    return Fitted(estimates, [Trial(signal, unit, seconds, measured, modelled, held_out)])


def estimate(
    residuals: Callable[[Values], Floats], priors: Values, unexcited: Mapping[str, str], signed: tuple[str, ...] = ()
) -> dict[str, Estimate]:
    """A parameter that the data cannot identify is held at its prior, and the others are fitted again.

    `unexcited` gives the reason for those that are known to be. Only `signed` ones may come out negative.
    """
    held = {key: reason for key, reason in unexcited.items() if reason}
    found = {}
    while free := [key for key in priors if key not in held]:
        sizes = np.array([abs(priors[key]) or 1.0 for key in free])

        def scaled(x: Floats, free: list[str] = free, sizes: Floats = sizes) -> Floats:
            return residuals({**priors, **dict(zip(free, x * sizes, strict=True))})

        solution = least_squares(scaled, [priors[key] for key in free] / sizes, x_scale="jac", max_nfev=200)
        own_shares = _own_shares(solution.jac)
        if own_shares.min() < _COLLINEAR:
            last = int(np.flatnonzero(own_shares < _COLLINEAR)[-1])
            held[free[last]] = "its effect in this log is nil, or cannot be told from the others'"
            continue
        errors = _standard_errors(solution.jac, solution.fun)
        vagueness = errors / np.maximum(np.abs(solution.x), 1)
        negative = [key for key, value in zip(free, solution.x, strict=True) if value <= 0 and key not in signed]
        if vagueness.max() > _VAGUE:
            held[free[int(vagueness.argmax())]] = "its standard error would be more than half of it"
        elif negative:
            held[negative[-1]] = "it comes out negative, which the model rules out"
        else:
            found = {
                key: Estimate(float(x), float(e))
                for key, x, e in zip(free, solution.x * sizes, errors * sizes, strict=True)
            }
            break
    return {key: found.get(key) or Estimate(priors[key], None, held[key]) for key in priors}


def _own_shares(jacobian: Floats) -> Floats:
    norms = np.linalg.norm(jacobian, axis=0)
    columns = np.asarray(np.linalg.qr(jacobian / np.where(norms > 0, norms, 1), mode="r"))
    shares = []
    for place in range(len(norms)):
        others = np.delete(columns, place, axis=1)
        shares.append(np.linalg.norm(columns[:, place] - others @ np.linalg.lstsq(others, columns[:, place])[0]))
    return np.array(shares)


def _standard_errors(jacobian: Floats, residuals: Floats) -> Floats:
    """The larger of the textbook one and a jackknife over stretches of the log."""
    count, free = jacobian.shape
    information = jacobian.T @ jacobian
    variances = np.diag(np.linalg.pinv(information, 1e-14)) * (residuals @ residuals) / max(count - free, 1)
    blocks = np.array_split(np.arange(count), min(_BLOCKS, count))
    shifts = np.array(
        [
            np.linalg.pinv(information - jacobian[b].T @ jacobian[b], 1e-14) @ jacobian[b].T @ residuals[b]
            for b in blocks
        ]
    )
    jackknife = (len(blocks) - 1) * shifts.var(axis=0)
    return np.asarray(np.sqrt(np.maximum(variances, jackknife)))


@dataclass(frozen=True)
class Size:
    """Of the equipment in the log, where that is not the scenario's."""

    stack_kw: float | None = None
    stack_a: float | None = None
    stacks: int | None = None
    cells: int | None = None


class Equipment(Parameters):
    """The scenario's values that a fit starts from, in the tables that a file of parameters has."""

    electrolyzer: ElectrolyzerParameters = ElectrolyzerParameters()
    thermal_model: LinearThermalModel = LinearThermalModel()
    fuel_cell: FuelCell = FuelCell()
    synthetic: Synthetic = Synthetic()


Step = Callable[[Samples, Equipment], Fitted]


@dataclass(frozen=True)
class FitModel:
    """A model that `h2bench fit` can estimate, as steps that each fit some parameters.

    A parameter goes with the size by two factors, each to a power.
    """

    kind: str  # of the device that it describes
    steps: Mapping[str, Step]  # each takes the values as the steps before have left them
    factors: Callable[[Size, Samples, Equipment], tuple[float, float]]  # the log's over the scenario's
    powers: Mapping[str, tuple[float, float]]  # by scenario key
    prepare: Callable[[Samples, Size], None] = lambda samples, size: None  # adds the signals that follow from others


def current_values(equipment: Equipment, table: str, *names: str) -> dict[str, float]:
    """Those keys of that table, with their values."""
    return {f"{table}.{name}": value_of(equipment, f"{table}.{name}") for name in names}
