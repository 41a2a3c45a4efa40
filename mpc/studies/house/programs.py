"""The two things that the bench asks of this package for the house: control it, or plan it once.

Making hydrogen is concave and using it convex, so tangents turn the MPC's problem into an LP.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc.briefing import Briefing
from mpc.loop import Wire
from mpc.messages import say_projection
from mpc.solver.highs import Highs, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import Numbers, add_constraint, add_parameters, add_variable, before, total
from mpc.solver.search import Effort, Search
from mpc.studies.house import shooting
from mpc.studies.house.model import UNSERVED_FACTOR, Command, Estimate, HouseModel, Tariff
from mpc.studies.off_grid.controller import BusController, floor_kw
from mpc.studies.sensors import Sensor
from plc_emulator.client import BusMeasurement

_TIE_BREAK = 1e-5  # a cost on every flow, as a share of the buying price, so that no flow is needless
_BOTH_SIDES = Effort(gap=0, dives=1, nodes=0)  # which is exact for one binary

_ELECTROLYZER = 1


class RecedingHorizon:
    """Solves this problem in each period, for steps of h hours, and applies its first step.

        minimise Σ h × (buying price × bought − selling price × sold + penalty × unserved) − value of the stores
        bought + discharge + fuel cell + unserved − sold − charge − electrolyzer ≥ load − PV
        stored⁺ = retention × stored + h × (efficiency × charge − discharge / efficiency)
        tank⁺ = tank + h × (made − used)
        made ≤ each tangent of the electrolyzer's curve, and used ≥ each tangent of the fuel cell's

    Its one binary keeps the electrolyzer off, or at its minimum load or above, in the first step.
    """

    def __init__(self, briefing: Briefing, model: HouseModel) -> None:
        self._briefing = briefing
        self._model = model
        self._step = 0
        self._steps = min(-(-briefing.controller["horizon_s"] // briefing.control_period_s), briefing.steps)
        self._tariff = Tariff.of(briefing)
        self._highs = Highs(MatrixForm(self._problem()))

    def decide(self, step: int, now: Estimate) -> Command:
        """Plan from control period `step`, and return the first command. Raises SolverFailed if there is no plan."""
        highs = self._highs
        highs.shift(step - self._step)
        self._step = step
        highs.load(self._parameters(now))
        found = Search(highs).solve(_BOTH_SIDES)
        if found is None:
            raise SolverFailed("the house's problem has no solution")
        first = {name: float(found.solution.values[columns[0]]) for name, columns in highs.form.columns.items()}
        return Command(first["discharge"] - first["charge"], first["fuel_cell"] - first["electrolyzer"])

    def _parameters(self, now: Estimate) -> Numbers:
        """The first step has the measured PV and load, and steps beyond the run have no length."""
        briefing = self._briefing
        battery = self._model.battery
        period_s = briefing.control_period_s
        ahead = self._step + np.arange(self._steps)
        return {
            "hours": np.clip(briefing.duration_s - ahead * period_s, 0, period_s) / 3600,
            "buy": self._tariff.buy.take(ahead, mode="clip"),
            "sell": self._tariff.sell.take(ahead, mode="clip"),
            "pv_kw": np.append(now.pv_kw, briefing.forecast["supply_kw"].take(ahead[1:], mode="clip")),
            "load_kw": np.append(now.load_kw, briefing.forecast["household_kw"].take(ahead[1:], mode="clip")),
            "stored_kwh": max(min(now.soc, battery.max_soc) - battery.min_soc, 0) * battery.capacity_kwh,
            "tank_kwh": min(max(now.tank_kwh, 0), self._model.tank_kwh),
        }

    def _problem(self) -> Any:
        model = self._model
        battery = model.battery
        making_kw = model.electrolyzer["rated_kw"]
        giving_kw = model.fuel_cell["rated_kw"]
        m = pyo.ConcreteModel()
        given = add_parameters(m, self._parameters(Estimate(0, 0, 0, 0)))
        variable = partial(add_variable, m, self._steps)
        constraint = partial(add_constraint, m)

        charge, discharge = (variable(name, upper=battery.max_kw) for name in ("charge", "discharge"))
        electrolyzer = variable("electrolyzer", upper=making_kw)
        fuel_cell = variable("fuel_cell", upper=giving_kw)
        bought = variable("bought", upper=model.grid["import_kw"])
        sold = variable("sold", upper=model.grid["export_kw"])
        stored = variable("stored", upper=(battery.max_soc - battery.min_soc) * battery.capacity_kwh)  # above its least
        tank = variable("tank", upper=model.tank_kwh)
        made, used, unserved = map(variable, ("made", "used", "unserved"))
        first_on = add_variable(m, 1, "first_on", upper=1, whole=1)

        net_kw = bought + discharge + fuel_cell + unserved - sold - charge - electrolyzer
        retention = 1 - battery.self_discharge_per_day / 24 * given.hours
        storing_kw = battery.charge_efficiency * charge - discharge / battery.discharge_efficiency
        constraint("balance", net_kw >= given.load_kw - given.pv_kw)
        if self._tariff.buy.min() < 0:  # it would pay to buy power and waste it
            constraint("only_pv_is_curtailed", net_kw <= given.load_kw)
        constraint("charging", stored == retention * before(stored, given.stored_kwh) + given.hours * storing_kw)
        constraint("filling", tank == before(tank, given.tank_kwh) + given.hours * (made - used))
        for n, share in enumerate(np.linspace(0, 1, self._briefing.controller["tangents"])):
            constraint(f"made{n}", made <= _tangent(model.made_kw, share * making_kw, electrolyzer))
            constraint(f"used{n}", used >= _tangent(model.used_kw, share * giving_kw, fuel_cell))
        constraint("keeps_minimum_load", electrolyzer[:1] >= model.least_kw * first_on)
        constraint("needs_on", electrolyzer[:1] <= making_kw * first_on)

        penalties = UNSERVED_FACTOR * unserved + _TIE_BREAK * (charge + discharge + electrolyzer + fuel_cell)
        eur_per_h = given.buy * bought - given.sell * sold + self._tariff.scale * penalties
        worth = model.prices["stored_eur_per_kwh"] * (stored[-1] + tank[-1])
        m.cost = pyo.Objective(expr=total(given.hours * eur_per_h)[0] - worth)
        return m


def _tangent(curve: Callable[[float], float], at_kw: float, power_kw: Any) -> Any:
    """The curve's tangent at one power, as a function of those in `power_kw`."""
    slope = (curve(at_kw + 1e-6) - curve(at_kw - 1e-6)) / 2e-6
    return curve(at_kw) + slope * (power_kw - at_kw)


