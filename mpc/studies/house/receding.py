"""The house's MPC. Making hydrogen is concave and using it convex, so tangents turn its problem into an LP."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc.briefing import Briefing
from mpc.solver.highs import Highs, Solution, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import add_constraint, add_parameters, add_variable, before
from mpc.studies.house.model import UNSERVED_FACTOR, Command, HouseModel, Situation, Tariff

_TIE_BREAK = 1e-5  # a cost on every flow, as a share of the buying price, so that no flow is needless


class RecedingHorizon:
    """Solves this LP in each period, for steps of h hours, and applies its first step.

    minimise Σ h × (buying price × bought − selling price × sold + penalty × unserved) − value of the stores
    bought + discharge + fuel cell + unserved − sold − charge − electrolyzer ≥ load − PV
    stored⁺ = retention × stored + h × (efficiency × charge − discharge / efficiency)
    tank⁺ = tank + h × (made − used)
    made ≤ each tangent of the electrolyzer's curve, and used ≥ each tangent of the fuel cell's
    """

    def __init__(self, briefing: Briefing, model: HouseModel) -> None:
        self._briefing = briefing
        self._model = model
        self._step = 0
        self._steps = min(-(-briefing.controller["horizon_s"] // briefing.control_period_s), briefing.steps)
        self._tariff = Tariff.of(briefing)
        self._highs = Highs(MatrixForm(self._problem()))

    def decide(self, step: int, now: Situation) -> Command:
        """Plan from control period `step`, and return the first command. Raises SolverFailed if there is no plan.

        The first step has the measured PV and load, and steps beyond the run have no length. If the first step would
        run the electrolyzer below its minimum load, the cheaper of off and on is taken.
        """
        briefing = self._briefing
        model = self._model
        ahead = step + np.arange(self._steps)
        period_s = briefing.control_period_s
        battery = model.battery
        forecast = (briefing.forecast[name].take(ahead, mode="clip") for name in ("supply_kw", "household_kw"))
        pv_kw, load_kw = forecast
        pv_kw[0] = now.pv_kw
        load_kw[0] = now.load_kw
        self._highs.shift(step - self._step)
        self._step = step
        hours = np.clip(briefing.duration_s - ahead * period_s, 0, period_s) / 3600
        given = {
            "hours": hours,
            "buy_eur_per_kw": hours * self._tariff.buy.take(ahead, mode="clip"),
            "sell_eur_per_kw": hours * self._tariff.sell.take(ahead, mode="clip"),
            "pv_kw": pv_kw,
            "deficit_kw": load_kw - pv_kw,
            "charge_kwh": min(max(now.soc, battery.min_soc), battery.max_soc) * battery.capacity_kwh,
            "hydrogen_kwh": min(max(now.tank_kwh, 0), model.tank_kwh),
        }
        rated_kw = model.electrolyzer["rated_kw"]
        command = self._best_command(given, [(0.0, rated_kw)])
        if model.is_below_minimum_load(command.hydrogen_kw):
            return self._best_command(given, [(0.0, 0.0), (model.least_kw, rated_kw)])
        return command

    def _best_command(self, given: dict[str, Any], ranges_kw: list[tuple[float, float]]) -> Command:
        """The first step of the cheapest plan that begins with the electrolyzer in one of these ranges."""
        solutions: list[Solution] = []
        for least_kw, most_kw in ranges_kw:
            self._highs.load(given | {"least_first_kw": least_kw, "most_first_kw": most_kw}, "step")
            solutions += filter(None, [self._highs.relax()])
        if not solutions:
            raise SolverFailed("the house's problem has no solution")
        solution = min(solutions, key=lambda each: each.objective)
        first = {name: float(solution.values[columns[0]]) for name, columns in self._highs.form.columns.items()}
        return Command(first["discharge"] - first["charge"], first["fuel_cell"] - first["electrolyzer"])

    def _problem(self) -> Any:
        model = self._model
        battery = self._model.battery
        prices = self._model.prices
        steps = self._steps
        m = pyo.ConcreteModel()
        series = ("hours", "deficit_kw", "pv_kw", "buy_eur_per_kw", "sell_eur_per_kw")
        add_parameters(m, steps, ("charge_kwh", "hydrogen_kwh", "least_first_kw", "most_first_kw"), series)
        most = {
            "charge": battery.max_kw,
            "discharge": battery.max_kw,
            "electrolyzer": model.electrolyzer["rated_kw"],
            "fuel_cell": model.fuel_cell["rated_kw"],
            "bought": model.grid["import_kw"],
            "sold": model.grid["export_kw"],
            "stored": (battery.max_soc - battery.min_soc) * battery.capacity_kwh,  # above its least
            "tank": model.tank_kwh,
        } | dict.fromkeys(("made", "used", "unserved"))
        for name, upper in most.items():
            add_variable(m, steps, name, bounds=(0, upper))

        rows: dict[str, list[Any]] = {"balance": [], "charging": [], "filling": []}
        for t in range(steps):
            given = m.bought[t] + m.discharge[t] + m.fuel_cell[t] + m.unserved[t]
            net = given - m.sold[t] - m.charge[t] - m.electrolyzer[t]
            rows["balance"].append(net >= m.deficit_kw[t])
            if self._tariff.buy.min() < 0:  # it would pay to buy power and waste it
                rows.setdefault("only_pv_is_curtailed", []).append(net <= m.deficit_kw[t] + m.pv_kw[t])
            last = before(m.stored, m.charge_kwh - battery.min_soc * battery.capacity_kwh, t)
            step_h = m.hours[t] if t else self._briefing.control_period_s / 3600
            kept = 1 - battery.self_discharge_per_day * step_h / 24
            flow = battery.charge_efficiency * m.charge[t] - m.discharge[t] / battery.discharge_efficiency
            rows["charging"].append(m.stored[t] == kept * last + m.hours[t] * flow)
            rows["filling"].append(
                m.tank[t] == before(m.tank, m.hydrogen_kwh, t) + m.hours[t] * (m.made[t] - m.used[t])
            )
        for n, z in enumerate(np.linspace(0, 1, self._briefing.controller["tangents"]).tolist()):
            for sign, flow, power, curve in (
                (1, m.made, m.electrolyzer, model.made_kw),
                (-1, m.used, m.fuel_cell, model.used_kw),
            ):
                at_kw = z * most[power.name]
                slope = (curve(at_kw + 1e-6) - curve(at_kw - 1e-6)) / 2e-6
                rows[f"{flow.name}{n}"] = [
                    sign * (flow[t] - curve(at_kw) - slope * (power[t] - at_kw)) <= 0 for t in range(steps)
                ]
        rows["first_is_in_range"] = [m.electrolyzer[0] >= m.least_first_kw, m.electrolyzer[0] <= m.most_first_kw]
        for name, relations in rows.items():
            add_constraint(m, name, relations)

        throughput = [
            _TIE_BREAK * (m.charge[t] + m.discharge[t] + m.electrolyzer[t] + m.fuel_cell[t]) for t in range(steps)
        ]
        energy = sum(m.buy_eur_per_kw[t] * m.bought[t] - m.sell_eur_per_kw[t] * m.sold[t] for t in range(steps))
        penalties = sum(m.hours[t] * (UNSERVED_FACTOR * m.unserved[t] + throughput[t]) for t in range(steps))
        worth = prices["stored_eur_per_kwh"] * (m.stored[steps - 1] + m.tank[steps - 1])
        m.cost = pyo.Objective(expr=energy + self._tariff.scale * penalties - worth)
        return m
