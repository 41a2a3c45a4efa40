"""An electrolyzer of a site: its rating, its wire, and what it is expected to do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mpc.device import Device, Gauge
from mpc.devices.electrolyzer.limits import EquipmentLimits
from mpc.devices.electrolyzer.model import CELL_V, ElectrolyzerModel, Fits, Limits, PlcBehaviour
from mpc.devices.electrolyzer.observer import ElectrolyzerObserver, Observation
from mpc.devices.electrolyzer.pacing import Pacer
from mpc.devices.electrolyzer.plan import ElectrolyzerBlock
from mpc.devices.electrolyzer.proposal import ElectrolyzerProposal
from mpc.devices.electrolyzer.response import predict
from mpc.devices.electrolyzer.starting import Starter
from mpc.devices.electrolyzer.state import ElectrolyzerState
from mpc.loop import Wire
from mpc.margins import Margins
from mpc.rating import Rating
from mpc.site import Site
from mpc.state import Command, SiteState
from plc_emulator.client import Measurement, PlcError, State, electrolyzer_client

_COLD_C = 20.0  # at which it is least efficient
_CLEAR_AC_ERROR = (1e-4, 0.2)  # shares of nominal power: below is rounding, and above is a false reading
_NARROW_FLOW_KW = 6000.0  # the range of the dispenser's register at the low address
_COOLING_K = 3.0  # by which stacks that were stopped for their temperature must cool, so that the next run can last
_OFF_COURSE = 0.03  # of nominal power
_FILLED = 0.95  # the share of the tanks at which the baseline only replaces what is drawn
_FILLING_PERIODS = 5  # in which it would close the rest of the way


class Electrolyzer(Device):
    """It restarts one that is off, but resets no fault.

    Attributes:
        learns: Whether it corrects its model by the readings. A policy may change these three before `connect`.
        holds_swings: Whether it keeps the limit on swings of load, which costs money.
        interface: The part of the briefing from which its client is made. An entry gives the wide registers.
    """

    BLOCK = ElectrolyzerBlock
    PROPOSAL = ElectrolyzerProposal
    state: ElectrolyzerState

    def __init__(self, site: Site, name: str, entry: dict[str, Any]) -> None:
        super().__init__(site, name, entry)
        plc = PlcBehaviour.of(entry)
        new = ElectrolyzerModel.build(Limits(**entry["limits"]), Fits(**entry["model"]), site.period_s, plc)
        worn_v = 1e-6 * entry["initial"]["wear_uv"] * entry["wear"]["feedback"]
        self.model = model = replace(new, health=CELL_V / (CELL_V + worn_v))
        self.margins = Margins(**site.settings["margins"]).for_counter(plc.current_scale * plc.overload)
        self.equipment = EquipmentLimits(model, self.margins, site.hold_s)
        self.learns = True
        self.interface = entry
        self.holds_swings = site.briefing.whole["strict"] or site.settings["name"] != "baseline"
        nominal_kw = model.limits.nominal_kw
        self.rating = Rating(
            most_drawn_kw=model.fits.ac_slope * model.limits.max_kw + model.fits.ac_auxiliary_kw,
            auxiliary_kw=model.fits.ac_auxiliary_kw,
            power_scale=plc.power_scale,
            nominal_kw=model.fits.ac_slope * nominal_kw,
            warm_h2_kw=model.hydrogen.at(nominal_kw, plc.cooling_setpoint_c),
            cold_h2_kw=model.hydrogen.at(nominal_kw, _COLD_C),
            cold_h2_intercept_kw=model.hydrogen.at(0.0, _COLD_C),
        )
        initial = entry["initial"]
        self._starter = Starter(plc, initial["running"])
        start_c = initial["temperature_c"]
        self.state = ElectrolyzerState(start_c, start_c, initial["overload_ah"], readiness=self._starter.readiness(0))
        self._time_s = 0
        self._seen: Observation | None = None
        self._ceiling_kw = 0.0  # the most that it can have taken since its last reading
        self._ceiling_before_kw = 0.0  # and before that reading
        self._setpoint_kw = 0.0
        self._restart_c = math.inf

    def connect(self, wire: Wire) -> None:
        site = self.site
        self._plc = electrolyzer_client(wire.plc, self.interface)
        trusts_briefing = site.settings["trust_initial_overload"]
        self._observer = ElectrolyzerObserver(
            self.model, self._plc, self.state, trusts_briefing, site.late_s, self.learns
        )
        self._pacer = Pacer(self.entry, site.late_s, self.holds_swings)

    def observe(self, time_s: int) -> None:
        self._ceiling_before_kw = self._ceiling_kw
        try:
            measured = self._observer.read()
            self._seen = self._observer.observe(measured)
        except PlcError:
            self._seen = self.gauge = None
            self._fall_silent()
            return
        fits = self.model.fits
        self._starter.observe(measured)
        self._pacer.count_stacks(measured.time_s, self._seen.now.stacks_on)
        self._time_s = measured.time_s
        self._ceiling_kw = max(self._seen.now.power_kw, self._setpoint_kw)
        extra_kw = measured.power_ac_kw - fits.ac_slope * measured.power_dc_kw - fits.ac_auxiliary_kw
        is_clear = _CLEAR_AC_ERROR[0] < extra_kw / self.model.limits.nominal_kw < _CLEAR_AC_ERROR[1]
        now = replace(self._seen.now, faulted=measured.state is State.FAULT, extra_ac_kw=extra_kw if is_clear else 0.0)
        if now.hottest_c <= self._restart_c:
            self._restart_c = math.inf
        self.state = self._as_of(replace(now, cools_down=self._restart_c < math.inf), measured.time_s)
        self.gauge = self._gauge_of(measured)

    def gains_kwh(self, seconds: int) -> tuple[float, float]:
        if self._seen and self._seen.seconds:
            return self._seen.least_made_kwh, self._seen.most_made_kwh
        return 0.0, self.model.fits.hydrogen_max_efficiency * self._ceiling_before_kw * seconds / 3600

    def send(self, command: Command) -> None:
        power_kw = command.power_kw
        try:
            self._starter.switch(self._plc, command.on)
            self._setpoint_kw = max(self._setpoint_kw, power_kw)
            self._ceiling_kw = max(self._ceiling_kw, power_kw)
            self._observer.command(power_kw)
        except PlcError:
            self._fall_silent()
        else:
            self._pacer.record(self._time_s, power_kw, is_forced=not self.state.can_run)
            if self._setpoint_kw and not power_kw and self._is_too_hot():
                self._restart_c = self.state.hottest_c - _COOLING_K
            self._setpoint_kw = power_kw
            self._ceiling_kw = max(self.state.power_kw, power_kw)

    def make_safe(self) -> None:
        self._plc.set_power(0)

    def predict(self, command: Command, time_s: int, seconds: int) -> tuple[ElectrolyzerState, float]:
        later, made_kwh = predict(self.model, self.state, command.power_kw, seconds)
        return self._as_of(later, time_s + seconds), made_kwh

    def baseline(self, period: int, start: SiteState) -> Command:
        """With the others, it fills the tanks at up to nominal power."""
        site = self.site
        made_kw = sum(each.model.fits.hydrogen_offset_kw for each in site.of_kind(Electrolyzer))
        missing_kwh = _FILLED * site.rating.capacity_kwh - start.fullest_kwh
        wanted_kw = start.demand_kw + missing_kwh * 3600 / (_FILLING_PERIODS * site.period_s)
        return Command(min(max(wanted_kw / made_kw, 0.0), 1.0) * self.model.limits.nominal_kw, on=True)

    def conditions(self, state: ElectrolyzerState) -> object:
        return state.faulted, state.is_blocked, state.latched, state.stacks_on * self.is_priced

    def has_strayed(self, state: ElectrolyzerState, asked: Command) -> bool:
        return abs(state.power_kw - asked.power_kw) > _OFF_COURSE * self.model.limits.nominal_kw

    def signals(self, state: ElectrolyzerState) -> Mapping[str, float]:
        counter = {"stack1_overload_ah": state.overload_ah} if self.model.plc.overload else {}
        return {"mean_temperature_c": state.temperature_c, **counter}

    def estimates(self) -> Mapping[str, float]:
        return self.state.estimate._asdict() if self.state.estimate else {}

    def warnings(self) -> Sequence[str]:
        whose = f" of {self.name}" * bool(self.prefix)
        return [f"distrusts the {name} readings{whose}" for name in self._observer.distrusted_sensors]

    @property
    def is_priced(self) -> bool:
        """Whether its wear has a price."""
        return bool(self.entry["wear"]["stack_eur_per_kw"])

    def _is_too_hot(self) -> bool:
        """Even for its minimum load."""
        return self.equipment.broken_limit(self.state, self.equipment.least_kw(self.state)) == "temperature"

    def _fall_silent(self) -> None:
        self.state = replace(self.state, power_kw=self._ceiling_kw, answers=False)

    def _as_of(self, state: ElectrolyzerState, time_s: int) -> ElectrolyzerState:
        """That state, with the starts and stops so far as they stand at that time."""
        return replace(state, pace=self._pacer.pace(time_s), readiness=self._starter.readiness(time_s))

    def _gauge_of(self, measured: Measurement) -> Gauge:
        is_in_range = self.model.plc.wide_registers or measured.dispenser_kw < _NARROW_FLOW_KW
        return Gauge((measured.tank_kwh,), measured.dispenser_kw if is_in_range else math.nan)


KIND = Electrolyzer
