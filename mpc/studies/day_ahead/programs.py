"""The two things that the bench asks of this package for `day-ahead`: play both schedules, or plan them once."""

import numpy as np

from can_bus.client import LoadMode
from mpc import cell_link
from mpc.briefing import Briefing
from mpc.loop import Controller, Wire
from mpc.messages import say
from mpc.studies.cell_driver import CellDriver
from mpc.studies.day_ahead.dispatch import Dispatch, finishing_kw, project, safe_ceilings
from mpc.studies.sensors import Sensor, sensor_warnings
from plc_emulator.client import Command, ElectrolyzerClient, State

_TANK_MARGIN_KWH = 3.0
_JUMP_K = 8.0  # the largest plausible jump of a temperature reading
_FREEZE_K = 4.0  # how far the model may move before a constant reading counts as frozen
_FLOW_TOLERANCE = 0.25  # the share by which a measured hydrogen flow may differ from the commanded one
_TARGET_REACHED = 0.9999  # the share of the target that counts as all of it
_ALLOWED_SHARE = 0.9  # the load holds a power, so its current rises as the voltage sags


class _DeviceController:
    """One device's dispatch, with what it has done so far and its temperature."""

    def __init__(self, briefing: Briefing, name: str, sensor_name: str) -> None:
        self._name = name.replace("_", " ")
        self.dispatch = Dispatch(briefing, name)
        self._period_s = briefing.control_period_s
        self.device = self.dispatch.device
        self.heat = Sensor(briefing, sensor_name, self.device.initial_c, _JUMP_K, _FREEZE_K)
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
            say(time_s, "projection", asked_kw=asked_kw, sent_kw=self.power_kw, reason=f"{self._name}: {reason}")
        return device.at(self.power_kw, device.setpoint_kw)

    def is_wanted(self, time_s: int, lead_s: int) -> bool:
        """Whether the schedule has power for the device now, or within the `lead_s` that it needs to start."""
        least_kwh = self.device.least_h2_kw * self._period_s / 3600
        if self.dispatch.uses_feedback and self.done_kwh + least_kwh > _TARGET_REACHED * self.device.target_kwh:
            return False
        times_s = range(time_s, time_s + lead_s + self._period_s, self._period_s)
        return any(self.dispatch.asked_kw(each_s) for each_s in times_s)


