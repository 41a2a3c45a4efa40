"""The bound's linear program, which is long, and is solved once."""

import time

import numpy as np

from mpc.arrays import Floats
from mpc.solver.highs import load_relaxation, new_highs, solve_lp
from mpc.solver.linear import Linear, Numbers, Program


class Infeasible(Exception):
    """No point meets all constraints."""


class BoundProgram(Program):
    """A program whose states have a value at each edge of the steps."""

    def state(self, name: str, steps: int, initial: float, lower: Numbers, upper: float) -> Linear:
        """A variable for each edge. The first is fixed."""
        lowest, highest = (np.append(initial, np.full(steps, bound)) for bound in (lower, upper))
        return self.variable(name, steps + 1, lowest, highest)

    def named(self, name: str, series: Linear) -> Linear:
        """Variables that equal a series which is never negative. They keep the rows that use it short."""
        variables = self.variable(name, len(series))
        self.require(name, variables.equals(series))
        return variables

    def minimise(self, objective: Linear, time_limit_s: float) -> Floats:
        """The values of all variables at the least of that sum. Raises Infeasible or SolverFailed."""
        self.costs = [objective]
        highs = new_highs(solver="ipm", run_crossover="choose")  # twice as fast as the simplex on long chains of states
        load_relaxation(highs, self.matrices())
        solution = solve_lp(highs, time.monotonic() + time_limit_s, [{}])
        if solution is None:
            raise Infeasible
        return solution.values
