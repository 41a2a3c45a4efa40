"""What follows from an electrolyzer's size: the registers that it needs, and what the user is told."""

import math

from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from plc_emulator import tables
from plc_emulator.modbus.point import Point
from plc_emulator.parameters import ElectrolyzerParameters

_PAPER = ElectrolyzerParameters()
_TABLE = tables.electrolyzer()
_SETPOINT = _TABLE["power_setpoint_kw"]
_WIDE_SETPOINT = _TABLE["power_setpoint_kw_wide"]


def needs_wide_registers(parameters: ElectrolyzerParameters) -> bool:
    """Whether it is not the size that the registers at the low addresses were made for."""
    return parameters.is_scaled or not _SETPOINT.fits(parameters.max_kw)


def setpoint_register(parameters: ElectrolyzerParameters) -> Point:
    """The one that holds all of its range, finely enough."""
    return _WIDE_SETPOINT if needs_wide_registers(parameters) else _SETPOINT


def size_notes(setup: ElectrolyzerSetup) -> list[str]:
    """Says which values are scaled and so assumed, and which a user might wrongly take for scaled."""
    parameters = setup.parameters
    table = setup.table
    notes = []
    if parameters.is_scaled and (setup.interface or parameters.valid.max_kw is not None):
        file = "profile" if setup.interface else "fitted file"
        notes.append(f"{table}: what its {file} does not give was scaled from the paper's size, and is assumed.")
    elif parameters.is_scaled:
        stacks = f"{parameters.stacks} stacks" if parameters.stacks > 1 else "1 stack"
        note = (
            f"{table}: its curves, heat, cooling, auxiliaries, ramp and overload limit were scaled to "
            f"{parameters.nominal_kw:g} kW in {stacks}, from the paper's 100 kW in 4. "
            "They are assumed, not measured."
        )
        if given := _given_in_place_of_scaled(parameters):
            note += f" These were given, and stand as they are: {', '.join(given)}."
        notes.append(note)
    if _has_curves_of_another_size(parameters):
        notes.append(
            f"{table}.stack.nominal_kw is {parameters.stack.nominal_kw:g}, but the curves and the cooling are not "
            f"scaled with it. To scale them, set {table}.nominal_kw in its place."
        )
    is_large = (
        not _TABLE["power_ac_kw"].fits(parameters.ac.slope * parameters.max_kw + parameters.ac.auxiliary_kw)
        or parameters.stacks > 4
    )
    if is_large and not setup.served:
        notes.append(
            f"{table}: the registers at the low addresses hold only four stacks and 655 kW. Use the wide ones, "
            f"from holding register {_WIDE_SETPOINT.address} and input register {_TABLE['time_s_wide'].address}."
        )
    return notes


def _given_in_place_of_scaled(parameters: ElectrolyzerParameters) -> list[str]:
    return [
        f"{table}.{name}"
        for table, values in ElectrolyzerParameters.scaled_defaults(parameters.scale).items()
        for name, scaled in values.items()
        if isinstance(scaled, float) and not math.isclose(getattr(getattr(parameters, table), name), scaled)
    ]


def _has_curves_of_another_size(parameters: ElectrolyzerParameters) -> bool:
    resized_stack = parameters.size_kw is None and parameters.stack.nominal_kw != _PAPER.stack.nominal_kw
    return resized_stack and parameters.physics == "fitted" and parameters.current == _PAPER.current
