"""The two things that the bench asks of this package for the house: control it, or plan it once."""

from mpc.briefing import Briefing
from mpc.loop import Wire
from mpc.messages import say_projection
from mpc.studies.house import shooting
from mpc.studies.house.model import Command, Estimate, HouseModel
from mpc.studies.house.receding import RecedingHorizon
from mpc.studies.off_grid.controller import BusController, floor_kw
from mpc.studies.sensors import Sensor
from plc_emulator.client import BusMeasurement

_ELECTROLYZER = 1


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
