"""The one way to round: from the relaxation to whole numbers, with no more work than the gap calls for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from mpc.arrays import Floats, Ints
from mpc.solver.highs import Highs, Solution, SolverFailed

_PARTIAL_ROUNDINGS = 3
_RESCUE_DIVES = 24  # when rounding is infeasible, that mostly comes from the first few steps
_TOLERANCE = 1e-5  # within which a number counts as whole

Fixed = dict[int, float]  # values of integer columns, by their place in `MatrixForm.integers`
Nearest = Callable[[Floats], Floats]  # from a relaxed solution to a value for each integer column


@dataclass(frozen=True)
class Effort:
    """The absolute gap at which a search stops, and its most dives and nodes.

    It has no limit of time, so that the same problem always gets the same answer.

    Attributes:
        hint_slack: The share of `gap` by which a hint's gap may widen before the search starts anew.
        branch_slack: If given, it branches only where its gap is wider than the hint's by that share of `gap`.
    """

    gap: float
    dives: int
    nodes: int
    hint_slack: float = 0.25
    branch_slack: float | None = None


@dataclass(frozen=True)
class Hint:
    """The integers that the last search fixed, and the gap to the relaxation that they left."""

    fixed: Fixed
    gap: float

    def shifted(self, places: int) -> "Hint":
        """The hint for a horizon that has moved on by so many integers."""
        return Hint({place - places: value for place, value in self.fixed.items() if place >= places}, self.gap)


@dataclass(frozen=True)
class Result:
    """The best solution found, a lower bound on the objective, and a hint for the next period's search."""

    solution: Solution
    bound: float
    hint: Hint


class _Candidate(NamedTuple):
    """A solution with some integers fixed."""

    solution: Solution
    fixed: Fixed


