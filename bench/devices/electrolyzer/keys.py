"""The keys of an electrolyzer, and what follows from them."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from bench.core.errors import BadInput
from bench.core.keys import Conflict, File, key
from bench.devices.electrolyzer.efficiency import require_losses
from bench.devices.fmu.keys import FmuKeys, Variable, VariableInUnit
from bench.devices.kinds import ModbusDeviceKeys, Place
from bench.scenario.equipment import ExternalModbusDevice
from plc_emulator.devices.electrolyzer import Electrolyzer, new_electrolyzer
from plc_emulator.parameters import ElectrolyzerParameters, ElectrolyzerStart, Gas, Parameters, Tank, Wear, paper
from plc_emulator.physics.back_pressure import current_share
from plc_emulator.physics.gas import Crossover, crossover_of, least_load
from plc_emulator.physics.stacks import stack_power_kw
from plc_emulator.physics.wear import worn_health
from plc_emulator.profile.interface import Interface, has_only_nodes
from plc_emulator.profile.rules import verify
from plc_emulator.profile.setpoint import Setpoint

STACK_VARIABLES = {
    "power_kw": "kW",
    "valve": "1",
    "current_a": "A",
    "temperature_c": "°C",
    "h2_kw": "kW",
    "initial_temperature_c": "°C",
}


class StackFmu(FmuKeys):
    """The FMU of one stack, which takes the place of our physics if it has a `model`."""

    variables: dict[str, Variable] = key({}, "A table for each variable whose name or unit in the FMU is not ours")

    @model_validator(mode="after")
    def _maps_what_a_stack_has(self) -> Self:
        for name in (name for name in self.variables if name not in STACK_VARIABLES):
            raise Conflict(f"a stack has no {name}: choose from {', '.join(STACK_VARIABLES)}", f"variables.{name}")
        if self.model is None and (self.variables or self.start):
            raise Conflict("it has no effect unless model names the FMU's file", "variables", "start")
        return self

    def variable_for(self, name: str) -> VariableInUnit:
        """The FMU's variable for one of our names."""
        given = self.variables.get(name) or Variable(variable=name)
        return VariableInUnit(**given.model_dump(), unit=STACK_VARIABLES[name])


class LinearThermalModel(Parameters):
    """What the controllers are told about the heat."""

    decay: float = paper(
        0.9584, "The controllers' model of a minute: T⁺ = decay × T + c_per_kw × P + offset_c", gt=0, lt=1
    )
    c_per_kw: float = paper(0.0087217, "Heating in a minute, at the paper's size. The briefing has it scaled", ge=0)
    offset_c: float = paper(1.5496, "Constant term")


class Margins(Parameters):
    """How far the built-in controllers keep from each limit. They scale these from the paper's size."""

    overload_ah: float = key(1.0, "Distance that the MPC plans to keep from the cutoff", ge=0)
    temperature_c: float = key(2.0, "The same, from the temperature limit", ge=0)
    tank_kwh: float = key(2.0, "The same, from an empty and from a full tank", ge=0)
    hydrogen_kw: float = key(1.5, "Growth of the distance from an empty tank, in kWh for each hour ahead", ge=0)
    ramp_ah: float = key(
        1.5, "Charged to the counter for a fall from nominal power to none; 0 gives the paper's problem", ge=0
    )


class ElectrolyzerKeys(ElectrolyzerParameters, ModbusDeviceKeys):
    """The table of an electrolyzer. The loader has put what its profile says into these keys."""

    profile: str | None = key(None, "A [device profile](profiles.md): a shipped name, or a path")
    interface: dict[str, Any] = key({}, "The registers of that profile, which are served in place of ours")
    fmu: StackFmu = StackFmu()
    temperature_limit_c: float = paper(70.0, "Highest stack temperature that passes")
    initial: ElectrolyzerStart = ElectrolyzerStart()
    thermal_model: LinearThermalModel = LinearThermalModel()
    modbus_map: File | None = key(None, "A register map to serve the emulator behind. It does the same as `profile`")
    external: ExternalModbusDevice = ExternalModbusDevice()

    @model_validator(mode="after")
    def _fits_its_interface(self) -> Self:
        if self.interface:
            verify(self.interface, self)
        return self

    @model_validator(mode="after")
    def _starts_within_its_limits(self) -> Self:
        limit_ah = self.overload.limit_ah
        if self.initial.overload_ah > limit_ah:
            problem = f"keep initial.overload_ah within overload.limit_ah ({limit_ah:g})"
            raise Conflict(problem, "initial.overload_ah", "overload.limit_ah")
        if self.initial.overload_ah and not self.overload.enabled:
            problem = "without overload there is no counter: leave initial.overload_ah out"
            raise Conflict(problem, "initial.overload_ah", "overload.enabled")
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

    def require_losses(self) -> None:
        require_losses(self, "hydrogen" if self.physics == "fitted" else self.physics, "stack.nominal_kw")

    def watchdogs_s(self) -> Mapping[str, float]:
        return {"sequence.watchdog_s": self.sequence.watchdog_s} if self.sequence.watchdog_s else {}


