"""A Pyomo model turned, once, into matrices whose entries are polynomials in its mutable parameters.

Pyomo's own interface to HiGHS updates one coefficient at a time, which takes longer than the solve.
"""

import math
from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import (
    DivisionExpression,
    EqualityExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)

from mpc.arrays import Floats, Ints
from mpc.solver.modelling import Numbers

_CONSTANT = -1  # in place of a column
_MOST_FACTORS = 3
_Term = tuple[float, int, tuple[int, ...]]  # a weight, times a column, times the parameters at those positions


@dataclass(frozen=True)
class Matrices:
    """Minimise offset + cost·x, with x and the rows within their bounds. The coefficients are stored by rows."""

    offset: float
    cost: Floats
    column_lower: Floats
    column_upper: Floats
    row_lower: Floats
    row_upper: Floats
    row_starts: Ints
    column_indices: Ints
    coefficients: Floats


class MatrixForm:
    """Evaluates a linear model for new parameter values with a few array operations, and no call to Pyomo.

    Attributes:
        columns: The positions of each named variable, in the order of its index. `rows` has those of the constraints.
        indices: For each column, its place within its variable.
        integers: The integer columns, ordered by that place. So those of the first step come first.
        entry_rows: The row of each coefficient.
    """

    def __init__(self, model: Any) -> None:
        self._parameters, parameters = _positions(model, pyo.Param)
        self.columns, variables = _positions(model, pyo.Var)
        self.rows, constraints = _positions(model, pyo.Constraint)
        self.indices = np.concatenate([np.arange(len(each)) for each in self.columns.values()])
        integers = np.flatnonzero([variable.is_integer() for variable in variables])
        self.integers: Ints = integers[np.argsort(self.indices[integers], kind="stable")].astype(np.int32)
        self._leaves: dict[int, _Term] = {id(each): (1.0, _CONSTANT, (n,)) for n, each in enumerate(parameters)}
        self._leaves |= {id(each): (1.0, column, ()) for column, each in enumerate(variables)}
        self._model = model  # which keeps those ids valid
        self._inputs = len(parameters)
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        self._objective = self._polynomials([objective.expr])
        self._lower = self._polynomials([-math.inf if each.lower is None else each.lower for each in variables])
        self._upper = self._polynomials([math.inf if each.upper is None else each.upper for each in variables])
        self._bodies = self._polynomials([left - right for left, right in (each.expr.args for each in constraints)])
        self._is_equation = np.array([isinstance(each.expr, EqualityExpression) for each in constraints])
        self.entry_rows = self._bodies.rows
        self._row_starts = np.searchsorted(self.entry_rows, np.arange(len(constraints))).astype(np.int32)

    def instance(self, values: Numbers) -> Matrices:
        """`values` names every parameter. A single number stands for all members of an indexed one."""
        if values.keys() != self._parameters.keys():
            raise KeyError(f"missing or unknown parameters: {sorted(values.keys() ^ self._parameters.keys())}")
        vector = np.ones(self._inputs + 1)
        for name, positions in self._parameters.items():
            vector[positions] = values[name]
        offset, costs = self._objective.at(vector)
        constants, coefficients = self._bodies.at(vector)
        return Matrices(
            offset=float(offset[0]),
            cost=np.bincount(self._objective.columns, costs, len(self.indices)).astype(float),
            column_lower=self._lower.at(vector)[0],
            column_upper=self._upper.at(vector)[0],
            row_lower=np.where(self._is_equation, -constants, -np.inf),
            row_upper=-constants,
            row_starts=self._row_starts,
            column_indices=self._bodies.columns,
            coefficients=coefficients,
        )

    def value(self, expressions: Any, solution: Floats) -> Floats:
        """The values of expressions that have no parameter, in a solution."""
        linear = self._polynomials(expressions)
        constants, coefficients = linear.at(np.ones(1))
        return constants + np.bincount(linear.rows, coefficients * solution[linear.columns], len(constants))

    def forget_model(self) -> None:
        """Let go of the Pyomo model, which takes far more memory than its matrices. `value` cannot be used after it."""
        del self._model, self._leaves

    def _polynomials(self, expressions: Any) -> "_Polynomials":
        weights = array("d")
        places = array("i")
        for row, expression in enumerate(expressions):
            for weight, column, factors in self._terms(expression):
                weights.append(weight)
                places.extend((row, column, *factors, *(-1,) * (_MOST_FACTORS - len(factors))))
        return _Polynomials(
            len(expressions), np.asarray(weights), np.asarray(places).reshape(len(weights), 2 + _MOST_FACTORS)
        )

    def _terms(self, expression: Any) -> list[_Term]:
        """The expression, multiplied out."""
        if leaf := self._leaves.get(id(expression)):
            return [leaf]
        if type(expression) is MonomialTermExpression and type(weight := expression.args[0]) is float:
            return [(weight, self._leaves[id(expression.args[1])][1], ())]  # most terms, so they take a short way
        if not hasattr(expression, "args"):
            return [(expression, _CONSTANT, ())] if expression else []
        parts = [self._terms(part) for part in expression.args]
        if isinstance(expression, SumExpression):
            return [term for part in parts for term in part]
        if isinstance(expression, NegationExpression):
            return [(-weight, column, factors) for weight, column, factors in parts[0]]
        if isinstance(expression, DivisionExpression):
            return [(weight / expression.args[1], column, factors) for weight, column, factors in parts[0]]
        if isinstance(expression, ProductExpression):
            products = [(left, right) for left in parts[0] for right in parts[1]]
            if all(_CONSTANT in (left[1], right[1]) for left, right in products):
                return [(left[0] * right[0], max(left[1], right[1]), left[2] + right[2]) for left, right in products]
        raise ValueError(f"not linear: {expression}")


class _Polynomials:
    """Expressions that are linear in the columns. `rows` and `columns` say where each coefficient stands."""

    def __init__(self, count: int, weights: Floats, places: Ints) -> None:
        """Each term has a weight, and in `places` its row, its column and the positions of its parameters."""
        self._count = count
        self._weights = weights
        self._factors = places[:, 2:].T.copy()
        rows, columns = places[:, :2].T.astype(np.int64)
        is_constant = columns == _CONSTANT
        width = columns.max(initial=0) + 1
        entries, targets = np.unique((rows * width + columns)[~is_constant], return_inverse=True)
        self.rows, self.columns = np.array(np.divmod(entries, width), np.int32)
        self._targets = rows
        self._targets[~is_constant] = count + targets

    def at(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The constants and the coefficients. The last of the parameters is 1, and stands in for a missing factor."""
        terms = self._weights * parameters[self._factors].prod(axis=0)
        sums = np.bincount(self._targets, terms, self._count + len(self.rows)).astype(float)
        return sums[: self._count], sums[self._count :]


def _positions(model: Any, kind: Any) -> tuple[dict[str, Ints], list[Any]]:
    positions = {}
    members: list[Any] = []
    for component in model.component_objects(kind):
        positions[component.name] = np.arange(len(members), len(members) + len(component), dtype=np.int32)
        members += component.values()
    return positions, members
