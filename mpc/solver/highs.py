"""One HiGHS instance that stays loaded, and starts each solve from the basis of the last."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass

import highspy
import numpy as np

from mpc.arrays import Floats, Ints
from mpc.solver.matrix_form import MatrixForm

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_ITERATIONS_PER_ROW = 20
# Perturbing and rescaling undo most of a warm start. If a solve fails without them, it is repeated cold, with them.
_QUICK = {"dual_simplex_cost_perturbation_multiplier": 0.0, "simplex_scale_strategy": 0}
_CAREFUL = {"dual_simplex_cost_perturbation_multiplier": 1.0, "simplex_scale_strategy": 2}


class SolverFailed(Exception):
    """HiGHS gave no answer: it ran into a limit, or into numerical trouble."""


@dataclass(frozen=True)
class Solution:
    objective: float
    values: Floats


class Highs:
    def __init__(self, form: MatrixForm) -> None:
        self.form = form
        self.deadline = math.inf  # on time.monotonic
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._bases: dict[str, highspy.HighsBasis] = {}
        self._integers = np.flatnonzero(form.integral).astype(np.int32)
        self._set(
            output_flag=False,
            threads=1,
            mip_rel_gap=0.0,
            simplex_dual_edge_weight_strategy=1,  # Devex: exact weights cost more than a warm solve
            simplex_iteration_limit=_ITERATIONS_PER_ROW * len(form.row_starts) + 1000,
        )

    def load(self, parameters: Mapping[str, Floats | float], purpose: str) -> None:
        """Load the relaxation for these parameter values, with the basis last kept for the same purpose."""
        form, self._purpose = self.form, purpose
        self._instance = lp = form.instance(parameters)
        status = self._highs.passModel(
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
            form.row_starts,
            form.column_indices,
            lp.coefficients,
            np.zeros(len(lp.cost), dtype=np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverFailed("HiGHS refused the problem's data")
        if purpose in self._bases:
            self._highs.setBasis(self._bases[purpose])

    def pin(self, columns: Ints, values: Floats) -> None:
        """Fix integer columns until the next `load`."""
        self._instance.column_lower[columns] = self._instance.column_upper[columns] = values
        self._free_integers()

    def shift(self, steps: int) -> None:
        """Move the kept bases `steps` earlier along every variable's and constraint's index."""
        for basis in self._bases.values() if steps > 0 else ():
            basis.col_status = _shifted(basis.col_status, self.form.columns, steps)
            basis.row_status = _shifted(basis.row_status, self.form.rows, steps)
            basis.alien = True  # lets HiGHS mend the count of basic variables

    def relax(self) -> Solution | None:
        """Solve the loaded relaxation, and keep its basis for the next `load`. None if it is infeasible."""
        solution = self._solve_lp()
        if solution is not None:
            self._bases[self._purpose] = self._highs.getBasis()
        return solution

    def solve_fixed(self, columns: Ints, values: Floats) -> Solution | None:
        """Solve with these integer columns fixed and the others relaxed. None if that is infeasible."""
        self._free_integers()
        self._highs.changeColsBounds(len(columns), columns, values, values)
        return self._solve_lp()

    def branch(self, start: Solution | None, gap: float, nodes: int) -> tuple[Solution | None, float]:
        """Branch and cut to an absolute gap or a node count. Returns the best solution, and a lower bound."""
        highs, count = self._highs, len(self._integers)
        self._free_integers()
        highs.changeColsIntegrality(count, self._integers, np.ones(count, dtype=np.uint8))
        if start is not None:
            highs.setSolution(len(start.values), np.arange(len(start.values), dtype=np.int32), start.values)
        self._set(**_CAREFUL, mip_abs_gap=gap, mip_max_nodes=nodes, time_limit=self._seconds_left())
        highs.run()
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        best, bound = self._solution() if found else None, info.mip_dual_bound
        highs.changeColsIntegrality(count, self._integers, np.zeros(count, dtype=np.uint8))
        return best, bound

    def _solve_lp(self) -> Solution | None:
        for settings in (_QUICK, _CAREFUL):
            # The clock of an LP runs on from solve to solve, and the limit applies to its total.
            self._set(**settings, time_limit=self._highs.getRunTime() + self._seconds_left())
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == _Status.kOptimal:
                return self._solution()
            if status in _INFEASIBLE:
                return None
            self._highs.clearSolver()
        self._bases.clear()
        raise SolverFailed(self._highs.modelStatusToString(status).lower())

    def _seconds_left(self) -> float:
        if (left_s := self.deadline - time.monotonic()) <= 0:
            raise SolverFailed("time limit reached")
        return left_s

    def _free_integers(self) -> None:
        lp, columns = self._instance, self._integers
        self._highs.changeColsBounds(len(columns), columns, lp.column_lower[columns], lp.column_upper[columns])

    def _solution(self) -> Solution:
        return Solution(self._highs.getObjectiveValue(), np.array(self._highs.getSolution().col_value))

    def _set(self, **options: float) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refused the option {name} = {value}")


def _shifted(
    statuses: list[highspy.HighsBasisStatus], families: Mapping[str, Ints], steps: int
) -> list[highspy.HighsBasisStatus]:
    shifted: list[highspy.HighsBasisStatus] = []
    for positions in families.values():
        if len(positions):
            family = statuses[positions[0] : positions[-1] + 1]
            shifted += family[steps:] + family[-1:] * min(steps, len(family))
    return shifted
