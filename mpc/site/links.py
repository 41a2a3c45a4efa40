"""The wire to each device: its readings as a state, and its commands."""

from contextlib import suppress
from dataclasses import replace

from can_bus.client import CanClient, CanError, FuelCellState, LoadMode
from mpc import cell_link
from mpc.hybrid.cell_heat import CellHeatMonitor
from mpc.site.devices import Battery, Electrolyzer, FuelCell
from mpc.site.setup import Site
from mpc.site.state import BatteryState, FuelCellStatus
from mpc.station.electrolyzer_observer import ElectrolyzerObserver, Observation
from mpc.station.electrolyzer_state import ElectrolyzerState
from mpc.station.pacing import Pacer
from mpc.station.response import Situation
from mpc.station.starting import Starter
from plc_emulator.client import BatteryClient, Connection, PlcError, State, electrolyzer_client

_DAY_S = 86400
_NEARLY_HOT_K = 1.5
_HOT_SHARE = 0.5
_CLEAR_AC_ERROR = (1e-4, 0.2)  # shares of nominal power: below is rounding, and above is a false reading


class ElectrolyzerLink:
    """Reads and commands one electrolyzer. A request that fails sets `state.answers` to False."""

    def __init__(self, site: Site, device: Electrolyzer, connection: Connection) -> None:
        self._model = device.model
        self._plc = electrolyzer_client(connection, device.briefed)
        trusts_briefing = site.settings["trust_initial_overload"]
        self.observer = ElectrolyzerObserver(
            device.model, self._plc, device.initial, trusts_briefing, site.late_s, learns=True
        )
        self._starter = Starter(self._plc, device.model.plc, device.briefed["initial"]["running"])
        as_briefed = Situation(device.initial, device.initial.temperature_c, 0.0)
        self.state = ElectrolyzerState(as_briefed, readiness=self._starter.readiness(0))
        holds_swings = site.briefing.whole["strict"] or site.settings["name"] != "baseline"
        self._pacer = Pacer(device.briefed, site.late_s, holds_swings)
        self._time_s = 0
        self._seen: Observation | None = None
        self._ceiling_kw = 0.0  # the most that it can have taken since its last reading
        self._ceiling_before_kw = 0.0  # and before that reading
        self._setpoint_kw = 0.0

    def read(self) -> ElectrolyzerState:
        """Also updates `state`."""
        self._ceiling_before_kw = self._ceiling_kw
        try:
            measured = self.observer.read()
            self._seen = self.observer.observe(measured)
        except PlcError:
            self._seen = None
            now = self.state.now
            assumed = replace(now, state=now.state._replace(power_kw=self._ceiling_kw))
            self.state = replace(self.state, now=assumed, answers=False)
            return self.state
        fits = self._model.fits
        self._starter.observe(measured)
        self._ceiling_kw = max(self._seen.now.state.power_kw, self._setpoint_kw)
        extra_kw = measured.power_ac_kw - fits.ac_slope * measured.power_dc_kw - fits.ac_auxiliary_kw
        is_clear = _CLEAR_AC_ERROR[0] < extra_kw / self._model.limits.nominal_kw < _CLEAR_AC_ERROR[1]
        faulted = measured.state is State.FAULT
        self._time_s = measured.time_s
        extra_ac_kw = extra_kw if is_clear else 0.0
        self.state = ElectrolyzerState(self._seen.now, faulted=faulted, extra_ac_kw=extra_ac_kw)
        self.state = self.state_at(measured.time_s)
        return self.state

    def state_at(self, time_s: int) -> ElectrolyzerState:
        """The last reading, with the starts and stops so far as they stand at that time."""
        return replace(self.state, pace=self._pacer.pace(time_s), readiness=self._starter.readiness(time_s))

    def made_kwh(self, seconds: int) -> tuple[float, float]:
        """The least and the most hydrogen that it made in so many seconds before the last `read`."""
        if self._seen and self._seen.seconds == seconds:
            return self._seen.least_made_kwh, self._seen.most_made_kwh
        return 0.0, self._model.fits.hydrogen_max_efficiency * self._ceiling_before_kw * seconds / 3600

    def send(self, power_kw: float, run: bool) -> None:
        """Write the setpoint, and start or stop the electrolyzer. It restarts one that is off, but resets no fault."""
        if not self.state.answers:
            return
        try:
            self._starter.switch(on=run)
            self._setpoint_kw = max(self._setpoint_kw, power_kw)
            self._ceiling_kw = max(self._ceiling_kw, power_kw)
            self.observer.command(power_kw)
        except PlcError:
            self.state = replace(self.state, answers=False)
        else:
            self._pacer.record(self._time_s, power_kw, None if self.state.now.can_run else "plant not ready")
            self._setpoint_kw = power_kw
            self._ceiling_kw = max(self.state.now.state.power_kw, power_kw)

    def make_safe(self) -> None:
        """Zero the setpoint, if it answers."""
        with suppress(PlcError):
            self._plc.set_power(0)


