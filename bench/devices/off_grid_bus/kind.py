"""The PLC of an off-grid bus as a device, and what it has in common with the devices on that bus."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bench.core.compiled.steps import Phase, Step, fields, record_of
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.controller_io import ControllerIo, TableIo
from bench.core.errors import BadInput
from bench.core.faults import Catalogue, DeviceFault, Fault
from bench.core.judge import Seconds
from bench.core.keys import Conflict, Duration, key
from bench.core.panels import CLEAR_RAISED, Panel, Signal, Trace
from bench.core.playback import Playback, WireCommand, writes
from bench.core.series import Inputs, Series
from bench.core.symbols import Symbol
from bench.devices.battery.device import bus_batteries
from bench.devices.kinds import DeviceKeys, DeviceKind, Place
from bench.devices.off_grid_bus import checks
from bench.devices.off_grid_bus.hazards import HAZARDS
from bench.devices.shared_checks import WATCHDOG_ALARM
from bench.scenario.faults.modbus import UNIT_KINDS, PlcRestart
from plc_emulator import tables
from plc_emulator.devices.off_grid_plc import OffGridPlc, shed_if_lacking, watch_controller, write_bus_setpoint
from plc_emulator.devices.series_flow import next_kw
from plc_emulator.logic.watchdog import Watchdog
from plc_emulator.modbus.point import Point
from plc_emulator.modbus.unit import TableUnit, Values
from plc_emulator.parameters import assumed
from plc_emulator.served.off_grid import ServedPart

_MOST_KW = 2e6
_MOST_BITS = 65535

_TABLE = tables.load("bus")
_SETPOINT = "battery_cmd_kw"
SUPPLY_KINDS = ("pv", "platform")
LOAD_KINDS = ("fleet", "water_works")  # which are there to use the supply. Each has a method `room_kw`


class UnitLost(DeviceFault):
    """An electrolyzer of a fleet, or a machine of a water works, is out of service, and says so."""

    KIND = "unit_lost"

    unit: int = key(..., "Its number, from 1", ge=1)

    def verify(self, catalogue: Catalogue, scenario: Any) -> None:
        if self.unit > (parts := self.target(catalogue).parts):
            raise Conflict(f"there are only {parts}", "unit")


class OffGridPart(CompiledDevice):
    """A device whose Modbus units each have one setpoint. A restart of the PLC zeroes those."""

    def serve(self, parts: Iterable[ServedPart]) -> None:
        """Give each of these parts its Modbus unit."""
        self._parts = list(parts)
        self.units = [TableUnit(part.table, part, part.unit_id) for part in self._parts]
        self.optional_setpoints = [(part.unit_id, _setpoint_of(part).name) for part in self._parts]

    def catalogue(self, *kinds: type[Fault], parts: int = 0) -> Catalogue:
        """The faults of its wire and its sensors, and those further kinds."""
        sensors = [name for part in self._parts for name in part.table.sensors]
        return Catalogue((*UNIT_KINDS, *kinds), sensors, parts=parts)

    def controller_io(self) -> Sequence[ControllerIo]:
        """A setpoint may always be zero."""
        return [
            TableIo(part.unit_id, part.table, {_setpoint_of(part).name: (min(part.span[0], 0.0), part.span[1])})
            for part in self._parts
        ]

    def setpoint_playback(self, scale_kw: float | None = None) -> Playback:
        """Each setpoint is the signal of its name. The tolerances suit a plant of `scale_kw`."""
        places = {_setpoint_of(part).shows: (part.unit_id, _setpoint_of(part)) for part in self._parts}

        def wire(commanded: Mapping[str, Series], scenario: Any) -> list[WireCommand]:
            return [each for name, place in places.items() for each in writes(*place, commanded.get(name), scenario)]

        tolerances = {"kW": 0.015 * scale_kw, "kWh": 0.015 * scale_kw, "Nm³/h": 0.003 * scale_kw} if scale_kw else {}
        return Playback(
            commands={name: _MOST_KW if register.unit else _MOST_BITS for name, (_, register) in places.items()},
            wire=wire,
            tolerances=tolerances,
        )

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        if isinstance(begun, PlcRestart):
            self.make_safe()

    def make_safe(self) -> None:
        for part in self._parts:
            part.command(0.0)


def _setpoint_of(part: ServedPart) -> Point:
    [[setpoint]] = part.table.blocks("holding")
    return setpoint


class BusKeys(DeviceKeys):
    """The table of an off-grid bus."""

    watchdog: Duration = assumed(1800, "Time with no write to the bus before the PLC zeroes all setpoints")
    most_wasted: float = assumed(
        0.5, "Share that may be curtailed, of the energy that the loads could take", ge=0, lt=1
    )
    most_idle: float = assumed(0.9, "Share of the usable energy that may pass while nothing runs", ge=0, lt=1)

    def watchdogs_s(self) -> Mapping[str, float]:
        return {"watchdog": self.watchdog}


class OffGridBus(OffGridPart):
    """With an ultracapacitor or a grid, the battery follows its setpoint. Without, the battery balances the bus."""

    default_name = "bus"

    def __init__(self, keys: BusKeys, place: Place) -> None:
        super().__init__()
        self._keys = keys
        self._supplies = [each for kind in SUPPLY_KINDS for each in place.find(kind).values()]
        self._loads = [each for kind in LOAD_KINDS for each in place.find(kind).values()]
        self._grids = list(place.find("grid").values())
        self._stores = bus_batteries(place)
        slacks: list[Any] = [each for each in (*self._grids, *self._stores) if each.bus]
        commanded = [each for each in self._stores if not each.bus]
        if len(slacks) != 1 or len(commanded) > 1 or not self._stores:
            raise BadInput(
                f'{place.key()}: it needs one battery with control = "bus", and the grid or a battery with '
                'control = "slack" to balance it. Without a grid, that slack alone will do.'
            )
        self._bus = slacks[0].bus.record
        self._battery = (commanded or slacks)[0].emulator
        self._ultracapacitor = slacks[0].emulator if commanded and not self._grids else None
        self._plc = record_of(OffGridPlc(Watchdog(keys.watchdog), has_buffer=bool(commanded)))
        most_kw = self._battery.storage.max_kw if commanded else 0.0
        command = partial(write_bus_setpoint, self._plc, self._battery)
        self.serve([ServedPart(_TABLE, _TABLE.unit_id, self._shown, command, (-most_kw, most_kw))])
        self.setpoints = self.optional_setpoints
        self._stored_at_start_kwh = self._stored_kwh
        self._safe_at_s = 0
        checks.declare_alarms(self.judge)
        checks.declare_energies(self.judge, self._added_kwh)
        if self._loads:
            checks.declare_supply_used(self.judge, keys.most_wasted, self._room_kw)
            checks.declare_not_idle(self.judge, keys.most_idle, self._room_kw, place.scenario.control_period)
            self.notes.append("No load ever ran, so the checks say little about the controller.")
            self.judge.watchers.append(lambda s: self.notes.clear() if s.load_kw.any() else None)

    def signals(self) -> Sequence[Signal]:
        return (
            Signal("load_kw", "kW", "Power of all loads"),
            Signal("curtailed_kw", "kW", "Curtailed power"),
            Signal("shed", "", "Loads shed", whole=True, states=CLEAR_RAISED),
            WATCHDOG_ALARM,
        )

    def panels(self) -> Sequence[Panel]:
        marked = ("power_available", "supply_used", "not_idle", "deadline_met", "commands_accepted", "no_plc_alarm")
        return (Panel("Power", "kW", (Trace("load_kw"), Trace("curtailed_kw")), checks=marked),)

    def symbols(self) -> Sequence[Symbol]:
        return (
            Symbol("Bus PLC", {"load_kw": "Loads", "curtailed_kw": "Curtailed"}, alarms=("shed", "watchdog_alarm")),
        )

    def faults(self) -> Catalogue:
        return self.catalogue()

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        peak_kw = sum(supply.peak_kw(inputs) for supply in self._supplies)
        return {"limits": {"supply_kw": peak_kw, "watchdog_s": self._keys.watchdog}, "objective": {}}

    def playback(self) -> Playback:
        """The bus is written even where the battery takes no setpoint, since that feeds the watchdog."""
        own = self.setpoint_playback()
        return replace(own, commands=own.commands if self._plc.has_buffer else {}, signed=(_SETPOINT,))

    def steps(self) -> Sequence[Step]:
        records = (self._plc, self._bus, self._battery)
        return (Step(Phase.WATCH, watch_controller, *records), Step(Phase.SHED, shed_if_lacking, *records))

    def probes(self) -> Probes:
        return (
            fields(self._plc, "load_kw", "shed")
            | fields(self._plc.watchdog, watchdog_alarm="alarm")
            | fields(self._bus, "curtailed_kw", "spare_kw")
            | fields(self._bus.flows, supply_kw="offered_kw")
            | fields(self._battery, battery_kw="out_kw", battery_cmd_kw="setpoint_kw")
        )

    def make_safe(self) -> None:
        """The battery zeroes its own setpoint, which neither feeds this watchdog nor clears an alarm."""
        self._safe_at_s = self._plc.time_s

    def at_rest(self) -> bool:
        """Nothing has inertia, so one more second shows it."""
        return self._plc.time_s > self._safe_at_s

    def _shown(self) -> Values:
        """A controller reads the supply of the second that it commands."""
        plc = self._plc
        return {name: getattr(plc, name) for name in ("time_s", "load_kw", "buffer_kw", "shed")} | {
            "supply_kw": sum(next_kw(supply.flow, plc.time_s) for supply in self._supplies),
            "curtailed_kw": self._bus.curtailed_kw,
            "battery_kw": self._battery.out_kw,
            "battery_soc": self._battery.soc,
            "buffer_soc": self._ultracapacitor.soc if self._ultracapacitor else 0.0,
            "watchdog_alarm": plc.watchdog.alarm,
            _SETPOINT: self._battery.setpoint_kw,
        }

    def _room_kw(self, s: Seconds, spare_kw: Any) -> Any:
        return sum(load.room_kw(load.history(s.first_s, s.count), spare_kw) for load in self._loads)

    def _added_kwh(self) -> float:
        return float(sum(grid.bought_kwh() for grid in self._grids)) - (self._stored_kwh - self._stored_at_start_kwh)

    @property
    def _stored_kwh(self) -> float:
        return float(sum(each.stored_kwh for each in self._stores))


KIND = DeviceKind(BusKeys, OffGridBus, most=1, hazards=HAZARDS)
