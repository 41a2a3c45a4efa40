"""The kind `fuel_cell`."""

from mpc.devices.fuel_cell.bound import add_bound

__all__ = ["add_bound"]
