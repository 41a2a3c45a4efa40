"""An electrolyzer as a device."""

import math
from collections.abc import Mapping, Sequence
from random import Random
from typing import TYPE_CHECKING, Any

from bench.core.checks import CheckResult
from bench.core.controller_io import ControllerIo
from bench.core.capabilities import Case, Distortion
from bench.core.device import Device
from bench.core.events import Event
from bench.core.faults import Catalogue, Fault
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal
from bench.core.playback import Playback
from bench.core.ports import HYDROGEN, POWER, Port
from bench.core.relaxation import BoundScope, NoBound, Part
from bench.core.series import Inputs
from bench.core.symbols import Symbol
from bench.devices.electrolyzer import display, labels, wear
from bench.devices.electrolyzer.briefing import electrolyzer_briefing
from bench.devices.electrolyzer.cautions import CyclingWatch
from bench.devices.electrolyzer.checks import KPIS, ElectrolyzerChecks
from bench.devices.electrolyzer.drivers import Driver, EmulatedDriver, ProfileDriver
from bench.devices.electrolyzer.faults import catalogue, damage_from
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.playback import electrolyzer_playback
from bench.devices.electrolyzer.relaxation import electrolyzer_part
from bench.devices.electrolyzer.size import size_notes
from bench.devices.electrolyzer.validity import RangeWatch
from bench.devices.tank.line import line_of
from bench.scenario.faults.modbus import PlcRestart
from bench.scenario.faults.parameters import with_wrong_parameters
from plc_emulator.electrolyzer import Electrolyzer as Emulator
from plc_emulator.electrolyzer import Second
from plc_emulator.parameters import ValidRange
from plc_emulator.physics.back_pressure import current_share
from plc_emulator.physics.tank import pressure_bar
from plc_emulator.tables import LOG_S

if TYPE_CHECKING:
    from bench.devices.fmu.simulation import Simulation

_WEAR_STEP_S = 60  # so often, the stacks take on the wear that they have gathered, and the tank's pressure