class ElectrolyzerSetup:
    """What follows from an electrolyzer's keys and from its place on the site.

    Attributes:
        table: The dotted key of its table as the user sees it. `initial_table` and `real_table` are two within it.
        interface: A vendor's, in place of our register map. `profile` says where that is from.
        tank: The electrolyzer's own, whose content its pressure shows, if it has one.
        line: The tank whose pressure acts on the stacks, if one does.
    """

    def __init__(self, keys: ElectrolyzerKeys, place: Place) -> None:
        """Raises BadInput for a real electrolyzer that does not have a tank to itself."""
        scenario = place.scenario
        tanks = scenario.keys_of("tank")
        electrolyzers = scenario.keys_of("electrolyzer")
        if keys.is_external and (len(electrolyzers), len(tanks)) != (1, 1):
            raise BadInput(
                f"{place.key('external')}: a real electrolyzer reports the level of its own tank, so the site must "
                f"have one electrolyzer and one tank. It has {len(electrolyzers)} and {len(tanks)}."
            )
        shows_level = len(tanks) == 1 and (keys.is_external or not scenario.has("meter"))
        self.parameters = keys
        self.initial = keys.initial
        self.limit_c = keys.temperature_limit_c
        self.real = keys.external
        self.unit_id = place.unit_id
        self.table = place.key()
        self.initial_table = place.key("initial")
        self.real_table = place.key("external")
        self.interface = Interface.stored(keys.interface)
        self.profile = str(keys.external.map or keys.modbus_map or keys.profile or place.key("interface"))
        self.tank: Tank | None = tanks[0].physics() if shows_level else None
        self.line: Tank | None = scenario.pressurised_tank()
        self.wear: Wear = scenario.wear

    @property
    def served(self) -> Interface | None:
        """The vendor's interface, if that is what controllers see. A real device is shown behind our own map."""
        return None if self.real.address else self.interface

    @property
    def stops_at_zero(self) -> bool:
        """Whether its setpoint cannot be zero, so that it must be stopped to rest."""
        interface = self.interface
        return (
            interface is not None and bool(interface.setpoint) and not Setpoint(interface, self.parameters).can_be_zero
        )

    def power_range_kw(self, tank_bar: float | None = None) -> tuple[float, float]:
        """The minimum load and the highest setpoint, which hold for cold and for warm stacks.

        Where the tank's pressure acts on them, the minimum load is for `tank_bar`, or else for a full tank.
        """
        parameters = self.parameters
        least_kw = 0.0
        most_kw = parameters.max_kw
        if self.interface and self.interface.setpoint:
            least_kw, most_kw = Setpoint(self.interface, parameters).sure_range_kw()
        crossover = self.crossover()
        health = self.health()
        if self.line:
            tank_bar = self.line.full_bar if tank_bar is None else tank_bar
            crossover.pressure_share = tank_bar / self.line.full_bar
            health *= current_share(parameters, self.line, tank_bar)
        current_a = least_load(crossover) * parameters.stack.nominal_a / health
        stack_kw = stack_power_kw(parameters, current_a, min(self.initial.temperature_c, parameters.thermal.air_c))
        pure_kw = stack_kw * (1 if parameters.distribution.staged else parameters.stacks) if current_a else 0.0
        return min(max(least_kw, round(pure_kw, 6)), most_kw), most_kw

    def health(self, more_wear_uv: float = 0.0) -> float:
        """The share of a new stack's current that its stacks have at time 0, or after that much more wear."""
        return worn_health(self.wear, self.parameters, (self.initial.wear_uv + more_wear_uv) / 1e6)

    def new_emulator(self, initial: ElectrolyzerStart | None = None) -> Electrolyzer:
        """The emulator at time 0, in the scenario's state or else in that one."""
        return new_electrolyzer(self.parameters, initial or self.initial, self.wear, self.crossover())

    def crossover(self) -> Crossover:
        """Unless the scenario says how much hydrogen crosses, a vendor's minimum load is safe.

        Where the tank's pressure acts on the stacks, the gas is at that of a full tank.
        """
        parameters = self.parameters
        safe_load = 0.0
        if self.interface and self.interface.setpoint and parameters.gas == Gas():
            safe_load = Setpoint(self.interface, parameters).least_load()
        gas = parameters.gas.model_copy(update={"pressure_bar": self.line.full_bar}) if self.line else parameters.gas
        return crossover_of(gas, safe_load)