class House(BusController):
    """The controller of the house: its MPC, its ideal schedule or its baseline."""

    commands_battery = True

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing, wire)
        self._model = model = HouseModel(briefing)
        name = briefing.controller["name"]
        self._receding = RecedingHorizon(briefing, model) if name == "mpc" else None
        self._ideal = shooting.solve(briefing, model).controls_kw if name == "ideal" else None
        most_kw = max(model.made_kw(model.electrolyzer["rated_kw"]), model.used_kw(model.fuel_cell["rated_kw"]))
        max_jump_kwh = 2 * most_kw * briefing.control_period_s / 3600 + 0.01
        self.sensors = [Sensor(briefing, "tank_kwh", briefing.initial["tank_kwh"], max_jump_kwh, freeze_tolerance=0.01)]

    def observe(self) -> int:
        """Read the bus, the converters and the electrolyzer, and estimate the stores."""
        time_s = super().observe()
        model = self._model
        house = self.plc.read_house()
        making_kw = min(self.plc.read_unit(_ELECTROLYZER).power_kw, model.electrolyzer["rated_kw"])
        flow_kw = model.made_kw(making_kw) - model.used_kw(min(house.fuel_cell_kw, model.fuel_cell["rated_kw"]))
        tank_kwh = self.sensors[0].follow(time_s, house.tank_kwh, flow_kw / 3600)
        self._estimate = Estimate(self.now.battery_soc, tank_kwh, self.now.supply_kw, house.household_kw)
        return time_s

    def command_loads(self, now: BusMeasurement) -> float:
        """Command the electrolyzer and the fuel cell for one period, and return the battery's setpoint."""
        step = now.time_s // self.briefing.control_period_s
        if self._receding:
            asked = self._receding.decide(step, self._estimate)
        elif kw := self._ideal:
            asked = Command((kw["discharge"] - kw["charge"])[step], (kw["fuel_cell"] - kw["electrolyzer"])[step])
        else:
            asked = self._model.self_consumption(self._estimate, self.hold_s)
        command = self._model.project(self._estimate, asked, self.hold_s)
        say_projection(now.time_s, sum(asked), sum(command), "a store or the grid")
        if (hydrogen_kw := floor_kw(command.hydrogen_kw)) > 0:
            self.plc.set_unit(_ELECTROLYZER, 0)
            self.plc.set_fuel_cell(hydrogen_kw)
        else:
            self.plc.set_fuel_cell(0)
            self.plc.set_unit(_ELECTROLYZER, -hydrogen_kw)
        return command.battery_kw

    def stop_loads(self) -> None:
        """Zero the setpoints of the electrolyzer and the fuel cell."""
        self.plc.set_unit(_ELECTROLYZER, 0)
        self.plc.set_fuel_cell(0)


controller = House


def plan(briefing: Briefing) -> dict[str, object]:
    """The nonlinear optimum of the whole run, as the JSON object that `h2bench plan` reads."""
    model = HouseModel(briefing)
    ideal = shooting.solve(briefing, model)
    kw = ideal.controls_kw
    series = {
        "power_kw": kw["bought"] - kw["sold"],
        "battery_kw": kw["discharge"] - kw["charge"],
        "electrolyzer_kw": kw["electrolyzer"],
        "fuel_cell_kw": kw["fuel_cell"],
        "battery_soc": ideal.states_kwh[1:, 0] / (model.battery.capacity_kwh or 1),
        "tank_kwh": ideal.states_kwh[1:, 1],
    }
    return {
        "objective_eur": ideal.objective_eur,
        "bound_eur": ideal.bound_eur,
        "unmet_demand_kwh": ideal.unserved_kwh,
        "constraint_violation": ideal.violation,
        "notes": ["No command can serve all of the household."] * bool(ideal.unserved_kwh),
        **{name: values.tolist() for name, values in series.items()},
    }
