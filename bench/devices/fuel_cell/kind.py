"""A fuel cell on a site: equal modules of the paper's kind, which work in unison."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import model_validator

from bench.core.fields import Conflict, File, key
from bench.devices.fuel_cell.device import FuelCell
from bench.devices.fuel_cell.keys import SERVED_MAP_MEANING, FuelCellSetup, Operation
from bench.devices.kinds import DeviceKeys, DeviceKind, Place
from bench.scenario.equipment import ExternalCanDevice
from can_bus import parameters, physics
from can_bus.frames import MOST_ADDRESSES
from can_bus.states import LoadMode
from plc_emulator.parameters import assumed


class SiteTrips(parameters.Trips):
    """With a heartbeat that suits a control period of a minute."""

    heartbeat_s: float = assumed(180.0, "Time with no valid command that trips", ge=0.2)


class Module(parameters.FuelCell):
    """One module."""

    trips: SiteTrips = SiteTrips()


class SiteLoad(parameters.Load):
    """The converter that draws on one module."""

    watchdog_s: float = assumed(180.0, "Time with no valid command that opens the input", ge=0.2)


class FuelCellKeys(DeviceKeys):
    """The table of a fuel cell."""

    nominal_kw: float | None = key(
        None, "DC power at the highest current, when warm. If unset, that of one module: 14.6 kW", ge=0.1, le=100_000
    )
    modules: int | None = key(
        None, "In place of that: equal fuel cells that work in unison. The frames are those of one", ge=1, le=1000
    )
    bus: Literal["power", "sales"] = key("power", "Its power goes to the site, or is sold past the site's meter")
    temperature_limit_c: float | None = key(None, "Highest temperature that passes; not judged if unset")
    heats_room: bool = key(False, "It stands in the room and gives it all its heat, and its cooling can be commanded")
    limit_starts: bool = key(True, "Count and price its starts by the keys under `operation`")
    operation: Operation = Operation()
    module: Module = Module()
    load: SiteLoad = SiteLoad()
    can_map: File | None = key(None, SERVED_MAP_MEANING)
    external: ExternalCanDevice = ExternalCanDevice()

    @model_validator(mode="after")
    def _is_one_device(self) -> Self:
        if self.is_external and not (self.external.map or self.short_names):
            raise Conflict("a real fuel cell on a site needs external.map", "external")
        if self.nominal_kw and self.modules:
            raise Conflict("give either nominal_kw or modules", "nominal_kw", "modules")
        if self.is_external and (self.nominal_kw or self.modules):
            raise Conflict(
                "a real fuel cell is one module: give its size under module and load", "nominal_kw", "modules"
            )
        if self.heats_room and (self.is_external or self.can_map):
            raise Conflict("only an emulated fuel cell behind our own DBC can heat the room", "heats_room")
        if self.count > 1 and (self.is_external or self.can_map):
            raise Conflict("a DBC has the ids of one device: give each fuel cell a table and a map of its own", "count")
        return self

    @property
    def is_external(self) -> bool:
        """Whether it is real equipment."""
        return self.external.bus is not None

    @model_validator(mode="after")
    def _gives_power(self) -> Self:
        if self.module_kw <= 0:
            raise Conflict("a module would give no power at its highest current", "module", "load.max_a")
        return self

    def watchdogs_s(self) -> Mapping[str, float]:
        return {"module.trips.heartbeat_s": self.module.trips.heartbeat_s, "load.watchdog_s": self.load.watchdog_s}

    @property
    def module_kw(self) -> float:
        """The DC power of one warm module at its highest current."""
        module = self.module
        current_a = min(module.allowed.max_a, self.load.max_a)
        return physics.steady_voltage_v(module, current_a, module.polarisation.hottest_c) * current_a / 1000


def _build(keys: FuelCellKeys, place: Place) -> FuelCell:
    """Where a meter records the line's balance, it trips before it could take more hydrogen than the line has."""
    scenario = place.scenario
    modules = keys.nominal_kw / keys.module_kw if keys.nominal_kw else keys.modules or 1
    most_kw = physics.hydrogen_use_kw(keys.module, keys.load.max_a, keys.module.polarisation.open_circuit_v)
    one_second_kwh = modules * most_kw / 3600
    setup = FuelCellSetup(
        cell=keys.module,
        load=keys.load,
        can=scenario.can,
        seed=scenario.seed + place.number,
        table=place.key("module"),
        operation=keys.operation if keys.limit_starts else None,
        limit_c=keys.temperature_limit_c,
        modules=modules,
        nominal_kw=keys.nominal_kw or modules * keys.module_kw,
        power_bus=keys.bus,
        heats_room=keys.heats_room,
        reserve_kwh=one_second_kwh if scenario.has("meter") else 0.0,
        address=place.number,
        served_map=keys.can_map,
        real=keys.external,
        real_table=place.key("external"),
        built_in_load_mode=LoadMode.POWER if scenario.controller.commands_load_power else LoadMode.CURRENT,
    )
    if keys.is_external:
        from bench.devices.fuel_cell.real import RealFuelCell  # cantools and python-can are slow to import

        return RealFuelCell(setup)
    cell = FuelCell(setup)
    if keys.nominal_kw:
        cell.notes.append(
            f"{place.key()}: it is {modules:.3g} times the paper's fuel cell, which is assumed and not measured. "
            "Its frames, its current and its voltage are those of one such module."
        )
    return cell


KIND = DeviceKind(FuelCellKeys, _build, most=MOST_ADDRESSES)
