"""One HiGHS instance that stays loaded, and starts each solve from the basis of the last."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray

from mpc.arrays import Floats, Ints
from mpc.solver.matrix_form import Matrices, MatrixForm
from mpc.solver.modelling import Numbers

_Status = highspy.HighsModelStatus
_ITERATIONS_PER_ROW = 20
_AT_BOUND = 1e-9
_LOWER, _BASIC, _UPPER, _FREE = range(4)
_STATUSES = np.array(
    [getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper", "kZero")], object
)
Statuses = tuple[NDArray[np.int_], NDArray[np.int_]]  # of the columns, and of the rows
# Perturbing and rescaling undo most of a warm start. If a solve fails without them, it is repeated cold, with them.
_QUICK = {"dual_simplex_cost_perturbation_multiplier": 0.0, "simplex_scale_strategy": 0}
_CAREFUL = {"dual_simplex_cost_perturbation_multiplier": 1.0, "simplex_scale_strategy": 2}


class SolverFailed(Exception):
    """HiGHS gave no answer: it ran into a limit, or into numerical trouble."""


@dataclass(frozen=True)
class Solution:
    """The objective's value, and the value of each column."""

    objective: float
    values: Floats


def new_highs(**options: float | str) -> highspy.Highs:
    """A silent instance on one thread, with those further options."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    _set_options(highs, output_flag=False, threads=1, **options)
    return highs


def warm_highs(rows: int, **options: float | str) -> highspy.Highs:
    """An instance for solves that each start from the last basis. It prices by Devex, as exact weights cost more."""
    most_iterations = _ITERATIONS_PER_ROW * rows + 1000
    return new_highs(simplex_dual_edge_weight_strategy=1, simplex_iteration_limit=most_iterations, **options)


def _set_options(highs: highspy.Highs, **options: float | str) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refused the option {name} = {value}")


def load_relaxation(highs: highspy.Highs, lp: Matrices) -> None:
    """Give HiGHS a problem to minimise, with every variable continuous. Raises SolverFailed if it refuses the data."""
    integrality = np.zeros(len(lp.cost), dtype=np.int32)
    status = highs.passModel(
        len(lp.cost),
        len(lp.row_lower),
        len(lp.coefficients),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        lp.offset,
        lp.cost,
        lp.column_lower,
        lp.column_upper,
        lp.row_lower,
        lp.row_upper,
        lp.row_starts,
        lp.column_indices,
        lp.coefficients,
        integrality,
    )
    if status == highspy.HighsStatus.kError:
        raise SolverFailed("HiGHS refused the problem's data")


def solve_lp(highs: highspy.Highs, deadline: float, attempts: Sequence[Mapping[str, float | str]]) -> Solution | None:
    """Solve the loaded LP, or return None if it is infeasible. `deadline` is on time.monotonic.

    After numerical trouble it starts from nothing, with the options of the next attempt. Raises SolverFailed.
    """
    for options in attempts:
        # The clock of an LP runs on from solve to solve, and the limit applies to its total.
        _set_options(highs, **options, time_limit=highs.getRunTime() + _seconds_left(deadline))
        highs.run()
        status = highs.getModelStatus()
        if status == _Status.kOptimal:
            return _solution(highs)
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return None
        highs.clearSolver()
    raise SolverFailed(highs.modelStatusToString(status).lower())


def _seconds_left(deadline: float) -> float:
    if (left_s := deadline - time.monotonic()) <= 0:
        raise SolverFailed("time limit reached")
    return left_s


def _solution(highs: highspy.Highs) -> Solution:
    values = highs.getSolution().col_value
    return Solution(highs.getObjectiveValue(), np.fromiter(values, float, len(values)))


class Highs:
    """Solves one problem again and again for new parameters, as an LP or as a MILP, with warm starts."""

    def __init__(self, form: MatrixForm, **options: float | str) -> None:
        self.form = form
        self.deadline = math.inf  # on time.monotonic
        self._highs = warm_highs(sum(map(len, form.rows.values())), mip_rel_gap=0.0, **options)
        self._bases: dict[str, Statuses] = {}

    def load(self, parameters: Numbers, purpose: str = "") -> None:
        """Load the relaxation for these parameter values, with the basis last kept for the same purpose."""
        self._purpose = purpose
        self.instance = self.form.instance(parameters)
        load_relaxation(self._highs, self.instance)
        if purpose in self._bases:
            basis = highspy.HighsBasis()
            columns, rows = self._bases[purpose]
            basis.col_status = _STATUSES[columns].tolist()
            basis.row_status = _STATUSES[rows].tolist()
            # Mending the count of basic variables costs HiGHS a factorisation, so it is asked to only when needed.
            basis.alien = np.count_nonzero(columns == _BASIC) + np.count_nonzero(rows == _BASIC) != len(rows)
            basis.valid = True
            self._highs.setBasis(basis)

    def pin(self, columns: Ints, values: Floats) -> None:
        """Fix integer columns until the next `load`."""
        self.instance.column_lower[columns] = self.instance.column_upper[columns] = values
        self._free_integers()

    def shift(self, steps: int) -> None:
        """Move the kept bases `steps` earlier along every variable's and constraint's index."""
        if steps > 0:
            places = [_shifted(families, steps) for families in (self.form.columns, self.form.rows)]
            self._bases = {name: (basis[0][places[0]], basis[1][places[1]]) for name, basis in self._bases.items()}

    def relax(self) -> Solution | None:
        """Solve the loaded relaxation, and keep its basis for the next `load`. None if it is infeasible."""
        solution = self._solve_lp()
        if solution is not None:
            self._bases[self._purpose] = self._statuses(solution)
        return solution

    def solve_fixed(self, columns: Ints, values: Floats) -> Solution | None:
        """Solve with these integer columns fixed and the others relaxed. None if that is infeasible."""
        self._free_integers()
        self._highs.changeColsBounds(len(columns), columns, values, values)
        return self._solve_lp()

    def branch(
        self, start: Solution | None, gap: float, nodes: int, columns: Ints | None = None
    ) -> tuple[Solution | None, float]:
        """Branch and cut to an absolute gap or a node count. Returns the best solution, and a lower bound.

        If `columns` are given, the other integers stay relaxed.
        """
        highs = self._highs
        integers = self.form.integers if columns is None else columns
        count = len(integers)
        self._free_integers()
        highs.changeColsIntegrality(count, integers, np.ones(count, dtype=np.uint8))
        if start is not None:
            highs.setSolution(len(start.values), np.arange(len(start.values), dtype=np.int32), start.values)
        _set_options(highs, **_CAREFUL, mip_abs_gap=gap, mip_max_nodes=nodes, time_limit=_seconds_left(self.deadline))
        highs.run()
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        best = _solution(highs) if found else None
        bound = info.mip_dual_bound
        highs.changeColsIntegrality(count, integers, np.zeros(count, dtype=np.uint8))
        return best, bound

    def _solve_lp(self) -> Solution | None:
        try:
            return solve_lp(self._highs, self.deadline, (_QUICK, _CAREFUL))
        except SolverFailed:
            self._bases.clear()
            raise

    def _statuses(self, solution: Solution) -> Statuses:
        """The basis, as arrays, since `getBasis` would make an object of each status. No row of ours is a range."""
        lp = self.instance
        _, basic = self._highs.getBasicVariables()  # type: ignore[attr-defined]
        columns = np.where(solution.values >= lp.column_upper - _AT_BOUND, _UPPER, _LOWER)
        rows = np.where(np.isinf(lp.row_lower), _UPPER, _LOWER)
        columns[np.isinf(lp.column_lower) & np.isinf(lp.column_upper)] = _FREE
        columns[basic[basic >= 0]] = rows[-1 - basic[basic < 0]] = _BASIC
        return columns, rows

    def _free_integers(self) -> None:
        lp = self.instance
        columns = self.form.integers
        self._highs.changeColsBounds(len(columns), columns, lp.column_lower[columns], lp.column_upper[columns])


def _shifted(families: Mapping[str, Ints], steps: int) -> Ints:
    """From where each member gets its status. The last of a family stands in for those beyond it."""
    return np.concatenate([np.minimum(places + steps, places[-1]) for places in families.values() if len(places)])
