import time

import numpy as np
import pyomo.environ as pyo
import pytest

from mpc.margins import Margins
from mpc.solver.highs import Highs, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.search import Effort
from mpc.studies.station.planner import Planner
from mpc.studies.station.policies import Predictive
from tests.support.station import station_setup


def small_model():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(range(2), mutable=True, initialize=0)
    m.x = pyo.Var(bounds=(0, 2 * m.p[0]))
    m.y = pyo.Var(bounds=(0, None))
    m.row = pyo.Constraint(expr=(3 - m.p[1]) * m.x + m.y + 1 >= m.p[0] + m.p[1])
    m.cost = pyo.Objective(expr=m.x + m.p[1] * m.y + 5 * m.p[0])
    return m


def test_every_kind_of_entry_follows_its_parameters():
    lp = MatrixForm(small_model()).instance({"p": np.array([4.0, 7.0])})
    assert (lp.offset, lp.cost.tolist(), lp.coefficients.tolist()) == (20, [1, 7], [4, -1])
    assert (lp.column_upper.tolist(), lp.row_upper.tolist()) == ([8, np.inf], [-10])


def test_parameters_may_be_multiplied_but_variables_may_not():
    model = small_model()
    model.product = pyo.Constraint(expr=model.p[0] * (model.p[1] - 1) * model.x / 2 <= model.p[0] * model.p[1])
    lp = MatrixForm(model).instance({"p": np.array([4.0, 7.0])})
    assert (lp.coefficients[-1], lp.row_upper[-1]) == (12, 28)
    model.square = pyo.Constraint(expr=model.x * model.y <= 1)
    with pytest.raises(ValueError, match="not linear"):
        MatrixForm(model)


def test_time_spent_on_earlier_solves_does_not_count_against_a_later_one():
    setup = station_setup()
    planner = Planner(setup, 240, Margins(), Effort(0.002, 0, 0))
    step = 0
    while planner._highs._highs.getRunTime() < 2.5:
        step += 37
        plan = planner.plan(setup.site.as_briefed(), setup.forecast(step % 240, 240), setup.goal, limit_s=2)
    assert plan.gap_eur < 0.1


def test_a_passed_deadline_is_a_failure():
    highs = Highs(MatrixForm(small_model()))
    highs.load({"p": 1.0}, "test")
    highs.deadline = time.monotonic()
    with pytest.raises(SolverFailed, match="time limit"):
        highs.relax()


def test_a_shifted_basis_gives_the_same_optimum_as_a_cold_start():
    setup = station_setup()
    warm, cold = (Planner(setup, 60, Margins(), Effort(1e-4, 100, 50)) for _ in range(2))
    for step in range(6):
        warm.shift(1)
        plan = warm.plan(setup.site.as_briefed(), setup.forecast(step, 60), setup.goal)
    again = cold.plan(setup.site.as_briefed(), setup.forecast(5, 60), setup.goal)
    assert plan.objective_eur == pytest.approx(again.objective_eur, abs=2e-4)


def test_a_failing_solver_falls_back_on_the_last_plan_and_then_on_the_safe_command():
    setup = station_setup("controller.horizon_steps=30", "controller.fallback_steps=5", "inputs.demand.value=0")
    policy = Predictive(setup)
    assert policy.decide(1, setup.site.as_briefed()).details["source"] == "plan"
    planned_kw = policy._last[1].trajectory.power_kw.tolist()
    policy.planner._highs._highs.setOptionValue("simplex_iteration_limit", 0)
    policy.planner._highs._highs.setOptionValue("presolve", "off")
    policy.planner._highs._bases.clear()
    decisions = [policy.decide(step, setup.site.as_briefed()) for step in range(2, 9)]
    assert [decision.details["source"] for decision in decisions] == ["last plan"] * 5 + ["safe command"] * 2
    assert [decision.commands["electrolyzer"].power_kw for decision in decisions] == [*planned_kw[1:6], 0, 0]
    assert min(planned_kw[1:6]) > 0
    assert "iteration limit" in decisions[0].warnings[0]
