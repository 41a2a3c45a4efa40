"""The kind `electrolyzer`."""

from mpc.devices.electrolyzer.bound import add_bound

__all__ = ["add_bound"]
