"""The two things that the bench asks of this package for the building: control it, or plan it once.

In each period the controller measures, decides by its policy, projects and sends.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpc import cell_link
from mpc.arrays import Ints
from mpc.briefing import Briefing
from mpc.loop import Controller, Wire
from mpc.messages import say
from mpc.solver.highs import SolverFailed
from mpc.studies.building.model import DAY_S, Command, Estimate, Model
from mpc.studies.building.planner import Plan, Planner
from mpc.studies.building.projection import needed_cooling_kw, project
from mpc.studies.cell_driver import CellDriver
from mpc.studies.sensors import Sensor, sensor_warnings
from plc_emulator.client import BuildingClient

# The horizon is cut into blocks: first single periods, then fine blocks, and then coarse ones.
FINE_S = 1200
_SINGLE_STEPS = 3
_FINE_BLOCKS = 6
_FINE_PER_COARSE = 3

_HALF_COOLING_STEP_KW = 5e-4  # added before rounding, so that the cooling command is rounded up

_MOST_BLOCKS = 160
_NOTABLE_K = 1e-3


class Thermostat:
    """The baseline: a two-point controller with hysteresis, which uses only the radiators."""

    warnings = ()

    def __init__(self, briefing: Briefing) -> None:
        self._limits = briefing.limits
        self._band_k = briefing.controller["thermostat_band_k"]

    def decide(self, step: int, now: Estimate, starts_s: Sequence[int]) -> Command:
        """Ask for full radiator power below the switching point, and for none above it."""
        switch_c = self._limits["setpoint_c"] + (self._band_k if now.last.radiators_kw else -self._band_k)
        return Command(self._limits["radiators_kw"] * (now.room_c < switch_c))


class Predictive:
    """The building's MPC.

    A MILP schedules the fuel cell at intervals, and in the periods between an LP plans the rest.
    """

    def __init__(self, briefing: Briefing, hydrogen: bool) -> None:
        self._briefing = briefing
        self._settings = briefing.controller
        self._hydrogen = hydrogen
        self._fine = max(FINE_S // briefing.control_period_s, 1)
        self._horizon = min(-(-self._settings["horizon_s"] // briefing.control_period_s), briefing.steps)
        blocks = _SINGLE_STEPS + _FINE_BLOCKS + _FINE_PER_COARSE + 1 + self._horizon // (_FINE_PER_COARSE * self._fine)
        self._planner = Planner(briefing, blocks, hydrogen, self._settings["margin_k"])
        self._schedule: Plan | None = None
        self.warnings: list[str] = []

    def decide(self, step: int, now: Estimate, starts_s: Sequence[int]) -> Command:
        """Plan from control period `step`, and ask for the plan's first block. With no plan, ask for nothing."""
        time_s = step * self._briefing.control_period_s
        began = time.perf_counter()
        try:
            plan = self._plan(step, now, starts_s)
        except SolverFailed as error:
            self.warnings = [f"has no plan ({error}), and only keeps the room from getting cold"]
            return Command()
        self.warnings = []
        say(time_s, "decision", objective_eur=plan.objective_eur, solve_s=time.perf_counter() - began)
        return Command(plan.radiators_kw[0], plan.electrolyzer_a[0], bool(plan.on[:2].any()), plan.current_a[0])

    def _plan(self, step: int, now: Estimate, starts_s: Sequence[int]) -> Plan:
        settings = self._settings
        edges = self._edges(step)
        schedule = self._schedule
        age_s = (step - schedule.edges[0]) * self._briefing.control_period_s if schedule else None
        due = self._hydrogen and now.usable and (age_s is None or age_s >= settings["schedule_every_s"])
        if not due and (plan := self._planner.follow(now, edges, starts_s, schedule)):
            return plan
        self._schedule = self._planner.search(
            now, edges, starts_s, schedule, settings["gap_eur"], settings["max_nodes"]
        )
        return self._schedule

    def _edges(self, step: int) -> Ints:
        """Single periods, then thirds of an hour, then hours. The longer ones keep their place as time goes on."""
        end = min(step + self._horizon, self._briefing.steps)
        fine = self._fine
        coarse = _FINE_PER_COARSE * self._fine
        thirds = np.arange(step // fine + 1, step // fine + _FINE_BLOCKS + 1) * fine
        hours = np.arange(step // coarse + 1, end // coarse + 1) * coarse
        edges = np.concatenate([step + np.arange(_SINGLE_STEPS), thirds, hours])
        return np.unique(np.append(edges[edges < end], end)).astype(np.int32)


class Building(Controller):
    """Controls the building's radiators and electrolyzer over Modbus, and its fuel cell over CAN."""

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing)
        name = briefing.controller["name"]
        self._model = Model.of(briefing)
        self._policy = Thermostat(briefing) if name == "baseline" else Predictive(briefing, hydrogen=name == "mpc")
        self._plc = BuildingClient(wire.plc)
        bus = wire.enter_context(cell_link.connected(briefing)) if name == "mpc" else None
        self._cell = CellDriver(bus, cools=True)
        self._now = now = Estimate.initial(briefing)
        self._sensors = (
            Sensor(briefing, "room", now.room_c, max_jump=0.4, freeze_tolerance=0.1),
            Sensor(briefing, "tank", now.tank_kwh, max_jump=1.5, freeze_tolerance=0.1),
            Sensor(briefing, "fuel cell temperature", now.cell_c, max_jump=15, freeze_tolerance=3),
        )
        self._changes = (0.0, 0.0, 0.0)  # that the model expects of those three in a period
        self._sent = Command()
        self._starts_s: list[int] = []

    def observe(self) -> int:
        """Read the PLC and the fuel cell, and estimate the state."""
        briefing = self.briefing
        model = self._model
        measured = self._plc.read()
        cell = self._cell.read()
        time_s = measured.time_s
        readings = (measured.room_c, model.content_kwh(measured.tank_bar), cell.temperature_c if cell else None)
        room_c, tank_kwh, cell_c = (
            sensor.follow(time_s, reading, change / model.period_s)
            for sensor, reading, change in zip(self._sensors, readings, self._changes, strict=True)
        )
        forecast = briefing.forecast
        step = min(time_s // model.period_s, briefing.steps - 1)
        band_k = forecast["comfort_k"][step : step + 2].min()
        setpoint_c = briefing.limits["setpoint_c"]
        self._now = Estimate(
            room_c,
            tank_kwh,
            cell_c,
            float(forecast["outdoor_c"][step]),
            float(forecast["irradiance_w_per_m2"][step]),
            setpoint_c - band_k,
            setpoint_c + band_k,
            measured.tank_full,
            usable=model.cell.enabled and self._cell.is_healthy,
            allowed_a=self._cell.allowed_a,
            last=self._sent,
            recent_starts=sum(time_s - start_s <= DAY_S for start_s in self._starts_s),
        )
        return time_s

    def command(self, time_s: int) -> None:
        """Command the fuel cell first, so that the radiators can make up for one that does not answer."""
        model = self._model
        now = self._now
        asked = self._policy.decide(time_s // model.period_s, now, self._starts_s)
        cooling_kw = needed_cooling_kw(model, now, round(asked.current_a, 2))
        asked = asked._replace(cooling_kw=round(cooling_kw + _HALF_COOLING_STEP_KW, 3) * asked.run)
        command, reason = (asked, None) if isinstance(self._policy, Thermostat) else project(model, now, asked)
        if reason:
            say(
                time_s,
                "projection",
                asked_kw=asked.radiators_kw,
                sent_kw=command.radiators_kw,
                asked_a=asked.current_a,
                sent_a=command.current_a,
                reason=reason,
            )
        if not self._cell.command(command.run, command.current_a, command.cooling_kw):
            command, _ = project(model, replace(now, usable=False), asked)
        if command.run and not self._sent.run:
            self._starts_s.append(time_s)
        # If the write to the PLC fails, only the fuel cell's part of the command is in force.
        self._sent = command._replace(radiators_kw=self._sent.radiators_kw, electrolyzer_a=self._sent.electrolyzer_a)
        self._plc.set_heating(command.radiators_kw, command.electrolyzer_a)
        self._sent = command

        self._changes = room_k, tank_kwh, _ = model.changes(now, command)
        tank_bar = model.pressure_bar(now.tank_kwh + tank_kwh)
        say(time_s + model.period_s, "prediction", room_c=now.room_c + room_k, tank_bar=tank_bar)

    def make_safe(self) -> None:
        """Zero the setpoints of the radiators and the electrolyzer."""
        self._plc.set_heating(0, 0)

    def idle(self, time_s: int) -> None:
        """Draw nothing from the fuel cell."""
        self._cell.idle()
        self._sent = self._sent._replace(current_a=0, cooling_kw=0)

    def warnings(self) -> list[str]:
        """About the plan, the sensors and the CAN bus."""
        return [*self._policy.warnings, *sensor_warnings(*self._sensors), *self._cell.warnings()]


controller = Building


def plan(briefing: Briefing) -> dict[str, object]:
    """The whole run as one problem, in blocks of a third of an hour, with perfect foresight and no margins."""
    settings = briefing.plan
    size = max(FINE_S // briefing.control_period_s, -(-briefing.steps // _MOST_BLOCKS))
    edges = np.append(np.arange(0, briefing.steps, size), briefing.steps).astype(np.int32)
    planner = Planner(briefing, len(edges) - 1, briefing.controller["name"] == "mpc", None)
    model = planner.model
    now = Estimate.initial(briefing)
    gap_eur = settings["gap_eur"] * len(edges) / 10
    best = planner.search(now, edges, (), None, gap_eur, max(settings["max_nodes"], 1), settings["time_limit_s"])

    bought_kw = best.radiators_kw + [model.electrolyzer_kw(a) for a in best.electrolyzer_a]
    flows = {
        "power_kw": bought_kw - [model.cell.warm_power_kw(a) for a in best.current_a],
        "radiators_kw": best.radiators_kw,
        "electrolyzer_a": best.electrolyzer_a,
        "fc_current_a": best.current_a,
    }
    states = {
        "room_c": [now.room_c, *best.room_c],
        "tank_bar": model.pressure_bar(np.append(now.tank_kwh, best.tank_kwh)),
    }
    beyond_k = np.abs(best.room_c - briefing.limits["setpoint_c"]) - briefing.forecast["comfort_k"][edges[1:] - 1]
    notes = ["No command can hold comfort, and the objective includes a penalty for that."]
    return {
        "objective_eur": best.objective_eur,
        "bound_eur": best.bound_eur,
        "notes": notes if beyond_k.max() > _NOTABLE_K else [],
        **{name: np.repeat(values, np.diff(edges)).tolist() for name, values in flows.items()},
        **{name: np.interp(np.arange(briefing.steps) + 1, edges, values).tolist() for name, values in states.items()},
    }
