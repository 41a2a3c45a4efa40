"""Solves a `Program` on HiGHS: the relaxation first, and then its whole numbers in the order of time."""

import math
import time
from dataclasses import dataclass

import numpy as np

from mpc.arrays import Floats, Ints
from mpc.solver.highs import Solution, SolverFailed, load_relaxation, solve_lp, warm_highs
from mpc.solver.linear import Program

_INTEGER_TOLERANCE = 1e-5
_ZERO = 1e-6
_TWO_WAY_TRIES = 24  # after so many, a number is rounded, and the other side is tried only if that fails


@dataclass(frozen=True)
class DiveResult:
    """A solution, and by how much it costs more than the relaxation."""

    values: Floats
    gap: float


def dive(program: Program, limit_s: float = math.inf) -> DiveResult:
    """Solve the relaxation, and then fix its fractional integers one by one, without backtracking.

    The same program always gets the same answer. Raises SolverFailed if there is none within `limit_s` of wall time.
    """
    solver = _Relaxation(program, time.monotonic() + limit_s)
    solution = solver.solve()
    if solution is None:
        raise SolverFailed("found no plan that keeps the equipment's limits")
    bound = solution.objective
    whole = _in_order_of_time(program.whole)
    tries = 0
    while solution is not None:
        values = solution.values
        if len(fractional := whole[np.abs(values[whole] - values[whole].round()) > _INTEGER_TOLERANCE]):
            tries += 1
            solution = solver.branch_on(fractional[:1], float(values[fractional[0]]), both_ways=tries <= _TWO_WAY_TRIES)
        elif len(lesser := _lesser_of_exclusive(program, values)):
            solver.bound(lesser, 0 * values[lesser], 0 * values[lesser])
            solution = solver.solve()
        else:
            return DiveResult(values, max(solution.objective - bound, 0.0))
    raise SolverFailed("found no plan with whole starts and stops")


def _in_order_of_time(series: list[Ints]) -> Ints:
    if not series:
        return np.empty(0, np.int32)
    steps = np.concatenate([np.arange(len(each)) for each in series])
    return np.concatenate(series)[np.argsort(steps, kind="stable")]


def _lesser_of_exclusive(program: Program, values: Floats) -> Ints:
    """Of each pair that is not yet exclusive, the column with the lesser value."""
    lesser = [
        np.where(values[first] < values[second], first, second)[np.minimum(values[first], values[second]) > _ZERO]
        for first, second in program.exclusive
    ]
    return np.unique(np.concatenate([np.empty(0, np.int32), *lesser]))


class _Relaxation:
    """A linear program whose bounds are tightened. Each solve starts from the basis of the last."""

    def __init__(self, program: Program, deadline: float) -> None:
        lp = program.matrices()
        self._deadline = deadline
        self._lower = lp.column_lower
        self._upper = lp.column_upper
        self._highs = warm_highs(len(lp.row_starts))
        load_relaxation(self._highs, lp)

    def bound(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of those columns, for all later solves."""
        self._lower[columns] = lower
        self._upper[columns] = upper
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def branch_on(self, column: Ints, value: float, both_ways: bool) -> Solution | None:
        """Keep one column at or below the whole number under `value`, or else at or above the one over it."""
        below = (self._lower[column], np.array([math.floor(value)], float))
        above = (np.array([math.ceil(value)], float), self._upper[column])
        best: tuple[Solution, tuple[Floats, Floats]] | None = None
        for side in (below, above) if value % 1 < 0.5 else (above, below):
            self.bound(column, *side)
            solution = self.solve()
            if solution and (best is None or solution.objective < best[0].objective):
                best = (solution, side)
            if best and not both_ways:
                break
        if best is None:
            return None
        self.bound(column, *best[1])
        return best[0]

    def solve(self) -> Solution | None:
        """Solve the LP, and return None if it is infeasible.

        After numerical trouble, it is solved once more from nothing, with presolve.
        """
        return solve_lp(self._highs, self._deadline, ({"presolve": "off"}, {"presolve": "on"}))
