"""The house's ideal: the nonlinear optimum of a whole run, by direct multiple shooting on CasADi and IPOPT."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.solver.highs import SolverFailed
from mpc.studies.house.model import UNSERVED_FACTOR, HouseModel, Tariff

CONTROLS = ("charge", "discharge", "electrolyzer", "fuel_cell", "bought", "sold", "curtailed", "unserved")
_EXCLUSIVE_PAIRS = ((0, 1), (2, 3))  # indices into CONTROLS. Only one of each pair may run
_INTO_BUS = np.array([[-1, 1, -1, 1, 1, -1, -1, 1]])  # the sign of each of CONTROLS in the power balance
_SUBSTEPS = 4
_IPOPT: Any = {"print_level": 0, "sb": "yes", "tol": 1e-9, "constr_viol_tol": 1e-9, "bound_relax_factor": 0.0}


@dataclass(frozen=True)
class Ideal:
    """The optimal controls and states of a whole run, with their cost and a lower bound on it."""

    controls_kw: dict[str, Floats]
    states_kwh: Floats  # of the battery and the tank, at each node
    objective_eur: float
    bound_eur: float
    unserved_kwh: float  # whose penalty is in neither of those
    violation: float  # the largest of any constraint, over the store's size or the largest rating


def solve(briefing: Briefing, model: HouseModel) -> Ideal:
    """Solve the whole run, in steps of h hours. Raises SolverFailed if CasADi is missing or IPOPT fails.

        minimise Σ h × (buying price × bought − selling price × sold + penalty × unserved) − value gained by the stores
        discharge − charge + fuel cell − electrolyzer + bought − sold − curtailed + unserved = load − PV
        d(stored)/dt = efficiency × charge − discharge / efficiency − self-discharge × stored
        d(tank)/dt = made(electrolyzer) − used(fuel cell)

    The first solve may charge and discharge a store at once, which gives the bound. In the second, the smaller flow of
    each such pair is held at zero.
    """
    try:
        import casadi
    except ImportError:
        raise SolverFailed("the house's ideal needs CasADi. Install h2bench with its extra [shooting]") from None
    battery = model.battery
    prices = model.prices
    steps = briefing.steps
    period_s = briefing.control_period_s
    hours = np.minimum(briefing.duration_s - period_s * np.arange(steps), period_s) / 3600
    deficit_kw = (briefing.forecast["household_kw"] - briefing.forecast["supply_kw"])[:steps]
    ratings_kw = [battery.max_kw * bool(battery.capacity_kwh)] * 2
    ratings_kw += [device["rated_kw"] * bool(model.tank_kwh) for device in (model.electrolyzer, model.fuel_cell)]
    base_kw = max(*ratings_kw, 1e-3)
    sizes_kwh = np.maximum([battery.capacity_kwh, model.tank_kwh], 1e-3)
    first = np.array([briefing.initial["battery_soc"] * battery.capacity_kwh, briefing.initial["tank_kwh"]]) / sizes_kwh

    x = casadi.MX.sym("x", 2, steps + 1)
    u = casadi.MX.sym("u", len(CONTROLS), steps)
    shots = _integrator(casadi, model, base_kw, sizes_kwh).map(steps)(x[:, :-1], u, hours[None])
    balance = _INTO_BUS @ u - deficit_kw[None] / base_kw
    tariff = Tariff.of(briefing)
    eur_per_kwh = np.zeros((len(CONTROLS), steps))
    eur_per_kwh[CONTROLS.index("bought")] = tariff.buy
    eur_per_kwh[CONTROLS.index("sold")] = -tariff.sell
    eur_per_kwh[CONTROLS.index("unserved")] = UNSERVED_FACTOR * tariff.scale
    worth = prices["stored_eur_per_kwh"] * sizes_kwh[None] @ (x[:, -1] - first)
    cost = casadi.dot(casadi.DM(base_kw * eur_per_kwh * hours), u) - worth
    problem = {"x": casadi.veccat(x, u), "f": cost, "g": casadi.veccat(shots - x[:, 1:], balance)}
    solver = casadi.nlpsol("house", "ipopt", problem, {"print_time": False, "ipopt": _IPOPT})

    # Self-discharge alone can take a battery below its least charge, and no command could be blamed for that.
    least = battery.min_soc * np.exp(-battery.self_discharge_per_day * np.append(0, np.cumsum(hours)) / 24)
    x_lower = np.column_stack([least * bool(battery.capacity_kwh), np.zeros(steps + 1)])
    x_upper = np.tile([battery.max_soc if battery.capacity_kwh else 1, 1.0], (steps + 1, 1))
    x_lower[0] = x_upper[0] = first
    u_upper = (
        np.tile([*ratings_kw, model.grid["import_kw"], model.grid["export_kw"], np.inf, np.inf], (steps, 1)) / base_kw
    )
    pays_to_waste = tariff.buy < 0  # but only PV can be curtailed
    u_upper[pays_to_waste, CONTROLS.index("curtailed")] = (
        briefing.forecast["supply_kw"][:steps][pays_to_waste] / base_kw
    )
    lower = np.append(x_lower, np.zeros(u_upper.size))
    costs = []
    for _ in range(2):
        upper = np.append(x_upper, u_upper)
        found = solver(x0=lower, lbx=lower, ubx=upper, lbg=0, ubg=0)
        if not solver.stats()["success"]:
            raise SolverFailed(f"IPOPT ended with {solver.stats()['return_status']}")
        values = np.array(found["x"]).ravel()
        states = values[: x_lower.size].reshape(-1, 2)
        controls = values[x_lower.size :].reshape(steps, -1)
        costs.append(float(found["f"]))
        for one, other in _EXCLUSIVE_PAIRS:
            u_upper[np.arange(steps), np.where(controls[:, one] < controls[:, other], one, other)] = 0
    together = [controls[:, pair].min(axis=1).max() for pair in _EXCLUSIVE_PAIRS]
    violation = max(np.abs(found["g"]).max(), (lower - values).max(), (values - upper).max(), *together)
    controls_kw = dict(zip(CONTROLS, base_kw * controls.T, strict=True))
    unserved_kwh = float(controls_kw["unserved"] @ hours)
    unserved_kwh *= unserved_kwh > 1e-4
    penalty_eur = UNSERVED_FACTOR * tariff.scale * unserved_kwh
    objective_eur = costs[1] - penalty_eur
    bound_eur = min(costs) - penalty_eur
    return Ideal(controls_kw, states * sizes_kwh, objective_eur, bound_eur, unserved_kwh, float(violation))


def _integrator(casadi: Any, model: HouseModel, base_kw: float, sizes_kwh: Floats) -> Any:
    """A CasADi function for the scaled state at the end of an interval, by the classic Runge–Kutta method."""
    battery = model.battery
    x = casadi.SX.sym("x", 2)
    u = casadi.SX.sym("u", len(CONTROLS))
    charge, discharge, electrolyzer, fuel_cell = (base_kw * u[n] for n in range(4))
    stored_kw = battery.charge_efficiency * charge - discharge / battery.discharge_efficiency
    flows = casadi.vertcat(stored_kw, model.made_kw(electrolyzer) - model.used_kw(fuel_cell)) / sizes_kwh

    rate = flows - casadi.vertcat(battery.self_discharge_per_day / 24 * x[0], 0)
    return casadi.simpleRK(casadi.Function("rate", [x, u], [rate]), _SUBSTEPS).expand("shot", {"cse": True})
