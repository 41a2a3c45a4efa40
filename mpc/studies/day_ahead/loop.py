"""Plays both schedules over the wires."""

from contextlib import suppress

import numpy as np

from can_bus.client import CanClient, CanError, FuelCellState, LoadMode, Reading
from mpc import cell_link
from mpc.briefing import Briefing
from mpc.messages import Warnings, say
from mpc.studies.day_ahead.dispatch import Dispatch, finishing_kw, project, safe_ceilings
from mpc.tracker import Tracker
from plc_emulator.client import Command, ElectrolyzerClient, Measurement, State

_TANK_MARGIN_KWH = 3.0
_JUMP_K = 8.0  # the largest plausible jump of a temperature reading
_FREEZE_K = 4.0  # how far the model may move before a constant reading counts as frozen
_FLOW_TOLERANCE = 0.25  # the share by which a measured hydrogen flow may differ from the commanded one
_TARGET_REACHED = 0.9999  # the share of the target that counts as all of it
_ALLOWED_SHARE = 0.9  # the load holds a power, so its current rises as the voltage sags


class _DeviceController:
    """One device's dispatch, with what it has done so far and its temperature."""

    def __init__(self, briefing: Briefing, name: str) -> None:
        self.name = name
        self.dispatch = Dispatch(briefing, name)
        self._period_s = briefing.control_period_s
        self.device = self.dispatch.device
        self.heat = Tracker(self.device.initial_c, _JUMP_K, _FREEZE_K)
        self.power_kw = 0.0
        self.done_kwh = 0.0
        self._time_s = 0

    def observe(self, time_s: int, reading_c: float | None, h2_kw: float | None) -> float:
        """Update the estimates, and return the hydrogen that was made or used since the last call, in kWh.

        A measured flow that is missing, or far from the commanded one, is replaced by the commanded flow.
        """
        device = self.device
        seconds = time_s - self._time_s
        self._time_s = time_s
        self.heat.update(reading_c, device.rise_k(self.heat.value, device.at(self.power_kw, device.heat_kw), seconds))
        expected_kw = device.at(self.power_kw, device.h2_kw)
        flow_kw = expected_kw
        if h2_kw is not None and abs(h2_kw - expected_kw) < _FLOW_TOLERANCE * expected_kw:
            flow_kw = h2_kw
        moved_kwh = flow_kw * seconds / 3600
        self.done_kwh += moved_kwh
        self.dispatch.correct(time_s, self.done_kwh, self.heat.value)
        return moved_kwh

    def choose(self, time_s: int, spare_kwh: float, ceilings_kw: dict[str, float]) -> float:
        """Project the scheduled power onto the limits, and return it as a setpoint for the wire."""
        device = self.device
        asked_kw = self.dispatch.asked_kw(time_s)
        if self.dispatch.uses_feedback:
            left_kwh = device.target_kwh - self.done_kwh
            asked_kw = finishing_kw(device, asked_kw, left_kwh, self._period_s)
            spare_kwh = min(spare_kwh - _TANK_MARGIN_KWH, left_kwh)
            ceilings_kw = ceilings_kw | safe_ceilings(device, self.heat.value, spare_kwh, self._period_s)
        self.power_kw, reason = project(device, asked_kw, ceilings_kw)
        if reason:
            say(
                time_s,
                "projection",
                asked_kw=asked_kw,
                sent_kw=self.power_kw,
                reason=f"{self.name.replace('_', ' ')}: {reason}",
            )
        return device.at(self.power_kw, device.setpoint_kw)

    def is_wanted(self, time_s: int, lead_s: int) -> bool:
        """Whether the schedule has power for the device now, or within the `lead_s` that it needs to start."""
        least_kwh = self.device.least_h2_kw * self._period_s / 3600
        if self.dispatch.uses_feedback and self.done_kwh + least_kwh > _TARGET_REACHED * self.device.target_kwh:
            return False
        times_s = range(time_s, time_s + lead_s + self._period_s, self._period_s)
        return any(self.dispatch.asked_kw(each_s) for each_s in times_s)


