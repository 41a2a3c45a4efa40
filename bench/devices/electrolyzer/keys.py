"""The keys that an electrolyzer has beside those of its physics."""

from dataclasses import dataclass, field
from typing import Any, Self

from pydantic import model_validator

from bench.core.fields import Conflict, key
from bench.devices.fmu.keys import FmuKeys, Variable, VariableInUnit
from bench.scenario.equipment import ExternalModbusDevice
from plc_emulator.devices.electrolyzer import Electrolyzer, new_electrolyzer
from plc_emulator.parameters import ElectrolyzerStart, Gas, Parameters, Silyzer, Tank, Wear, paper
from plc_emulator.physics.back_pressure import current_share
from plc_emulator.physics.gas import Crossover, crossover_of, least_load
from plc_emulator.physics.stacks import stack_power_kw
from plc_emulator.physics.wear import worn_health
from plc_emulator.profile.interface import Interface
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


class ProfiledElectrolyzer(Silyzer):
    """An electrolyzer that may be a vendor's. The loader has put what its profile says into these keys."""

    profile: str | None = key(None, "A [device profile](profiles.md): a shipped name, or a path")
    interface: dict[str, Any] = key({}, "The registers of that profile, which are served in place of ours")
    fmu: StackFmu = StackFmu()

    @model_validator(mode="after")
    def _fits_its_interface(self) -> Self:
        if self.interface:
            verify(self.interface, self)
        return self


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


@dataclass(frozen=True)
class ElectrolyzerSetup:
    """One electrolyzer, as a plant gathers it from the scenario."""

    plant: Silyzer
    initial: ElectrolyzerStart
    limit_c: float
    table: str = "electrolyzer"  # the dotted key of `plant`
    initial_table: str = "initial"
    unit_id: int = 1
    thermal_model: LinearThermalModel = field(default_factory=LinearThermalModel)
    interface: Interface | None = None  # a vendor's, in place of our register map
    profile: str = ""  # where that is from, for messages
    tank: Tank | None = None  # if it is the electrolyzer's own, whose content its pressure shows
    line: Tank | None = None  # the tank whose pressure acts on the stacks, if one does
    wear: Wear = field(default_factory=Wear)
    real: ExternalModbusDevice = field(default_factory=ExternalModbusDevice)
    real_table: str = "external.electrolyzer"  # the dotted key of `real`
    fmu: StackFmu = field(default_factory=StackFmu)

    @property
    def served(self) -> Interface | None:
        """The vendor's interface, if that is what controllers see. A real device is shown behind our own map."""
        return None if self.real.address else self.interface

    @property
    def stops_at_zero(self) -> bool:
        """Whether its setpoint cannot be zero, so that it must be stopped to rest."""
        interface = self.interface
        return interface is not None and bool(interface.setpoint) and not Setpoint(interface, self.plant).can_be_zero

    def power_range_kw(self, tank_bar: float | None = None) -> tuple[float, float]:
        """The minimum load and the highest setpoint, which hold for cold and for warm stacks.

        Where the tank's pressure acts on them, the minimum load is for `tank_bar`, or else for a full tank.
        """
        plant = self.plant
        least_kw = 0.0
        most_kw = plant.max_kw
        if self.interface and self.interface.setpoint:
            least_kw, most_kw = Setpoint(self.interface, plant).sure_range_kw()
        crossover = self._crossover()
        health = self.health()
        if self.line:
            tank_bar = self.line.full_bar if tank_bar is None else tank_bar
            crossover.pressure_share = tank_bar / self.line.full_bar
            health *= current_share(plant, self.line, tank_bar)
        current_a = least_load(crossover) * plant.stack.nominal_a / health
        stack_kw = stack_power_kw(plant, current_a, min(self.initial.temperature_c, plant.thermal.air_c))
        pure_kw = stack_kw * (1 if plant.distribution.staged else plant.stacks) if current_a else 0.0
        return min(max(least_kw, round(pure_kw, 6)), most_kw), most_kw

    def health(self, more_wear_uv: float = 0.0) -> float:
        """The share of a new stack's current that its stacks have at time 0, or after that much more wear."""
        return worn_health(self.wear, self.plant, (self.initial.wear_uv + more_wear_uv) / 1e6)

    def new_emulator(self, initial: ElectrolyzerStart | None = None) -> Electrolyzer:
        """The emulator at time 0, in the scenario's state or else in that one."""
        return new_electrolyzer(self.plant, initial or self.initial, self.wear, self._crossover())

    def _crossover(self) -> Crossover:
        """Unless the scenario says how much hydrogen crosses, a vendor's minimum load is safe.

        Where the tank's pressure acts on the stacks, the gas is at that of a full tank.
        """
        plant = self.plant
        safe_load = 0.0
        if self.interface and self.interface.setpoint and plant.gas == Gas():
            safe_load = Setpoint(self.interface, plant).least_load()
        gas = plant.gas.model_copy(update={"pressure_bar": self.line.full_bar}) if self.line else plant.gas
        return crossover_of(gas, safe_load)


def require_counter_within_limit(plant: Silyzer, initial: ElectrolyzerStart) -> None:
    """Raises Conflict."""
    limit_ah = plant.overload.limit_ah
    if initial.overload_ah > limit_ah:
        problem = f"keep initial.overload_ah within overload.limit_ah ({limit_ah:g})"
        raise Conflict(problem, "initial.overload_ah", "overload.limit_ah")
    if initial.overload_ah and not plant.overload.enabled:
        problem = "without overload there is no counter: leave initial.overload_ah out"
        raise Conflict(problem, "initial.overload_ah", "overload.enabled")
