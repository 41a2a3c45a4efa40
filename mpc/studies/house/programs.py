"""The two things that the bench asks of this package for the house: control it, or plan it once."""

from mpc.briefing import Briefing
from mpc.messages import say_projection
from mpc.studies.house import shooting
from mpc.studies.house.model import Command, HouseModel, Situation
from mpc.studies.house.receding import RecedingHorizon
from mpc.studies.off_grid.loop import command_hold_s, drive, floor_kw
from mpc.tracker import Tracker
from plc_emulator.client import BusMeasurement, OffGridClient

_ELECTROLYZER = 1


class House:
    """The driver of the house, for its MPC, its ideal schedule or its baseline."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._model = HouseModel(briefing)
        name = briefing.controller["name"]
        self._receding = RecedingHorizon(briefing, self._model) if name == "mpc" else None
        self._ideal = shooting.solve(briefing, self._model).controls_kw if name == "ideal" else None
        self._tank: Tracker | None = None
        self._time_s = 0

    def act(self, plc: OffGridClient, now: BusMeasurement) -> float:
        """Command the electrolyzer and the fuel cell for one period, and return the battery's setpoint."""
        model = self._model
        hold_s = command_hold_s(self._briefing)
        step = now.time_s // self._briefing.control_period_s
        situation = self._observe(plc, now)
        if self._receding:
            asked = self._receding.decide(step, situation)
        elif kw := self._ideal:
            asked = Command((kw["discharge"] - kw["charge"])[step], (kw["fuel_cell"] - kw["electrolyzer"])[step])
        else:
            asked = model.self_consumption(situation, hold_s)
        command = model.project(situation, asked, hold_s)
        say_projection(now.time_s, sum(asked), sum(command), "a store or the grid")
        if (hydrogen_kw := floor_kw(command.hydrogen_kw)) > 0:
            plc.set_unit(_ELECTROLYZER, 0)
            plc.set_fuel_cell(hydrogen_kw)
        else:
            plc.set_fuel_cell(0)
            plc.set_unit(_ELECTROLYZER, -hydrogen_kw)
        return command.battery_kw

    def _observe(self, plc: OffGridClient, now: BusMeasurement) -> Situation:
        briefing = self._briefing
        model = self._model
        house = plc.read_house()
        if self._tank is None:
            period_s = briefing.control_period_s
            joined_late = now.time_s >= briefing.control_period_s
            most_kw = max(model.made_kw(model.electrolyzer["rated_kw"]), model.used_kw(model.fuel_cell["rated_kw"]))
            start_kwh = house.tank_kwh if joined_late else briefing.initial["tank_kwh"]
            max_jump_kwh = 2 * most_kw * period_s / 3600 + 0.01
            self._tank = Tracker(start_kwh, max_jump_kwh, freeze_tolerance=0.01)
            self._time_s = now.time_s
        making_kw = min(plc.read_unit(_ELECTROLYZER).power_kw, model.electrolyzer["rated_kw"])
        flow_kw = model.made_kw(making_kw) - model.used_kw(min(house.fuel_cell_kw, model.fuel_cell["rated_kw"]))
        tank_kwh = self._tank.update(house.tank_kwh, flow_kw * (now.time_s - self._time_s) / 3600)
        self._time_s = now.time_s
        return Situation(now.battery_soc, tank_kwh, now.supply_kw, house.household_kw)

    def stop(self, plc: OffGridClient) -> None:
        """Zero the setpoints of the electrolyzer and the fuel cell."""
        plc.set_unit(_ELECTROLYZER, 0)
        plc.set_fuel_cell(0)

    def distrusted_sensors(self) -> list[str]:
        """The tank's sensor, if it has jumped or frozen."""
        return ["tank_kwh"] * bool(self._tank and self._tank.distrusts_sensor)


def control(briefing: Briefing) -> None:
    """Run the controller that the briefing names."""
    drive(briefing, House, commands_battery=True)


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