class Loop:
    """Plays the electrolyzer's schedule over Modbus, and the fuel cell's over CAN."""

    def __init__(self, briefing: Briefing, plc: ElectrolyzerClient, bus: CanClient) -> None:
        self._plc = plc
        self._bus = bus
        self._limits = briefing.limits
        self._cell = briefing.whole["fuel_cell"]
        self._electrolyzer = _DeviceController(briefing, "electrolyzer")
        self._fuel_cell = _DeviceController(briefing, "fuel_cell")
        self._tank = Tracker(briefing.initial["tank_kwh"], max_jump=10, freeze_tolerance=1)
        self._run = False
        self._warned = Warnings()

    def act(self) -> int:
        """Run one control period, and return the plant time of its measurement. Raises PlcError."""
        measured = self._plc.read()
        reading = None
        with suppress(CanError):
            reading = self._bus.read()
        time_s = measured.time_s
        electrolyzer = self._electrolyzer
        fuel_cell = self._fuel_cell
        if measured.state is State.OFF:  # as after a restart
            electrolyzer.power_kw = 0.0
        made_kw = float(
            np.interp(np.mean(measured.currents_a), electrolyzer.device.current_a, electrolyzer.device.h2_kw)
        )
        kw_per_a = self._limits["modules"] * self._cell["hydrogen_kw_per_a"]
        cell_c, used_kw = (reading.temperature_c, kw_per_a * reading.current_a) if reading else (None, None)
        made_kwh = electrolyzer.observe(time_s, max(measured.temperatures_c), made_kw)
        used_kwh = fuel_cell.observe(time_s, cell_c, used_kw)
        self._tank.update(measured.tank_kwh, made_kwh - used_kwh)

        self._drive_electrolyzer(measured)
        answered = bool(reading and self._drive_cell(time_s, reading))
        if not answered:
            cell_link.make_safe(self._bus)
            fuel_cell.power_kw = 0.0
            self._run = False
        trackers = {"tank": self._tank, "stack temperature": electrolyzer.heat, "fuel cell temperature": fuel_cell.heat}
        warnings = [f"distrusts the {name} readings" for name, tracker in trackers.items() if tracker.distrusts_sensor]
        self._warned.update(time_s, warnings + [cell_link.NO_ANSWER_WARNING] * (not answered))
        return time_s

    def idle(self, time_s: int) -> None:
        """While the PLC does not answer, draw nothing from the fuel cell, but keep feeding its watchdogs."""
        self._fuel_cell.power_kw = 0.0
        with suppress(CanError):
            cell_link.command(self._bus, self._run, 0)

    def _drive_electrolyzer(self, measured: Measurement) -> None:
        time_s = measured.time_s
        electrolyzer = self._electrolyzer
        startup_s = self._limits["startup_s"]
        wanted = electrolyzer.is_wanted(time_s, startup_s)
        if wanted != (measured.state in (State.STARTING, State.ON)):
            self._plc.send(Command.START if wanted else Command.STOP)
        ready = wanted and measured.state is not State.FAULT and (measured.state is State.ON or not startup_s)
        ceilings_kw = {} if ready and not measured.tank_full else {"not ready": 0.0}
        setpoint_kw = electrolyzer.choose(time_s, self._limits["tank_kwh"] - self._tank.value, ceilings_kw)
        self._plc.set_power(round(setpoint_kw, 2))

    def _drive_cell(self, time_s: int, reading: Reading) -> bool:
        fuel_cell = self._fuel_cell
        cell = self._cell
        spare_kwh = self._tank.value - self._limits["modules"] * cell["low_hydrogen_kwh"]
        self._run = (
            cell["enabled"] and not reading.trip and spare_kwh > 0 and fuel_cell.is_wanted(time_s, cell["start_s"])
        )
        allowed_a = reading.allowed_a if self._run and reading.state is FuelCellState.RUNNING else 0
        ceilings_kw = {
            "allowed current": fuel_cell.device.power_for(_ALLOWED_SHARE * allowed_a, fuel_cell.device.current_a)
        }
        with suppress(CanError):
            setpoint_kw = round(fuel_cell.choose(time_s, spare_kwh, ceilings_kw), 3)
            cell_link.command(self._bus, self._run, setpoint_kw, reading.lost_heartbeat, LoadMode.POWER)
            return True
        return False
