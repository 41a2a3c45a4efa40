"""A tank on a site."""

from bench.devices.kinds import DeviceKind, Place
from bench.devices.tank.device import Tank
from bench.devices.tank.keys import TankKeys
from bench.devices.tank.pressure import PressureTank


def _build(keys: TankKeys, place: Place) -> Tank:
    if not keys.volume_m3:
        return Tank(keys, place)
    tank = PressureTank(keys, place)
    if keys.initial_bar is not None:
        tank.initial_bar_key = place.key("initial_bar")
    return tank


KIND = DeviceKind(TankKeys, _build)