class Electrolyzer(Device):
    """It draws AC power and feeds the hydrogen line. A driver stands for the emulator or for the real device."""

    default_name = "electrolyzer"
    summed_kpis = ("overload_cutoffs", "starts", "setpoint_travel_kw", "h2_made_kwh", "wear_cost_eur")
    check_labels = labels.CHECKS
    kpi_labels = labels.KPIS

    def __init__(self, setup: ElectrolyzerSetup) -> None:
        super().__init__()
        self.setup = setup
        self.emulated = setup.real.address is None
        self.notes = size_notes(setup)
        self._power = Port.sink(POWER, signal="power_ac_kw")
        self._hydrogen = Port.source(HYDROGEN, signal="h2_kw")
        self.ports = (self._power, self._hydrogen)
        self._records_stacks = True
        self._range = RangeWatch(setup.plant.valid) if setup.plant.valid != ValidRange() and self.emulated else None
        self._connected = False
        self._simulation: Simulation | None = None  # of the FMU that stands for its stacks, if one does

    def signals(self) -> Sequence[Signal]:
        return display.signals(self.setup.plant.stacks, self._records_stacks)

    def record_less(self) -> None:
        self._records_stacks = False

    def kpi_meanings(self) -> Mapping[str, str]:
        return KPIS | wear.KPIS

    def panels(self) -> Sequence[Panel]:
        of_stacks = display.stack_panels(self.setup) if self._records_stacks else ()
        return (display.power_panel(self.setup), *of_stacks, display.gas_panel(self.setup))

    def symbols(self) -> Sequence[Symbol]:
        return (display.symbol(self.setup.plant.stacks, self._records_stacks),)

    def faults(self) -> Catalogue:
        return catalogue(self.setup)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        return electrolyzer_briefing(self.setup)

    def playback(self) -> Playback:
        return electrolyzer_playback(self.setup)

    def hard_cases(self, draw: Random) -> Sequence[Case]:
        setup = self.setup
        plant = setup.plant
        hot = {f"{setup.initial_table}.temperature_c": min(max(setup.limit_c - draw.randint(5, 12), 0), 100)}
        own = {"device": self.name}
        cases: list[Case] = [
            hot | {"faults.cooling_pump_failure": {"kind": "cooling_pump_failure", **own}},
            {"faults.stack_aged": {"kind": "stack_aged", "stack": draw.randint(1, plant.stacks), "loss": 0.2, **own}},
            {"faults.sensor_stuck": {"kind": "sensor_stuck", "sensor": self.qualified("*")}},
        ]
        if setup.fmu.model:
            cases = [case for case in cases if "faults.stack_aged" not in case]
        if plant.overload.enabled:
            counted = {f"{setup.initial_table}.overload_ah": plant.overload.limit_ah * draw.choice((0.5, 0.8, 0.95))}
            dropout = {"kind": "sensor_dropout", "sensor": self.qualified("stack*_current_a")}
            cases += [counted, counted | {"faults.sensor_dropout": dropout}]
        return cases

    @property
    def latest(self) -> Second:
        """The truth about the last second."""
        return self._driver.latest

    @property
    def is_working(self) -> bool:
        """Whether it takes power, or has a setpoint, at this moment."""
        return self._driver.is_working

    def connect(self, mode: RunMode) -> None:
        self._line = line_of(self._hydrogen)
        self._driver: Driver = self._choose_driver(mode)
        self._connected = True
        unit = self._driver.unit
        self.units = (unit,)
        self.setpoints = [(unit.unit_id, self._driver.due)] if self._driver.due else []
        self._checks = ElectrolyzerChecks(self.setup, self.latest, self._driver.hidden)
        self._cycling = CyclingWatch(self.setup.plant.cycling, self.setup.plant.nominal_kw)
        self._wear = self.setup.new_wear()
        self._time_s = 0
        self._before = self.latest
        unknown = self._driver.unknown_flags
        self._unknown_places = [place for place, signal in enumerate(self.signals()) if signal.name in unknown]

    def _choose_driver(self, mode: RunMode) -> Driver:
        setup = self.setup
        if not self.emulated:
            from bench.devices.electrolyzer.real import RealDriver  # its clients are slow to import

            return RealDriver(setup, self._line, mode)
        emulator = self._new_emulator(mode)
        if setup.interface:
            return ProfileDriver(setup, setup.interface, emulator, mode)
        return EmulatedDriver(setup, emulator)

    def _new_emulator(self, mode: RunMode) -> Emulator:
        setup = self.setup
        if setup.fmu.model is None:
            return Emulator(setup.plant, self._line.pool, setup.initial, LOG_S)
        from bench.devices.electrolyzer.fmu_stacks import FmuStacks  # only such a run needs it

        stacks = FmuStacks(setup, mode)
        self._simulation = stacks.simulation
        emulator = stacks.behind_our_plc(self._line.pool)
        self.notes += stacks.notes(max(emulator.temperatures_c))
        return emulator

    def controller_io(self) -> Sequence[ControllerIo]:
        from bench.devices.electrolyzer.controller_io import electrolyzer_io  # its clients are slow to import

        return [electrolyzer_io(self.setup, on_a_site=bool(self.name))]

    def step(self, time_s: int) -> None:
        if self.emulated and time_s % _WEAR_STEP_S == 0:
            self._take_on_wear_and_pressure()
        self._power.kw, self._hydrogen.kw = self._driver.produce()

    def _take_on_wear_and_pressure(self) -> None:
        """Both raise the voltage, so that a stack draws less current at equal power."""
        emulator = self._emulation.emulator
        health = self._wear.health()
        if self.setup.line:
            tank = self._line.pool.parameters
            tank_bar = pressure_bar(tank, self._line.stored_kwh)
            share = current_share(self.setup.plant, tank, tank_bar)
            health = tuple(share * each for each in health)
            emulator.gas.set_pressure(tank_bar / tank.full_bar)
        emulator.wear_to(health)

    def settle(self) -> None:
        now = self._driver.finish(self._hydrogen.kw, self._line.served_kw)
        self._hydrogen.blocked = "the tank was full, and the PLC had to stop production" if now.tank_blocked else None

    def observe(self, time_s: int) -> list[float]:
        now = self._driver.latest
        voltages_v = self._driver.voltages_v()
        self._time_s = time_s + 1
        self._checks.observe(time_s, now)
        self._cycling.observe(time_s, now)
        self._wear.step(voltages_v if self.emulated else wear.under_load(self.setup.plant, voltages_v, now.currents_a))
        for kind, text in display.plc_events(self._before, now):
            self.events.append(Event(time_s, kind, text))
        self._before = now
        if self._range:
            self._range.observe(now)

        values = display.signal_values(now, voltages_v, self._records_stacks)
        for place in self._unknown_places:
            values[place] = math.nan
        return values

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        emulator = self._emulation.emulator
        emulator.plant = with_wrong_parameters(self.setup.plant, self.setup.table, active)
        emulator.suffer(damage_from(active, self.setup.plant.stacks))
        if isinstance(begun, PlcRestart):
            self._cycling.excuse()
            self._emulation.restart()

    def true_readings(self) -> Mapping[str, float]:
        return self._emulation.unit.true_readings()

    def distort_readings(self, distortion: Distortion) -> None:
        self._emulation.unit.distort = distortion

    @property
    def _emulation(self) -> EmulatedDriver:
        assert isinstance(self._driver, EmulatedDriver), "faults need a wholly emulated plant"
        return self._driver

    def make_safe(self) -> None:
        """The run is over, so it also says where the model was left."""
        self.notes += self._driver.make_safe()
        if self._range:
            self.notes += self._range.notes(self.name or self.setup.table)
            self._range = None
        if self._simulation:
            self._simulation.require_working()

    def at_rest(self) -> bool:
        """The bench does not wait for a real one."""
        return not self.emulated or (self.latest.power_dc_kw == 0 and self.latest.setpoint_kw == 0)

    def close(self) -> None:
        if self._simulation:
            self._simulation.close()
        if self._connected:
            self._driver.close()

    def checks(self) -> Sequence[CheckResult]:
        return [*self._checks.results(), *self._driver.checks()]

    def cautions(self, time_s: int) -> Sequence[CheckResult]:
        return [self._cycling.result(), *self._driver.cautions(time_s)]

    def kpis(self) -> Mapping[str, float]:
        """A real device that hides a voltage or a current has no figures for wear."""
        is_known = not math.isnan(sum(self._driver.voltages_v()) + sum(self.latest.currents_a))
        return self._checks.kpis() | (wear.wear_kpis(self.setup, self._wear, self._time_s) if is_known else {})

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        if self.setup.fmu.model:
            raise NoBound("the physics of an FMU are not known")
        return [electrolyzer_part(self.setup, scope, 1e6 * max(self._wear.gained_v()))]

    def later_cost_eur(self) -> float:
        return wear.wear_cost_eur(self.setup, self._wear)
