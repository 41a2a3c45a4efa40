"""An electrolyzer on a site."""

from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from bench.core.errors import BadInput
from bench.core.fields import Conflict, File, key
from bench.devices.electrolyzer.device import Electrolyzer
from bench.devices.electrolyzer.fmu_stacks import FmuElectrolyzer
from bench.devices.electrolyzer.keys import (
    ElectrolyzerSetup,
    LinearThermalModel,
    ProfiledElectrolyzer,
    require_counter_within_limit,
)
from bench.devices.kinds import DeviceKind, ModbusDeviceKeys, Place
from bench.scenario.equipment import ExternalModbusDevice
from plc_emulator.parameters import ElectrolyzerStart, paper
from plc_emulator.profile.interface import Interface
from plc_emulator.profile.nodes import has_only_nodes


class ElectrolyzerKeys(ProfiledElectrolyzer, ModbusDeviceKeys):
    """The table of an electrolyzer."""

    temperature_limit_c: float = paper(70.0, "Highest stack temperature that passes")
    initial: ElectrolyzerStart = ElectrolyzerStart()
    thermal_model: LinearThermalModel = LinearThermalModel()
    modbus_map: File | None = key(None, "A register map to serve the emulator behind. It does the same as `profile`")
    external: ExternalModbusDevice = ExternalModbusDevice()

    @model_validator(mode="after")
    def _starts_within_its_limits(self) -> Self:
        require_counter_within_limit(self, self.initial)
        return self

    @model_validator(mode="after")
    def _is_real_or_emulated(self) -> Self:
        real = self.external
        if self.modbus_map and real.address:
            problem = "modbus_map is for the emulator; a real device's map is external.map"
            raise Conflict(problem, "modbus_map", "external.modbus", "external.map")
        if real.address and not self.interface:
            problem = "a real device needs its profile: give external.map, or the electrolyzer's profile"
            raise Conflict(problem, "external.modbus", "external.opcua", "external.map")
        if real.modbus and has_only_nodes(self.interface.get("registers")):
            problem = "its profile has OPC UA nodes and no Modbus addresses: give external.opcua instead"
            raise Conflict(problem, "external.modbus", "external.opcua")
        if real.address and self.fmu.model:
            problem = "an electrolyzer is either real or an FMU: leave one out"
            raise Conflict(problem, "fmu.model", "external.modbus", "external.opcua")
        return self

    @property
    def is_external(self) -> bool:
        """Whether it is real equipment."""
        return self.external.address is not None

    @property
    def wanted_unit_id(self) -> int | None:
        """With short names, the briefing does not tell its id. So behind a profile, it has that of the profile."""
        interface = Interface.stored(self.interface) if self.short_names and not self.is_external else None
        return self.unit_id or (interface.unit_id if interface else None)

    def watchdogs_s(self) -> Mapping[str, float]:
        return {"sequence.watchdog_s": self.sequence.watchdog_s} if self.sequence.watchdog_s else {}


def electrolyzer_setup(keys: ElectrolyzerKeys, place: Place) -> ElectrolyzerSetup:
    """Raises BadInput for a real electrolyzer that does not have a tank to itself."""
    scenario = place.scenario
    tanks = scenario.keys_of("tank")
    electrolyzers = scenario.keys_of("electrolyzer")
    if keys.is_external and (len(electrolyzers), len(tanks)) != (1, 1):
        raise BadInput(
            f"{place.key('external')}: a real electrolyzer reports the level of its own tank, so the site must have "
            f"one electrolyzer and one tank. It has {len(electrolyzers)} and {len(tanks)}."
        )
    shows_level = len(tanks) == 1 and (keys.is_external or not scenario.has("meter"))
    return ElectrolyzerSetup(
        plant=keys,
        initial=keys.initial,
        limit_c=keys.temperature_limit_c,
        table=place.key(),
        initial_table=place.key("initial"),
        unit_id=place.unit_id,
        thermal_model=keys.thermal_model,
        tank=tanks[0].physics() if shows_level else None,
        line=scenario.pressurised_tank(),
        wear=scenario.wear,
        interface=Interface.stored(keys.interface),
        profile=str(keys.external.map or keys.modbus_map or keys.profile or place.key("interface")),
        real=keys.external,
        real_table=place.key("external"),
        fmu=keys.fmu,
    )


def _build(keys: ElectrolyzerKeys, place: Place) -> Electrolyzer:
    setup = electrolyzer_setup(keys, place)
    if keys.is_external:
        from bench.devices.electrolyzer.real import RealElectrolyzer  # its clients are slow to import

        return RealElectrolyzer(setup)
    return FmuElectrolyzer(setup) if keys.fmu.model else Electrolyzer(setup)


KIND = DeviceKind(ElectrolyzerKeys, _build)
