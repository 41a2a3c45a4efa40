"""Short ways to add variables, parameters and constraints to a Pyomo block, a whole series at a time.

level = add_variable(block, steps, "level_kwh", upper=capacity_kwh)
add_constraint(block, "balance", level == before(level, start_kwh) + hours * inflow_kw)
"""

from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats

Numbers = Mapping[str, Floats | float]


class Series(np.ndarray[Any, Any]):
    """Pyomo expressions, one for each step. Comparing two gives a relation for each, where numpy gives a truth value.

    Pyomo's own such array cannot be summed, and turns into a scalar when it has one entry.
    """

    def __le__(self, other: Any) -> Any:
        return np.less_equal(self, other, dtype=object)

    def __ge__(self, other: Any) -> Any:
        return np.greater_equal(self, other, dtype=object)

    def __eq__(self, other: Any) -> Any:
        return np.equal(self, other, dtype=object)


def series(entries: Iterable[Any]) -> Any:
    """Those numbers or expressions as a `Series`."""
    return np.fromiter(entries, object).view(Series)


def before(states: Any, start: Any) -> Any:
    """The state at the beginning of each step: `start` in the first, and then that at the end of the step before."""
    return series([*np.ravel(start), *states[:-1]])


def total(entries: Any) -> Any:
    """The sum, as a series of one."""
    return series([pyo.quicksum(entries)])


def add_variable(block: Any, count: int, name: str, lower: Any = 0.0, upper: Any = None, whole: int = 0) -> Any:
    """Add a series of variables, of which the first `whole` are integers. A bound is None, one value or a series."""
    bounds = list(zip(*(np.broadcast_to(bound, count).tolist() for bound in (lower, upper)), strict=True))
    block.add_component(name, variable := pyo.Var(range(count), bounds=lambda _, t: bounds[t]))
    for t in range(min(whole, count)):
        variable[t].domain = pyo.Integers
    return series(variable.values())


def add_constraint(block: Any, name: str, relations: Any) -> None:
    """Add one named constraint, with a row for each of the relations."""
    block.add_component(name, pyo.Constraint(range(len(relations)), rule=lambda _, t: relations[t]))


def add_soft_limit(block: Any, name: str, excess: Any) -> Any:
    """Add the constraint excess ≤ 0, which may be broken. Returns by how much it is, for the caller to charge."""
    broken = add_variable(block, len(excess), f"not_{name}")
    add_constraint(block, name, excess <= broken)
    return broken


def add_parameters(block: Any, like: Numbers) -> Any:
    """Add a mutable parameter with the name and size of each of those values. Returns them as series, by attribute."""
    for name, values in like.items():
        block.add_component(name, pyo.Param(range(np.size(values)), mutable=True, initialize=0.0, within=pyo.Reals))
    return SimpleNamespace(**{name: series(block.component(name).values()) for name in like})
