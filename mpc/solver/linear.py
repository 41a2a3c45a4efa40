"""Linear programs that are written with whole series at a time, and so can be built anew for each plan.

level = program.variable("level_kwh", steps, upper=capacity_kwh)
program.require("balance", level.equals(level.before(start_kwh) + hours * inflow_kw))
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpc.arrays import Floats, Ints

Numbers = Floats | float
Selection = slice | NDArray[Any] | list[int]


@dataclass(frozen=True)
class Linear:
    """A series of affine expressions. Entry i is constant[i] + Σ weights[i, k] × the variable in columns[i, k]."""

    columns: Ints
    weights: Floats
    constant: Floats

    __array_ufunc__ = None  # so that an array times a series comes here

    @classmethod
    def of(cls, values: Floats) -> "Linear":
        """A series of constants."""
        return cls(np.empty((len(values), 0), np.int32), np.empty((len(values), 0)), values)

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, entries: Selection) -> "Linear":
        return Linear(self.columns[entries], self.weights[entries], self.constant[entries])

    def __add__(self, other: "Linear | Numbers") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.columns, self.weights, self.constant + other)
        columns = np.concatenate((self.columns, other.columns), axis=1)
        return Linear(columns, np.concatenate((self.weights, other.weights), axis=1), self.constant + other.constant)

    def __mul__(self, factor: Numbers) -> "Linear":
        return Linear(self.columns, (self.weights.T * factor).T, self.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Linear":
        return Linear(self.columns, -self.weights, -self.constant)

    def __sub__(self, other: "Linear | Numbers") -> "Linear":
        return self + -other

    def __rsub__(self, other: Numbers) -> "Linear":
        return -self + other

    def __le__(self, other: "Linear | Numbers") -> "Relation":
        return Relation(self - other, -np.inf, 0.0)

    def __ge__(self, other: "Linear | Numbers") -> "Relation":
        return Relation(self - other, 0.0, np.inf)

    def equals(self, other: "Linear | Numbers") -> "Relation":
        """The relation that each entry is equal to that of `other`."""
        return Relation(self - other, 0.0, 0.0)

    def before(self, start: float) -> "Linear":
        """The series one step earlier, with `start` as its first entry."""
        earlier = self[np.arange(-1, len(self) - 1)]
        earlier.weights[0] = 0.0
        earlier.constant[0] = start
        return earlier

    def sums(self, matrix: NDArray[Any]) -> "Linear":
        """The matrix times the series: one weighted sum for each row."""
        rows, entries = np.nonzero(matrix)
        places = np.arange(len(rows)) - np.searchsorted(rows, rows)
        shape = (len(matrix), int(places.max(initial=-1)) + 1, self.columns.shape[1])
        columns = np.zeros(shape, np.int32)
        weights = np.zeros(shape)
        columns[rows, places] = self.columns[entries]
        weights[rows, places] = self.weights[entries] * matrix[rows, entries, None]
        flat = (shape[0], shape[1] * shape[2])
        return Linear(columns.reshape(flat), weights.reshape(flat), matrix @ self.constant)

    def total(self) -> "Linear":
        """The sum of all entries, as a series of one."""
        return Linear(self.columns.reshape(1, -1), self.weights.reshape(1, -1), self.constant.sum(keepdims=True))

    def mix(self, values: Floats) -> "Linear":
        """Each term times its entry of `values`, which has one row for all entries, or a row for each."""
        return Linear(self.columns, self.weights * values, self.constant)

    def value(self, solution: Floats) -> Floats:
        """The value of each entry in a solution."""
        return np.asarray(self.constant + (self.weights * solution[self.columns]).sum(axis=1))


@dataclass(frozen=True)
class Relation:
    """Each entry of the series lies between the two bounds."""

    series: Linear
    lower: float
    upper: float

    def __getitem__(self, entries: Selection) -> "Relation":
        return Relation(self.series[entries], self.lower, self.upper)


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


class Program:
    """Collects variables, constraints and costs. The names are for whoever reads or debugs a formulation."""

    def __init__(self) -> None:
        self.weight = 1.0  # on the costs that are added from now on
        self.variables: list[tuple[str, Linear]] = []
        self.constraints: list[tuple[str, Relation]] = []
        self.whole: list[Ints] = []  # columns that must be whole numbers, each series from the first step on
        self.exclusive: list[tuple[Ints, Ints]] = []  # pairs of columns of which one must be zero
        self.costs: list[Linear] = []
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        self._count = 0

    def variable(self, name: str, length: int, lower: Numbers = 0.0, upper: Numbers = np.inf, terms: int = 1) -> Linear:
        """A series of new variables. With several `terms`, each entry is the sum of so many."""
        columns = np.arange(self._count, self._count + length * terms, dtype=np.int32).reshape(length, terms)
        self._count += columns.size
        self._lower.append(np.full(columns.size, lower, dtype=float))
        self._upper.append(np.full(columns.size, upper, dtype=float))
        series = Linear(columns, np.ones(columns.shape), np.zeros(length))
        self.variables.append((name, series))
        return series

    def require(self, name: str, relation: Relation) -> None:
        """Add a constraint for each entry."""
        self.constraints.append((name, relation))

    def prefer(self, name: str, relation: Relation, penalty: Numbers) -> Linear:
        """Add an inequality that may be broken, at that cost for each unit. Returns by how much it is."""
        broken = self.variable(f"broken_{name}", len(relation.series))
        mended = relation.series + broken if relation.upper > 0 else relation.series - broken
        self.require(name, Relation(mended, relation.lower, relation.upper))
        self.charge(penalty * broken)
        return broken

    def require_whole(self, variables: Linear) -> None:
        """These variables are whole numbers."""
        self.whole.append(variables.columns[:, 0])

    def require_either(self, first: Linear, second: Linear) -> None:
        """In each entry, at least one of the two variables is zero."""
        self.exclusive.append((first.columns[:, 0], second.columns[:, 0]))

    def charge(self, costs: Linear) -> None:
        """Add all entries to what is minimised."""
        self.costs.append(self.weight * costs)

    def matrices(self) -> Matrices:
        """The relaxation, in which nothing is whole or exclusive."""
        relations = [relation for _, relation in self.constraints]
        series = [relation.series for relation in relations]
        lengths = [len(each) for each in series]
        constants = np.concatenate([each.constant for each in series])
        widths = np.repeat([each.columns.shape[1] for each in series], lengths)
        columns, weights = _flattened(series)
        rows = np.repeat(np.arange(len(widths)), widths)
        places, where = np.unique((rows * self._count + columns)[weights != 0], return_inverse=True)
        return Matrices(
            offset=sum(float(each.constant.sum()) for each in self.costs),
            cost=np.bincount(*_flattened(self.costs), self._count).astype(float),
            column_lower=np.concatenate(self._lower),
            column_upper=np.concatenate(self._upper),
            row_lower=np.repeat([relation.lower for relation in relations], lengths) - constants,
            row_upper=np.repeat([relation.upper for relation in relations], lengths) - constants,
            row_starts=np.searchsorted(places, np.arange(len(widths)) * self._count).astype(np.int32),
            column_indices=(places % self._count).astype(np.int32),
            coefficients=np.bincount(where, weights[weights != 0]).astype(float),
        )


def _flattened(series: list[Linear]) -> tuple[Ints, Floats]:
    columns = np.concatenate([each.columns.ravel() for each in series])
    return columns, np.concatenate([each.weights.ravel() for each in series])