class Search:
    """Finds whole-number solutions of the problem that is loaded into HiGHS."""

    def __init__(self, highs: Highs, nearest: Nearest | None = None, schedules: Sequence[Ints] = ()) -> None:
        """A problem that knows better than plain rounding which values keep close to a solution gives `nearest`.

        A schedule is a series of integers, by their places, whose changes cost so much that it is rounded as a whole.
        """
        self._schedules = schedules
        self._scheduled = np.concatenate([np.empty(0, int), *schedules])
        self.lengths = np.ones(int(highs.form.indices.max()) + 1)  # of the steps, by which a schedule is weighed
        self._highs = highs
        self._columns = highs.form.integers
        self._nearest = nearest or (lambda values: self._fit(values)[0])

    def solve(self, effort: Effort, hint: Hint | None = None, known: Solution | None = None) -> Result | None:
        """Relax, round, dive, branch: stop at the first stage that closes the gap. None if no solution was found.

        A `hint` from the last step takes the place of all that, for as long as it leaves no wider a gap than it did.
        `known` solves a neighbouring problem, and its integers are tried too.
        """
        relaxed = self._highs.relax()
        if relaxed is None:
            return None
        bound = relaxed.objective
        root = _Candidate(relaxed, {})
        best: _Candidate | None = None
        hinted_gap = hint.gap if hint else 0.0

        def is_open(slack: float | None = None) -> bool:
            allowed = effort.gap if slack is None else max(effort.gap, hinted_gap + slack * effort.gap)
            return best is None or best.solution.objective - bound > allowed

        try:
            if hint and hint.fixed and len(self._fit(relaxed.values)[1]):
                best = self._round(self._fix(hint.fixed))
                if best and not is_open(effort.hint_slack):
                    return self._result(best, bound, min(hint.gap, best.solution.objective - bound))
            best = _better(best, self._round(self._round_schedules(root)))
            if is_open() and known is not None:
                best = _better(best, self._fix(dict(enumerate(self._nearest(known.values)))))
            if is_open():
                best = _better(best, self._dive(root, max(effort.dives, 0 if best else _RESCUE_DIVES)))
        except SolverFailed:
            if best is None and not effort.nodes:
                raise
        try:  # even after numerical trouble in one of the LPs above
            if is_open(effort.branch_slack) and effort.nodes:
                found, proven = self._branch(best, effort)
                best = _better(best, found)
                bound = max(bound, proven)
        except SolverFailed:
            if best is None:
                raise
        return None if best is None else self._result(best, bound, best.solution.objective - relaxed.objective)

    def _result(self, best: _Candidate, bound: float, hint_gap: float) -> Result:
        solution = best.solution
        solution.values[self._columns] = self._fit(solution.values)[0]
        return Result(solution, min(bound, solution.objective), Hint(best.fixed, hint_gap))

    def _fit(self, values: Floats) -> tuple[Floats, Ints]:
        """The whole value that fits each integer best, and the places of those in conflict, which no whole value fits.

        A value fits if it costs nothing, and breaks no constraint while the continuous columns stay as they are.
        """
        lp = self._highs.instance
        rows = self._highs.form.entry_rows
        columns = self._columns
        own = values[columns]
        is_fractional = np.abs(own - own.round()) > _TOLERANCE
        if not is_fractional.any():
            return own.round(), np.empty(0, np.int32)
        sums = np.bincount(rows, lp.coefficients * values[lp.column_indices], len(lp.row_upper))

        def changes(whole: Floats) -> Floats:
            moves = np.zeros(len(values))
            moves[columns] = (whole - own) * is_fractional
            return lp.coefficients * moves[lp.column_indices]

        def breaks(entry_sums: Floats) -> Floats:
            """For each integer, by how much its rows are broken, in its own units."""
            beyond = np.maximum(entry_sums - lp.row_upper[rows], lp.row_lower[rows] - entry_sums)
            sizes = np.where(lp.coefficients == 0, np.inf, np.abs(lp.coefficients))
            amounts = np.maximum(beyond / sizes - _TOLERANCE, 0)
            return np.bincount(lp.column_indices, amounts, len(values))[columns].astype(float)

        down, up = (breaks(sums[rows] + changes(side)) for side in (np.floor(own), np.ceil(own)))
        whole = np.where(is_fractional, np.floor(own) + (up < down), own.round())
        together = breaks((sums + np.bincount(rows, changes(whole), len(sums)))[rows]) > 0
        return whole, np.flatnonzero(is_fractional & (together | (lp.cost[columns] != 0))).astype(np.int32)

    def _fix(self, fixed: Fixed) -> _Candidate | None:
        solution = self._highs.solve_fixed(self._columns[list(fixed)], np.array(list(fixed.values())))
        return None if solution is None else _Candidate(solution, fixed)

    def _branch(self, start: _Candidate | None, effort: Effort) -> tuple[_Candidate | None, float]:
        """Branch on the schedules, and round the rest. Without schedules, branch on all. Also returns a lower bound."""
        places = self._scheduled if len(self._scheduled) else np.arange(len(self._columns))
        columns = self._columns[places]
        whole = None if start is None else self._highs.solve_fixed(columns, self._fit(start.solution.values)[0][places])
        found, proven = self._highs.branch(whole, effort.gap, effort.nodes, columns)
        if found is None:
            return None, proven
        return self._round(
            _Candidate(found, dict(zip(places.tolist(), found.values[columns].round(), strict=True)))
        ), proven

    def _round_schedules(self, candidate: _Candidate | None) -> _Candidate | None:
        """Fix one schedule after the other, each to the cheapest of a few roundings that add hardly any changes."""
        for places in self._schedules:
            if candidate is None or not np.isin(self._fit(candidate.solution.values)[1], self._scheduled).any():
                break
            fixed = candidate.fixed
            roundings = _roundings(candidate.solution.values[self._columns[places]], self.lengths[: len(places)])
            tries = (self._fix(fixed | dict(zip(places.tolist(), each, strict=True))) for each in roundings)
            candidate = reduce(_better, tries)
        return candidate

    def _round(self, candidate: _Candidate | None) -> _Candidate | None:
        """Fix only the integers in conflict, so that the others can make up for them. In the end, fix them all."""
        for attempt in range(_PARTIAL_ROUNDINGS + 1):
            if candidate is None:
                break
            whole, conflicts = self._fit(candidate.solution.values)
            if not len(conflicts):
                break
            whole[conflicts] = self._nearest(candidate.solution.values)[conflicts]
            chosen = conflicts.tolist() if attempt < _PARTIAL_ROUNDINGS else range(len(whole))
            candidate = self._fix(candidate.fixed | {place: whole[place] for place in chosen})
        return candidate

    def _dive(self, root: _Candidate, depth: int) -> _Candidate | None:
        """Try both sides of the first conflict and keep the cheaper, `depth` times. Then round what is left."""
        candidate: _Candidate | None = root if depth else None
        for _ in range(depth):
            if candidate is None or not len(conflicts := self._fit(candidate.solution.values)[1]):
                break
            place = int(conflicts[0])
            value = candidate.solution.values[self._columns[place]]
            low, high = (self._fix(candidate.fixed | {place: side}) for side in (np.floor(value), np.ceil(value)))
            candidate = _better(low, high)
        return self._round(candidate)


def _roundings(values: Floats, lengths: Floats) -> list[tuple[float, ...]]:
    """Down, to the nearest, up, and up for only the first or only the last steps, so that the sum over time stays."""
    low = np.floor(values + _TOLERANCE)
    is_fractional = values - low > _TOLERANCE
    passed = np.cumsum(lengths * is_fractional) - lengths / 2
    needed = (values - low) @ lengths
    rises = (False, values - low > 0.5, True, passed < needed, passed > lengths @ is_fractional - needed)
    return list(dict.fromkeys(tuple((low + (is_fractional & each)).tolist()) for each in rises))


def _better(first: _Candidate | None, second: _Candidate | None) -> _Candidate | None:
    is_better = first is None or (second is not None and second.solution.objective < first.solution.objective)
    return second if is_better else first
