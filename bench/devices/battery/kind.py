"""A battery on a site, behind an inverter that is a Modbus unit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bench.core.compiled.steps import Number, field, fields, record_of
from bench.core.compiled_device import Probes
from bench.core.controller_io import ControllerIo, TableIo
from bench.core.errors import BadInput
from bench.core.faults import Catalogue
from bench.core.judge import Seconds
from bench.core.mode import RunMode
from bench.core.playback import Playback, writes
from bench.core.relaxation import BoundScope, NoBound, Part
from bench.core.series import Inputs
from bench.devices.battery.cautions import MoveWatch
from bench.devices.battery.device import Battery
from bench.devices.battery.hazards import HAZARDS
from bench.devices.battery.keys import BatteryKeys
from bench.devices.grid.market import PRICE, stored_eur_per_kwh
from bench.devices.kinds import DeviceKind, Place
from bench.devices.shared_checks import declare_watchdog
from bench.scenario.faults.modbus import UNIT_KINDS
from plc_emulator import tables
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.served.battery import ServedBattery

_TABLE = tables.load("battery")
BATTERY_SETPOINT = _TABLE["battery_cmd_kw"]


class SiteBattery(Battery):
    """It rests until a controller writes a setpoint, so a controller that does not know it may leave it alone."""

    def __init__(self, keys: BatteryKeys, place: Place) -> None:
        super().__init__(keys, place)
        self.emulator.watchdog.timeout_s = keys.watchdog_s
        self._unit = TableUnit(_TABLE, ServedBattery(self.emulator), place.unit_id)
        self.units = (self._unit,)
        self.optional_setpoints = ((place.unit_id, BATTERY_SETPOINT.name),)
        declare_watchdog(self.judge)
        MoveWatch(self.judge, keys.cycling, self._nominal.max_kw, _demand_kw)

    def faults(self) -> Catalogue:
        own = super().faults()
        return replace(own, kinds=(*UNIT_KINDS, *own.kinds), sensors=_TABLE.sensors)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        keys = self._keys
        return {
            "limits": {
                "capacity_kwh": keys.capacity_kwh,
                "power_kw": self._nominal.max_kw,
                "min_soc": keys.min_soc,
                "max_soc": keys.max_soc,
                "watchdog_s": keys.watchdog_s,
            },
            "cycling": keys.cycling.model_dump(),
            "model": keys.losses.model_dump(),
            "initial": {"soc": keys.initial_soc},
            "objective": {"stored_eur_per_kwh": self._value_eur_per_kwh(inputs)},
        }

    def controller_io(self) -> Sequence[ControllerIo]:
        most_kw = self._nominal.max_kw
        return [TableIo(self._unit.unit_id, _TABLE, {BATTERY_SETPOINT.name: (-most_kw, most_kw)})]

    def playback(self) -> Playback:
        name = BATTERY_SETPOINT.name
        own = super().playback()
        return replace(
            own,
            commands={name: self._nominal.max_kw},
            signed=(name,),
            wire=lambda commanded, scenario: writes(
                self._unit.unit_id, BATTERY_SETPOINT, commanded.get(name), scenario
            ),
            tolerances={**own.tolerances, "kW": 0.03 * self._nominal.max_kw},
        )

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._eur_per_kwh = self._value_eur_per_kwh(inputs)

    def probes(self) -> Probes:
        """For its cautions, also the flows of its bus, the power of all batteries on that, and any price."""
        bus = self.ports[0].bus.record
        batteries = [field(each.emulator, "out_kw") for each in self._place.find("battery").values() if not each.bus]
        grid = self._place.find("grid").get("grid")
        return {
            **super().probes(),
            **fields(bus, "load_kw", grid_kw="slack_kw"),
            **fields(bus.flows, "offered_kw"),
            "batteries_kw": batteries,
            "price": field(grid.grid, PRICE) if grid else record_of(Number()),
        }

    def at_rest(self) -> bool:
        return not self.emulator.out_kw

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        keys = self._keys
        if keys.losses.peukert != 1:
            raise NoBound("none is known for a battery with Peukert's law")
        part = {
            "kind": "battery",
            "power_kw": self._nominal.max_kw,
            "initial_kwh": keys.initial_soc * keys.capacity_kwh,
            "least_kwh": keys.min_soc * keys.capacity_kwh,
            "most_kwh": keys.max_soc * keys.capacity_kwh,
            "eur_per_kwh": self._eur_per_kwh,
        }
        return [part | keys.losses.model_dump(exclude={"peukert"})]

    def cost_eur(self) -> float:
        return -self._eur_per_kwh * self.stored_kwh

    def _value_eur_per_kwh(self, inputs: Inputs) -> float:
        """What a stored kWh would save at the run's mean price."""
        return stored_eur_per_kwh(self._place.scenario, inputs) * self._keys.losses.discharge_efficiency


def _demand_kw(s: Seconds) -> Any:
    return s.load_kw - s.offered_kw + sum(s.batteries_kw)


def _build(keys: BatteryKeys, place: Place) -> Battery:
    if keys.has_inverter:
        return SiteBattery(keys, place)
    if not place.scenario.placed_devices("off_grid_bus"):
        raise BadInput(f'{place.key("control")}: "{keys.control}" needs a device with kind = "off_grid_bus".')
    if keys.control == "slack" and place.scenario.has("grid"):
        raise BadInput(f'{place.key("control")}: the grid balances this site, so a battery cannot. Use "bus".')
    return Battery(keys, place)


KIND = DeviceKind(BatteryKeys, _build, buses=lambda battery: [battery.bus] if battery.bus else [], hazards=HAZARDS)
