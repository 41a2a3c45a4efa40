"""A tank on a site."""

from bench.devices.kinds import DeviceKind
from bench.devices.tank.device import Tank
from bench.devices.tank.hazards import HAZARDS
from bench.devices.tank.keys import TankKeys
from bench.devices.tank.pressure import PressureTank

KIND = DeviceKind(
    TankKeys, lambda keys, place: (PressureTank if keys.volume_m3 else Tank)(keys, place), hazards=HAZARDS
)
