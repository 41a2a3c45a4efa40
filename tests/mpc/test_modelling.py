"""The series of Pyomo expressions, their matrices and the search, against Pyomo's own values and SciPy's MILP."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from mpc.solver.highs import Highs
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import add_constraint, add_parameters, add_soft_limit, add_variable, before, total
from mpc.solver.search import Effort, Hint, Search


def loaded(model, cost, **numbers):
    model.cost = pyo.Objective(expr=total(cost)[0])
    highs = Highs(MatrixForm(model))
    highs.load(numbers)
    return highs


@pytest.mark.parametrize("seed", range(3))
def test_the_matrices_give_what_pyomo_itself_evaluates(seed):
    random = np.random.default_rng(seed)
    numbers = {"gain": random.normal(size=3), "start": random.normal()}
    values = random.normal(size=6)
    m = pyo.ConcreteModel()
    given = add_parameters(m, numbers)
    x, y = add_variable(m, 3, "x"), add_variable(m, 3, "y")
    body = given.gain * (x - before(y, given.start)) / 4 - given.start * given.gain * (1 - x) + np.arange(3) * y
    add_constraint(m, "rows", body <= 0)
    lp = loaded(m, body, **numbers).instance
    for variable, value in zip([*x, *y], values, strict=True):
        variable.set_value(value, skip_validation=True)
    for name, each in numbers.items():
        m.component(name).store_values(dict(enumerate(np.ravel(each))))
    expected = [pyo.value(each) for each in body]
    sums = np.add.reduceat(lp.coefficients * values[lp.column_indices], lp.row_starts)
    assert sums - lp.row_upper == pytest.approx(expected)
    assert lp.offset + lp.cost @ values == pytest.approx(sum(expected))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("nodes", [0, 1000])
def test_the_search_is_feasible_and_its_gap_covers_the_optimum(seed, nodes):
    random = np.random.default_rng(seed)
    matrix, limits, gains = random.uniform(0, 5, (4, 6)), random.uniform(5, 15, 4), random.uniform(1, 3, 6)
    m = pyo.ConcreteModel()
    x = add_variable(m, 6, "x", upper=3, whole=4)
    add_constraint(m, "limits", matrix @ x <= limits)
    result = Search(loaded(m, -gains * x)).solve(Effort(1e-9, 24, nodes))
    values = result.solution.values
    best = milp(
        -gains, constraints=LinearConstraint(matrix, ub=limits), bounds=Bounds(0, 3), integrality=[1] * 4 + [0] * 2
    )
    assert values[:4].tolist() == values[:4].round().tolist()
    assert (matrix @ values <= limits + 1e-4).all()
    assert result.bound - 1e-6 <= best.fun <= -gains @ values + 1e-4
    assert not nodes or result.solution.objective == pytest.approx(best.fun)


def half_on():
    """Half of the six steps must be on. The first is cheapest, and a change costs more than any step."""
    m = pyo.ConcreteModel()
    on = add_variable(m, 6, "on", upper=1, whole=6)
    add_constraint(m, "enough", total(on) >= 3)
    changes = add_soft_limit(m, "stays_on", before(on, 0)[1:] - on[1:])
    return Search(loaded(m, [*(np.linspace(1, 1.5, 6) * on), *(10 * changes)]), schedules=[np.arange(6)])


def test_a_schedule_is_rounded_as_a_whole_and_so_starts_late_rather_than_stop():
    assert half_on().solve(Effort(0, 0, 0)).solution.values[:6].tolist() == [0, 0, 0, 1, 1, 1]


def test_a_hint_is_kept_only_while_its_gap_is_no_wider_than_it_was():
    always = dict.fromkeys(range(6), 1.0)
    assert half_on().solve(Effort(0, 0, 0), Hint(always, 4)).solution.values[:6].sum() == 6
    assert half_on().solve(Effort(0, 0, 0), Hint(always, 3)).solution.values[:6].sum() == 3


def test_a_soft_limit_is_broken_only_where_that_is_cheaper():
    m = pyo.ConcreteModel()
    x = add_variable(m, 2, "x")
    broken = add_soft_limit(m, "floor", 4 - x)
    assert loaded(m, 2 * x + np.array([1.0, 3]) * broken).relax().values.tolist() == [0, 4, 4, 0]


def test_a_problem_that_only_fractions_solve_has_no_solution():
    m = pyo.ConcreteModel()
    x = add_variable(m, 1, "x", whole=1)
    add_constraint(m, "between", [*(x >= 0.2), *(x <= 0.8)])
    assert Search(loaded(m, x)).solve(Effort(0, 24, 10)) is None
