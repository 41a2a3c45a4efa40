"""A fuel cell on a site: equal modules of the paper's kind, which work in unison."""

from bench.devices.fuel_cell.device import FuelCell
from bench.devices.fuel_cell.hazards import HAZARDS
from bench.devices.fuel_cell.keys import FuelCellKeys, FuelCellSetup
from bench.devices.kinds import DeviceKind, Place
from can_bus.frames import MOST_ADDRESSES


def _build(keys: FuelCellKeys, place: Place) -> FuelCell:
    setup = FuelCellSetup(keys, place)
    if keys.is_external:
        from bench.devices.fuel_cell.real import RealFuelCell  # cantools and python-can are slow to import

        return RealFuelCell(setup)
    cell = FuelCell(setup)
    if keys.nominal_kw:
        cell.notes.append(
            f"{place.key()}: it is {setup.modules:.3g} times the paper's fuel cell, which is assumed and not measured. "
            "Its frames, its current and its voltage are those of one such module."
        )
    return cell


KIND = DeviceKind(FuelCellKeys, _build, most=MOST_ADDRESSES, hazards=HAZARDS)
