"""The kind `electrolyzer`."""

from mpc.devices.electrolyzer.bound import add_bound
from mpc.devices.electrolyzer.device import Electrolyzer

KIND = Electrolyzer
__all__ = ["KIND", "add_bound"]
