"""The kind `fuel_cell`."""

from mpc.devices.fuel_cell.bound import add_bound
from mpc.devices.fuel_cell.device import FuelCell

KIND = FuelCell
__all__ = ["KIND", "add_bound"]
