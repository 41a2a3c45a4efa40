"""The building's controller. In each period it measures, decides, projects and sends."""

from dataclasses import replace

from mpc import cell_link
from mpc.briefing import Briefing
from mpc.loop import Controller, Wire
from mpc.messages import say
from mpc.studies.building.model import DAY_S, Command, Estimate, Model
from mpc.studies.building.policies import Predictive, Thermostat
from mpc.studies.building.projection import needed_cooling_kw, project
from mpc.studies.cell_driver import CellDriver
from mpc.studies.sensors import Sensor, sensor_warnings
from plc_emulator.client import BuildingClient

_HALF_COOLING_STEP_KW = 5e-4  # added before rounding, so that the cooling command is rounded up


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
