"""What follows from an electrolyzer's size: the registers that it needs, and what the user is told."""

import math

from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from plc_emulator import tables
from plc_emulator.modbus.point import Point
from plc_emulator.parameters import Silyzer

_PAPER = Silyzer()
_TABLE = tables.electrolyzer()
_SETPOINT = _TABLE["power_setpoint_kw"]
_WIDE_SETPOINT = _TABLE["power_setpoint_kw_wide"]


def needs_wide_registers(plant: Silyzer) -> bool:
    """Whether it is not the size that the registers at the low addresses were made for."""
    return plant.is_scaled or not _SETPOINT.fits(plant.max_kw)


def setpoint_register(plant: Silyzer) -> Point:
    """The one that holds all of its range, finely enough."""
    return _WIDE_SETPOINT if needs_wide_registers(plant) else _SETPOINT


def size_notes(setup: ElectrolyzerSetup) -> list[str]:
    """Says which values are scaled and so assumed, and which a user might wrongly take for scaled."""
    plant = setup.plant
    table = setup.table
    notes = []
    if plant.is_scaled and (setup.interface or plant.valid.max_kw is not None):
        file = "profile" if setup.interface else "fitted file"
        notes.append(f"{table}: what its {file} does not give was scaled from the paper's size, and is assumed.")
    elif plant.is_scaled:
        stacks = f"{plant.stacks} stacks" if plant.stacks > 1 else "1 stack"
        note = (
            f"{table}: its curves, heat, cooling, auxiliaries, ramp and overload limit were scaled to "
            f"{plant.nominal_kw:g} kW in {stacks}, from the paper's 100 kW in 4. They are assumed, not measured."
        )
        if given := _given_in_place_of_scaled(plant):
            note += f" These were given, and stand as they are: {', '.join(given)}."
        notes.append(note)
    if _has_curves_of_another_size(plant):
        notes.append(
            f"{table}.stack.nominal_kw is {plant.stack.nominal_kw:g}, but the curves and the cooling are not scaled "
            f"with it. To scale them, set {table}.nominal_kw in its place."
        )
    is_large = not _TABLE["power_ac_kw"].fits(plant.ac.slope * plant.max_kw + plant.ac.auxiliary_kw) or plant.stacks > 4
    if is_large and not setup.served:
        notes.append(
            f"{table}: the registers at the low addresses hold only four stacks and 655 kW. Use the wide ones, "
            f"from holding register {_WIDE_SETPOINT.address} and input register {_TABLE['time_s_wide'].address}."
        )
    return notes


def _given_in_place_of_scaled(plant: Silyzer) -> list[str]:
    return [
        f"{table}.{name}"
        for table, values in Silyzer.scaled_defaults(plant.scale).items()
        for name, scaled in values.items()
        if isinstance(scaled, float) and not math.isclose(getattr(getattr(plant, table), name), scaled)
    ]


def _has_curves_of_another_size(plant: Silyzer) -> bool:
    resized_stack = plant.size_kw is None and plant.stack.nominal_kw != _PAPER.stack.nominal_kw
    return resized_stack and plant.physics == "fitted" and plant.current == _PAPER.current
