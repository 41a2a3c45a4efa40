"""The building's control loop. In each period it measures, decides, projects and sends."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from can_bus.client import CanClient, CanError, FuelCellState, Reading, send_with_retries
from mpc import cell_link
from mpc.briefing import Briefing
from mpc.messages import Warnings, say
from mpc.studies.building.model import Command, Model, Situation
from mpc.studies.building.policies import Predictive, Thermostat
from mpc.studies.building.projection import needed_cooling_kw, project
from mpc.tracker import Tracker
from plc_emulator.client import BuildingClient, BuildingMeasurement

_DAY_S = 86400
_HALF_COOLING_STEP_KW = 5e-4  # added before rounding, so that the cooling command is rounded up
_TRACKER_TOLERANCES = {  # the largest plausible jump of each reading, and how far its model may move while it is frozen
    "room": (0.4, 0.1),  # K
    "tank": (1.5, 0.1),  # kWh
    "fuel cell temperature": (15, 3),  # K
}


class Loop:
    """Controls the building's radiators and electrolyzer over Modbus, and its fuel cell over CAN."""

    def __init__(
        self, briefing: Briefing, policy: Predictive | Thermostat, plc: BuildingClient, bus: CanClient | None
    ) -> None:
        """Without a `bus`, the fuel cell is left alone."""
        self._briefing = briefing
        self._model = Model.of(briefing)
        self._policy = policy
        self._plc = plc
        self._bus = bus
        self._trackers: dict[str, Tracker] = {}
        self._sent = Command()
        self._starts_s: list[int] = []
        self._expected = (0, 0.0, 0.0, 0.0)  # a time, and the three values of `Model.changes` from then on
        self._warned = Warnings()

    def act(self) -> int:
        """Run one control period, and return the plant time of its measurement. Raises PlcError."""
        model = self._model
        measured = self._plc.read()
        reading = self._read_cell()
        time_s = measured.time_s
        now = self._observe(measured, reading)
        if time_s >= self._briefing.duration_s:
            return time_s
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
        answered = self._command_cell(command, reading)
        if not answered:
            command, _ = project(model, replace(now, usable=False), asked)
        if command.run and not self._sent.run:
            self._starts_s.append(time_s)
        # If the write to the PLC fails, only the fuel cell's part of the command is in force.
        self._sent = command._replace(radiators_kw=self._sent.radiators_kw, electrolyzer_a=self._sent.electrolyzer_a)
        self._plc.set_heating(command.radiators_kw, command.electrolyzer_a)

        room_k, tank_kwh, cell_k = model.changes(now, command)
        self._sent = command
        self._expected = (time_s, room_k, tank_kwh, cell_k)
        tank_bar = model.min_bar + (now.tank_kwh + tank_kwh) / model.kwh_per_bar
        say(time_s + model.period_s, "prediction", room_c=now.room_c + room_k, tank_bar=tank_bar)
        warnings = [
            f"distrusts the {name} readings" for name, tracker in self._trackers.items() if tracker.distrusts_sensor
        ]
        self._warned.update(time_s, warnings + [cell_link.NO_ANSWER_WARNING] * (not answered))
        return time_s

    def idle(self, time_s: int) -> None:
        """While the PLC does not answer, draw nothing from the fuel cell, but keep feeding its watchdogs."""
        if self._bus:
            with suppress(CanError):
                cell_link.command(self._bus, self._sent.run, 0)
                send_with_retries(partial(self._bus.set_cooling, 0))
            self._sent = self._sent._replace(current_a=0, cooling_kw=0)

    def _read_cell(self) -> Reading | None:
        with suppress(CanError):
            return self._bus.read() if self._bus else None
        return None

    def _command_cell(self, command: Command, reading: Reading | None) -> bool:
        if self._bus is None:
            return True
        if reading:
            with suppress(CanError):
                send_with_retries(partial(self._bus.set_cooling, command.cooling_kw))
                cell_link.command(self._bus, command.run, command.current_a, reading.lost_heartbeat)
                return True
        cell_link.make_safe(self._bus)
        return False

    def _observe(self, measured: BuildingMeasurement, reading: Reading | None) -> Situation:
        model = self._model
        briefing = self._briefing
        readings = {"room": measured.room_c, "tank": (measured.tank_bar - model.min_bar) * model.kwh_per_bar}
        readings |= {"fuel cell temperature": reading.temperature_c} if reading else {}
        if not self._trackers:
            self._trackers = self._first_trackers(readings if measured.time_s >= model.period_s else {})
        since_s, *changes = self._expected
        periods = (measured.time_s - since_s) / model.period_s
        self._expected = (measured.time_s, changes[0], changes[1], changes[2])
        for (name, tracker), change in zip(self._trackers.items(), changes, strict=True):
            tracker.update(readings.get(name), change * periods)

        forecast = briefing.forecast
        step = min(measured.time_s // model.period_s, briefing.steps - 1)
        band_k = forecast["comfort_k"][step : step + 2].min()
        setpoint_c = briefing.limits["setpoint_c"]
        room_c, tank_kwh, cell_c = (tracker.value for tracker in self._trackers.values())
        return Situation(
            room_c,
            tank_kwh,
            cell_c,
            float(forecast["outdoor_c"][step]),
            float(forecast["irradiance_w_per_m2"][step]),
            setpoint_c - band_k,
            setpoint_c + band_k,
            measured.tank_full,
            usable=bool(reading and model.cell.enabled and not reading.trip),
            allowed_a=reading.allowed_a if reading and reading.state is FuelCellState.RUNNING else 0.0,
            last=self._sent,
            recent_starts=sum(measured.time_s - start_s <= _DAY_S for start_s in self._starts_s),
        )

    def _first_trackers(self, readings: dict[str, float]) -> dict[str, Tracker]:
        """Start from `readings`, and from the briefing's initial state for any that is missing."""
        model = self._model
        initial = self._briefing.initial
        tank_kwh = (initial["tank_bar"] - model.min_bar) * model.kwh_per_bar
        starts = {
            "room": initial["room_c"],
            "tank": tank_kwh,
            "fuel cell temperature": initial["fc_temperature_c"],
        } | readings
        return {name: Tracker(value, *_TRACKER_TOLERANCES[name]) for name, value in starts.items()}
