"""Drives the scenario's electrolyzer, emulated or real, within its profile's ranges, and says what to expect of it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import pytest

from bench.devices.electrolyzer.wire import device_connection
from bench.plants.scenario import SiteScenario
from bench.plants.site import electrolyzer_datasheets
from bench.testing import HilRig, StartRig
from plc_emulator.client import Command, State
from plc_emulator.devices.electrolyzer import sum_up_stacks
from plc_emulator.devices.standalone import step_alone
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.parameters import ElectrolyzerStart
from plc_emulator.profile.interface import Interface
from plc_emulator.profile.setpoint import Setpoint
from plc_emulator.profile_link import ProfileLink

# All of these are assumed.
LATENCY_S = 10  # for a command to arrive, and for a poll to see its effect
_TIME_TO_SPARE = 1.1  # over a start-up time
_RAMP_TO_SPARE = 2.0  # over a ramp's time, where the ramp is not what is tested
_LOWEST_SHARE = 0.2  # of the nominal power, for a device with no minimum load
_STRONG_GRID_KW = 1e6
_AT_REST_SHARE = 0.01  # of the nominal power


class UnitUnderTest:
    """A load is a number from 0, the minimum load, to 1, the highest setpoint that is no overload."""

    rig: HilRig

    def __init__(self, start_rig: StartRig, scenario: SiteScenario) -> None:
        self._start_rig = start_rig
        self.scenario = scenario
        (self._placed,) = scenario.placed_devices("electrolyzer")
        (self.datasheet,) = electrolyzer_datasheets(scenario).values()
        self.setup = self.datasheet.setup
        self.parameters = self.setup.parameters
        self.at_rest_kw = _AT_REST_SHARE * self.datasheet.nominal_kw
        self.at_rest = f"power_dc_kw < {self.at_rest_kw:f}"
        self.start_s = math.ceil(_TIME_TO_SPARE * self.parameters.sequence.startup_s) + LATENCY_S
        interface = self.setup.interface
        self._setpoint = Setpoint(interface, self.parameters) if interface and interface.setpoint else None
        self.takes_stop = interface is None or interface.takes("stop")
        self._pause_s = math.ceil(self._setpoint.register.min_interval_s or 0) if self._setpoint else 0
        self.settle_s = math.ceil(_RAMP_TO_SPARE * self.datasheet.ramp_s) + LATENCY_S

    @property
    def interface(self) -> Interface:
        """That of its profile. Skips if it has none."""
        if self.setup.interface is None:
            pytest.skip("the device has no profile")
        return self.setup.interface

    def begin(self, waive: Sequence[str], empty_tanks: bool) -> HilRig:
        """A rig on which the test commands, and speaks of the electrolyzer's signals and checks by their plain names.

        Of a site, only the electrolyzer and the tanks take part, on a grid that is strong enough.
        """
        prefix = "" if self._placed.keys.short_names else f"{self._placed.name}."
        wanted: dict[str, Any] = {"grid.import_kw": _STRONG_GRID_KW, self._placed.place.key("unit_id"): 1}
        for each in self.scenario.placed_devices():
            if each.keys.kind not in ("electrolyzer", "tank"):
                wanted[each.place.key("count")] = 0
            elif each.keys.kind == "tank" and empty_tanks:
                wanted[each.place.key("initial_kwh")] = 0
        known = self.scenario.shown_keys()
        settings = {"duration": "8h", "inputs.demand.value": 0, "waive": [prefix + name for name in waive]}
        settings["strict"] = False  # cautions are about a controller's habits
        settings |= {key: value for key, value in wanted.items() if key in known}
        self._start_rig._brings_its_own_day = True
        self.rig = self._start_rig(settings=settings, manual=True)
        self.rig._prefix = prefix
        return self.rig

    def connect(self, *needs: str) -> HilRig:
        """Begin the run, and command nothing. Skips if a real device does not publish a signal that the test `needs`.

        A real device's watchdog may have run out before the test, so `bring_to_rest` is where alarms begin to count.
        It may also still be running down, which would count as a short run, so `start` keeps the least run and rest.
        """
        self.begin(("no_plc_alarm", "cycling"), empty_tanks=not self.setup.real.address)
        self.rig.advance(1)
        if unknown := [name for name in needs if not self.publishes(name)]:
            pytest.skip(f"the device does not publish {', '.join(unknown)}")
        return self.rig

    def publishes(self, signal: str) -> bool:
        """Whether that signal is known."""
        return not math.isnan(self.rig[signal])

    def bring_to_rest(self, *needs: str, may_time_out: bool = False) -> HilRig:
        """Connect, and stop the device. From then on it must raise no alarm, but that of a watchdog that may."""
        rig = self.connect(*needs)
        if rig.plc.read().tank_full:
            pytest.skip("the device's tank is full, so it cannot produce")
        self.stop()
        rig.eventually(self.at_rest, within=self.settle_s, name="comes_to_rest")
        rig.advance(LATENCY_S)
        if self.publishes("plc_state"):
            rig.require(always=f"plc_state != {State.FAULT.value}", name="raises_no_fault")
        if self.publishes("watchdog_alarm") and not may_time_out:
            rig.require(never="watchdog_alarm", name="takes_the_heartbeat")
        return rig

    def start(self, load: float) -> None:
        """Start it after its least rest, and keep it at that load for its least run."""
        self.rig.advance(self.parameters.cycling.least_rest_s)
        self.command(load)
        if self.datasheet.takes_start:
            self.rig.plc.send(Command.START)
        first_kw = self.power_kw(0) / 2
        within_s = self.start_s + math.ceil(first_kw / self.parameters.distribution.ramp_kw_per_s)
        self.rig.eventually(f"power_dc_kw > {first_kw:f}", within=within_s, name="starts_in_time")
        self.rig.advance(self.parameters.cycling.least_run_s)

    def run_at(self, load: float) -> None:
        """Start it, and give it the time to reach that load."""
        self.start(load)
        self.settle()

    def command(self, load: float) -> None:
        """Hold that load from now on, with the heartbeat."""

        def send() -> None:
            self.rig.plc.read()  # the client needs the temperature to turn a power into a current
            self.rig.plc.set_power(self.power_kw(load))

        self.rig.every_period(send)

    def settle(self) -> None:
        """Wait out a ramp, and the profile's least time between two setpoints."""
        self.rig.advance(max(self.settle_s, self._pause_s + LATENCY_S))

    def stop(self) -> None:
        """Zero the setpoint, and stop it if it has that command. The heartbeat goes on."""
        self.rig.every_period(lambda: self.rig.plc.set_power(0))
        if self.takes_stop:
            self.rig.plc.send(Command.STOP)

    def power_kw(self, load: float) -> float:
        """What that load takes at the present temperature."""
        least_kw = max(_LOWEST_SHARE * self.datasheet.nominal_kw, self.datasheet.min_kw)
        most_kw = self.datasheet.nominal_kw
        if setpoint := self._setpoint:
            temperature_c = self._temperature_c()
            most_kw = min(setpoint.power_kw(setpoint.most, temperature_c), self.parameters.nominal_kw)
            if setpoint.least:  # the bench refuses less than it takes when it is warm
                least_kw = setpoint.power_kw(setpoint.least, min(temperature_c, self.parameters.cooling.setpoint_c))
        return least_kw + load * (most_kw - least_kw)

    def expected(self, load: float) -> dict[str, float]:
        """By signal, what the profile's curves give for that load at the present temperature."""
        start = ElectrolyzerStart(temperature_c=min(max(self._temperature_c(), 0.0), 100.0))
        twin = self.datasheet.setup.new_emulator(start)
        line = self.datasheet.empty_line()
        power_kw = self.power_kw(load)
        for _ in range(self.settle_s):
            for stack in twin.stacks:
                stack.temperature_c = start.temperature_c
            sum_up_stacks(twin)
            line.content_kwh = 0.0
            write_setpoint(twin.sequencer, power_kw, self._current_a(power_kw) or 0.0)
            step_alone(twin, line)
        values = {"power_dc_kw": twin.power_dc_kw, "h2_kw": twin.h2_kw}
        for number, stack in enumerate(twin.stacks, start=1):
            values[f"stack{number}_current_a"] = stack.current_a
            values[f"stack{number}_voltage_v"] = stack.voltage_v
        return values

    @contextmanager
    def wire(self) -> Iterator[ProfileLink]:
        """A second connection to the vendor's interface, to read from."""
        real = self.setup.real
        if not real.address:
            real = real.model_copy(update={"modbus": self.rig.connection.endpoint})
        with closing(device_connection(real, self.interface, self.setup.real_table)) as connection:
            unit_id = self.interface.unit_id if self.setup.real.address or self._placed.keys.short_names else 1
            yield ProfileLink(connection, self.interface, self.parameters, self.setup.tank, unit_id)

    def _temperature_c(self) -> float:
        return self.rig["mean_temperature_c"] if self.publishes("mean_temperature_c") else self.parameters.thermal.air_c

    def _current_a(self, power_kw: float) -> float | None:
        """Of each stack, if the setpoint is a current."""
        setpoint = self._setpoint
        return setpoint.current_a(setpoint.value_for(power_kw, self._temperature_c())) if setpoint else None