class BatteryLink:
    """Reads and commands one battery. A request that fails sets `state.answers` to False."""

    def __init__(self, device: Battery, connection: Connection) -> None:
        self._inverter = BatteryClient(connection, device.unit_id)
        self.state = BatteryState(device.initial_soc)

    def read(self) -> BatteryState:
        """Also updates `state`."""
        try:
            self.state = BatteryState(self._inverter.read().soc, self.state.setpoint_kw)
        except PlcError:
            self.state = replace(self.state, answers=False)
        return self.state

    def send(self, out_kw: float) -> None:
        """Positive power discharges it."""
        if not self.state.answers:
            return
        try:
            self._inverter.set_power(out_kw)
            self.state = replace(self.state, setpoint_kw=out_kw)
        except PlcError:
            self.state = replace(self.state, answers=False)

    def make_safe(self) -> None:
        """Zero the setpoint, if it answers."""
        with suppress(PlcError):
            self._inverter.set_power(0)


class FuelCellLink:
    """Reads and commands one fuel cell, whose load regulates power. With no answer on CAN, it stops both."""

    def __init__(self, device: FuelCell, bus: CanClient, hold_s: int) -> None:
        """A command may be in force for `hold_s`."""
        self._device = device
        self._bus = bus
        self._starts_s: list[int] = []
        self._settled_s = 0  # when its last start or purge is over
        self._timed_out = False
        self._heat = CellHeatMonitor(device.module)
        self._hold_s = hold_s
        self._drawing: tuple[int, float] = (0, 0.0)  # when the load was last told to draw, and how much hydrogen
        self.state = FuelCellStatus(usable=device.module.enabled)
        self.answers = True

    def read(self, time_s: int) -> FuelCellStatus:
        """Also updates `state`."""
        device = self._device
        module = device.module
        try:
            reading = self._bus.read()
        except CanError:
            self._give_up()
            return self.state
        self.answers = True
        self._timed_out = reading.lost_heartbeat
        self._heat.observe(time_s, reading.temperature_c, reading.current_a)
        ceiling_a = min(reading.allowed_a, module.max_a, self._heat.ceiling_a(self._hold_s))
        allowed_a = ceiling_a if reading.state is FuelCellState.RUNNING else 0.0
        if reading.temperature_c > module.hot_c - _NEARLY_HOT_K:
            allowed_a = min(allowed_a, _HOT_SHARE * module.max_a)
        self.state = FuelCellStatus(
            on=reading.state in (FuelCellState.STARTING, FuelCellState.RUNNING),
            usable=module.enabled and reading.state is not FuelCellState.FAULT and not reading.trip,
            may_start=reading.state is FuelCellState.OFF and len(self._starts_ago_s(time_s)) < module.starts_per_day,
            temperature_c=reading.temperature_c,
            power_kw=self.state.power_kw if reading.current_a > 0 else 0.0,
            most_kw=device.sure_kw(allowed_a, reading.temperature_c),
            continuous_a=self._heat.continuous_a,
        )
        self.state = self.state_at(time_s)
        return self.state

    def state_at(self, time_s: int) -> FuelCellStatus:
        """The last reading and command, with the starts and stops so far as they stand at that time."""
        return replace(self.state, starts_ago_s=self._starts_ago_s(time_s), wait_s=max(self._settled_s - time_s, 0))

    def _starts_ago_s(self, time_s: int) -> tuple[int, ...]:
        return tuple(time_s - start_s for start_s in self._starts_s if time_s - start_s <= _DAY_S)

    def most_draw_kw(self, time_s: int) -> float:
        """The most hydrogen that it has been taking since its last command."""
        since_s, draw_kw = self._drawing
        return draw_kw if time_s - since_s < cell_link.LOAD_TIMEOUT_S else 0.0

    def send(self, time_s: int, run: bool, power_kw: float) -> None:
        """Command the fuel cell and its load. It resets a lost-heartbeat trip, but no other."""
        if not self.answers:
            return
        if run and not self.state.on:
            self._starts_s.append(time_s)
            self._settled_s = time_s + self._device.module.start_s + 1
        elif self.state.on and not run:
            self._settled_s = time_s + self._device.module.purge_s + 1
        draw_kw = self._device.most_draw_kw(power_kw, self.state.temperature_c)
        self._drawing = (time_s, max(draw_kw, self.most_draw_kw(time_s)))
        try:
            cell_link.command(self._bus, run, power_kw / self._device.modules, self._timed_out, LoadMode.POWER)
        except CanError:
            self._give_up()
        else:
            self._drawing = (time_s, draw_kw)
            self.state = replace(self.state, on=run, power_kw=power_kw)

    def _give_up(self) -> None:
        cell_link.make_safe(self._bus)
        self.answers = False
        self.state = FuelCellStatus(usable=False, may_start=False)
