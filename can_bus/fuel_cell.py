"""The fuel cell and its controller: states, the allowed current, and trips."""

import math
from dataclasses import dataclass, field

from can_bus.frames import FuelCellState, Request, Trip, is_in_use
from can_bus.load import DcLoad, tick_load
from can_bus.noise import Noise, draw_normal, seeded_noise
from can_bus.parameters import TICKS_PER_S, FuelCell
from can_bus.pem import Gases, move_gases
from can_bus.physics import (
    air_c,
    capacity_j_per_k,
    hydrogen_use_kw,
    net_kw,
    reaction_heat_w,
    resistance_k_per_w,
    stack_voltage_v,
    thermostat_w,
)


@dataclass
class FuelCellUnit:
    """The fuel cell with its own controller. `new_fuel_cell` makes one.

    A trip opens the contactor and purges like a stop, but then latches a fault.
    """

    parameters: FuelCell
    ticks_per_s: int
    temperature_c: float
    noise: Noise
    gases: Gases = field(default_factory=Gases)
    room_c: float = math.nan  # if it stands in a room, and not in the parameters' air
    commanded_cooling_w: float = 0.0
    request: Request = Request.STOP
    state: FuelCellState = FuelCellState.OFF
    trip: Trip = Trip.NONE
    allowed_a: float = 0.0
    current_a: float = 0.0
    voltage_v: float = 0.0
    net_kw: float = 0.0  # the electric power that is left after the balance of plant
    hydrogen_kw: float = 0.0
    cooling_w: float = 0.0
    loss_w: float = 0.0  # to the air
    starts: int = 0
    ticks_in_state: int = 0
    silent_ticks: int = 0
    overdrawn_ticks: int = 0


def new_fuel_cell(parameters: FuelCell, seed: int = 0, ticks_per_s: int = TICKS_PER_S) -> FuelCellUnit:
    """A fuel cell at time 0."""
    return FuelCellUnit(parameters, ticks_per_s, parameters.initial_c, seeded_noise(f"{seed}/fuel cell"))


def command_cell(cell: FuelCellUnit, request: Request) -> None:
    """Take a request, which stays in force until the next one and feeds the heartbeat."""
    cell.request = request
    cell.silent_ticks = 0


def tick_cell(cell: FuelCellUnit, load: DcLoad, supply_kwh: float) -> None:
    """Advance the fuel cell and its load by one tick. `supply_kwh` is the hydrogen that is there to use."""
    _sequence(cell, supply_kwh)
    cell.ticks_in_state += 1
    cell.silent_ticks += 1
    cell.allowed_a = _allowed_a(cell, supply_kwh) if cell.state == FuelCellState.RUNNING else 0.0
    tick_load(load, _terminal_v(cell, load.current_a))
    deliver(cell, load.current_a)


def deliver(cell: FuelCellUnit, current_a: float) -> None:
    """End a tick with the current that the load drew: update the voltage, the flows, the temperature and the gases."""
    parameters = cell.parameters
    cell.current_a = current_a
    cell.voltage_v = _terminal_v(cell, current_a)
    cell.net_kw = net_kw(parameters, current_a * cell.voltage_v / 1000, is_in_use(cell.state))
    cell.hydrogen_kw = hydrogen_use_kw(parameters, current_a, cell.voltage_v)
    _warm(cell)
    if parameters.is_detailed:
        move_gases(parameters, cell.gases, current_a, 1 / cell.ticks_per_s)
    is_overdrawn = current_a > cell.allowed_a + parameters.trips.overdraw_a
    cell.overdrawn_ticks = cell.overdrawn_ticks + 1 if is_overdrawn else 0


def _allowed_a(cell: FuelCellUnit, supply_kwh: float) -> float:
    limits = cell.parameters.allowed
    cold_a = limits.cold_a_per_k * max(limits.warm_c - cell.temperature_c, 0.0)
    hot_a = limits.hot_a_per_k * max(cell.temperature_c - limits.hot_c, 0.0)
    starved_a = limits.max_a * supply_kwh / limits.low_hydrogen_kwh
    risen_a = cell.allowed_a + limits.rise_a_per_s / cell.ticks_per_s
    return max(min(limits.max_a - (cold_a + hot_a), starved_a, risen_a), 0.0)


def _terminal_v(cell: FuelCellUnit, current_a: float) -> float:
    """The voltage that the load would see at that current. It is zero unless the fuel cell is running."""
    if cell.state != FuelCellState.RUNNING:
        return 0.0
    return stack_voltage_v(cell.parameters, cell.gases, current_a, cell.temperature_c)


def _warm(cell: FuelCellUnit) -> None:
    """capacity × dT/dt = reaction heat − cooling − loss to the air"""
    parameters = cell.parameters
    heat = parameters.heat
    tick_s = 1 / cell.ticks_per_s
    above_air_k = cell.temperature_c - (air_c(parameters) if math.isnan(cell.room_c) else cell.room_c)
    cell.cooling_w = thermostat_w(parameters, cell.temperature_c)
    if cell.commanded_cooling_w:
        cell.cooling_w = max(cell.cooling_w, min(cell.commanded_cooling_w, heat.cooling_w_per_k * above_air_k))
    cell.loss_w = above_air_k / resistance_k_per_w(parameters)
    net_w = reaction_heat_w(parameters, cell.current_a, cell.voltage_v) - cell.cooling_w - cell.loss_w
    cell.temperature_c += net_w * tick_s / capacity_j_per_k(parameters)
    if heat.noise_k_per_sqrt_s:
        cell.temperature_c += heat.noise_k_per_sqrt_s * math.sqrt(tick_s) * draw_normal(cell.noise)


def _sequence(cell: FuelCellUnit, supply_kwh: float) -> None:
    parameters = cell.parameters
    request = cell.request
    was = cell.state
    if was == FuelCellState.OFF:
        if request == Request.RUN and parameters.enabled:
            cell.starts += 1
            cell.state = FuelCellState.STARTING
    elif is_in_use(was):
        cell.trip = _reason_to_trip(cell, supply_kwh)
        if cell.trip != Trip.NONE or request == Request.STOP or request == Request.RESET:
            cell.state = FuelCellState.PURGING
        elif request == Request.KILL:
            cell.state = FuelCellState.OFF
        elif cell.ticks_in_state >= parameters.start_s * cell.ticks_per_s:
            cell.state = FuelCellState.RUNNING
    elif was == FuelCellState.PURGING:
        if request == Request.KILL or cell.ticks_in_state >= parameters.purge_s * cell.ticks_per_s:
            cell.state = FuelCellState.OFF if cell.trip == Trip.NONE else FuelCellState.FAULT
    elif request == Request.RESET and cell.temperature_c < parameters.trips.temperature_c:
        cell.trip = Trip.NONE
        cell.state = FuelCellState.OFF
    if cell.state != was:
        cell.ticks_in_state = 0


def _reason_to_trip(cell: FuelCellUnit, supply_kwh: float) -> Trip:
    trips = cell.parameters.trips
    if cell.current_a > 0 and cell.voltage_v < trips.voltage_v:
        return Trip.UNDERVOLTAGE
    if cell.overdrawn_ticks and cell.overdrawn_ticks >= trips.overdraw_s * cell.ticks_per_s:
        return Trip.OVERDRAW
    if cell.temperature_c >= trips.temperature_c:
        return Trip.OVERTEMPERATURE
    if supply_kwh <= 0:
        return Trip.NO_HYDROGEN
    if cell.silent_ticks >= trips.heartbeat_s * cell.ticks_per_s:
        return Trip.LOST_HEARTBEAT
    return Trip.NONE