class DayAhead(Controller):
    """Plans the day. It plays the electrolyzer's schedule over Modbus, and the fuel cell's over CAN."""

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing)
        self._plc = ElectrolyzerClient(wire.plc)
        self._cell = CellDriver(wire.enter_context(cell_link.connected(briefing)), LoadMode.POWER)
        self._limits = briefing.limits
        self._module = briefing.whole["fuel_cell"]
        self._electrolyzer = _DeviceController(briefing, "electrolyzer", "stack temperature")
        self._fuel_cell = _DeviceController(briefing, "fuel_cell", "fuel cell temperature")
        self._tank = Sensor(briefing, "tank", briefing.initial["tank_kwh"], max_jump=10, freeze_tolerance=1)

    def observe(self) -> int:
        """Read both devices, and correct their schedules for what they have done."""
        self._measured = measured = self._plc.read()
        reading = self._cell.read()
        time_s = measured.time_s
        device = self._electrolyzer.device
        if measured.state is State.OFF:  # as after a restart
            self._electrolyzer.power_kw = 0.0
        made_kw = float(np.interp(np.mean(measured.currents_a), device.current_a, device.h2_kw))
        kw_per_a = self._limits["modules"] * self._module["hydrogen_kw_per_a"]
        cell_c, used_kw = (reading.temperature_c, kw_per_a * reading.current_a) if reading else (None, None)
        made_kwh = self._electrolyzer.observe(time_s, max(measured.temperatures_c), made_kw)
        used_kwh = self._fuel_cell.observe(time_s, cell_c, used_kw)
        self._tank.update(measured.tank_kwh, made_kwh - used_kwh)
        return time_s

    def command(self, time_s: int) -> None:
        """Start or stop each device as its schedule says, and send its projected power."""
        self._command_electrolyzer(time_s)
        self._command_fuel_cell(time_s)

    def make_safe(self) -> None:
        """Zero the electrolyzer's setpoint."""
        self._plc.set_power(0)

    def idle(self, time_s: int) -> None:
        """Draw nothing from the fuel cell."""
        self._fuel_cell.power_kw = 0.0
        self._cell.idle()

    def warnings(self) -> list[str]:
        """About the sensors and the CAN bus."""
        return sensor_warnings(self._tank, self._electrolyzer.heat, self._fuel_cell.heat) + self._cell.warnings()

    def _command_electrolyzer(self, time_s: int) -> None:
        state = self._measured.state
        startup_s = self._limits["startup_s"]
        wanted = self._electrolyzer.is_wanted(time_s, startup_s)
        if wanted != (state in (State.STARTING, State.ON)):
            self._plc.send(Command.START if wanted else Command.STOP)
        ready = wanted and state is not State.FAULT and (state is State.ON or not startup_s)
        ceilings_kw = {} if ready and not self._measured.tank_full else {"not ready": 0.0}
        setpoint_kw = self._electrolyzer.choose(time_s, self._limits["tank_kwh"] - self._tank.value, ceilings_kw)
        self._plc.set_power(round(setpoint_kw, 2))

    def _command_fuel_cell(self, time_s: int) -> None:
        fuel_cell = self._fuel_cell
        cell = self._cell
        module = self._module
        spare_kwh = self._tank.value - self._limits["modules"] * module["low_hydrogen_kwh"]
        run = module["enabled"] and cell.is_healthy and spare_kwh > 0 and fuel_cell.is_wanted(time_s, module["start_s"])
        allowed_kw = fuel_cell.device.power_for(_ALLOWED_SHARE * cell.allowed_a * run, fuel_cell.device.current_a)
        setpoint_kw = fuel_cell.choose(time_s, spare_kwh, {"allowed current": allowed_kw}) if cell.reading else 0
        if not cell.command(run, round(setpoint_kw, 3)):
            fuel_cell.power_kw = 0.0


controller = DayAhead


def plan(briefing: Briefing) -> dict[str, object]:
    """Both devices' schedules with no margins, as the JSON object that `h2bench plan` reads."""
    both = electrolyzer, fuel_cell = [Dispatch(briefing, name, margins=False) for name in ("electrolyzer", "fuel_cell")]
    steps = np.searchsorted(electrolyzer.edges_s, range(0, briefing.duration_s, briefing.control_period_s), "right") - 1
    making, using = (dispatch.first for dispatch in both)
    made_kwh = np.cumsum((making.h2_kw - using.h2_kw)[steps]) * briefing.control_period_s / 3600
    missed_eur = briefing.objective["hydrogen_eur_per_kwh"] * (making.missed_kwh - using.missed_kwh)
    objective_eur = making.cost_eur + using.cost_eur + missed_eur
    missed_kwh = {"electrolyzer": making.missed_kwh, "fuel cell": using.missed_kwh}
    return {
        "objective_eur": objective_eur,
        "bound_eur": objective_eur - making.gap_eur - using.gap_eur,
        "electrolyzer_cost_eur": making.cost_eur,
        "fc_revenue_eur": -using.cost_eur,
        "notes": [f"The {name} misses its target by {kwh:.1f} kWh." for name, kwh in missed_kwh.items() if kwh > 1e-3],
        "power_kw": [electrolyzer.device.at(kw, electrolyzer.device.setpoint_kw) for kw in making.power_kw[steps]],
        "fc_power_kw": using.power_kw[steps].tolist(),
        "fc_current_a": [fuel_cell.device.at(kw, fuel_cell.device.current_a) for kw in using.power_kw[steps]],
        "tank_kwh": (briefing.initial["tank_kwh"] + made_kwh).tolist(),
    }
