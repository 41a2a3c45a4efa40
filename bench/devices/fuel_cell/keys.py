"""The keys of a fuel cell and its bus."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Literal, Self

from pydantic import model_validator

from bench.core.keys import Conflict, File, key
from bench.devices.kinds import DeviceKeys, Place
from bench.scenario.equipment import CanInterface, ExternalCanDevice
from can_bus import parameters, physics
from can_bus.frames import LoadMode
from can_bus.parameters import TICK_S
from plc_emulator.parameters import Parameters, assumed, paper

_FULL_RATE_UP_TO = 10  # times real time


class CanBus(CanInterface):
    """The bus that the emulated nodes are on."""

    controller_channel: str | int | None = key(None, "The channel for a controller under `run`, if it is another")
    cycle_s: float = key(0.1, "Cycle of the status frames. Above --speed 10 it grows with the speed", ge=TICK_S)
    lockstep_cycle_s: float = key(10.0, "The same in lock-step, where a controller asks for the status", ge=TICK_S)
    steps_per_s: Literal[1, 2, 5, 10] = key(1, "Of the fuel cells and their loads. No cycle is shorter than a step")


class Operation(Parameters):
    """How the fuel cell may be used, and what that costs."""

    start_cost_eur: float = assumed(0.05, "Cost of one start of the fuel cell", ge=0)
    starts_per_day: int = paper(3, "Most starts in any 24 h that pass", ge=0)
    extra_start_cost_eur: float = assumed(5.0, "What the MPC charges itself for each start beyond those", ge=0)
    ramp_a_per_min: float = assumed(50.0, "Fastest change of current that the controllers plan", gt=0)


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
    can_map: File | None = key(
        None, "Show the fuel cell and the load to a controller behind this [map of your DBC](can.md#your-own-dbc)"
    )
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

    def require_losses(self) -> None:
        """The measure is the lower heating value, by which the tanks count. A real one is what it is."""
        module = self.module
        shares = () if self.is_external else (0.01, 0.25, 0.5, 1)
        for share, temperature_c in product(shares, (module.initial_c, module.trips.temperature_c)):
            current_a = share * self.max_a
            voltage_v = physics.steady_voltage_v(module, current_a, temperature_c)
            if voltage_v * current_a / 1000 > physics.hydrogen_use_kw(module, current_a, voltage_v):
                problem = f"at {current_a:g} A, the fuel cell would give more energy than its hydrogen holds"
                raise Conflict(problem, "module.cells", "module.polarisation", "module.detailed")

    def watchdogs_s(self) -> Mapping[str, float]:
        return {"module.trips.heartbeat_s": self.module.trips.heartbeat_s, "load.watchdog_s": self.load.watchdog_s}

    @property
    def max_a(self) -> float:
        """The highest current that both a module and its load take."""
        return min(self.module.allowed.max_a, self.load.max_a)

    @property
    def module_kw(self) -> float:
        """The DC power of one warm module at its highest current."""
        module = self.module
        return physics.steady_voltage_v(module, self.max_a, module.polarisation.hottest_c) * self.max_a / 1000


class FuelCellSetup:
    """What follows from the keys of a fuel cell and its load, and from their place on the site.

    Attributes:
        table: The dotted key of `cell` as the user sees it, as `real_table` is that of `real`.
        operation: Without it, starts are free and not limited.
        modules: Equal fuel cells that work in unison. The frames are those of one.
        reserve_kwh: Of the hydrogen line, that it cannot draw on. Where a meter records the line's balance, it trips
            before it could take more hydrogen than the line has.
        address: On the bus.
    """

    def __init__(self, keys: FuelCellKeys, place: Place) -> None:
        scenario = place.scenario
        self.keys = keys
        self.cell = keys.module
        self.load = keys.load
        self.real = keys.external
        self.limit_c = keys.temperature_limit_c
        self.can: CanBus = scenario.can
        self.table = place.key("module")
        self.real_table = place.key("external")
        self.operation = keys.operation if keys.limit_starts else None
        self.modules = keys.nominal_kw / keys.module_kw if keys.nominal_kw else keys.modules or 1
        most_kw = physics.hydrogen_use_kw(keys.module, keys.load.max_a, keys.module.polarisation.open_circuit_v)
        self.reserve_kwh = self.modules * most_kw / 3600 if scenario.has("meter") else 0.0
        self.address = place.number
        self.seed = scenario.seed + place.number
        self.built_in_load_mode = LoadMode.POWER if scenario.controller.commands_load_power else LoadMode.CURRENT

    def cycle_s(self, speed: float | None) -> float | None:
        """The plant time between the status frames of our DBC. Behind a user's DBC, they are not sent."""
        if self.keys.can_map:
            return None
        return self.can.lockstep_cycle_s if speed is None else self.can.cycle_s * math.ceil(speed / _FULL_RATE_UP_TO)
