"""A room on a site."""

from bench.devices.kinds import DeviceKind
from bench.devices.room.device import Room
from bench.devices.room.hazards import HAZARDS
from bench.devices.room.keys import RoomKeys
from bench.devices.room.weather import INPUT_KEYS, wanted_weather

KIND = DeviceKind(
    RoomKeys,
    Room,
    most=1,
    inputs=tuple(INPUT_KEYS.values()),
    wanted=lambda keys, place: wanted_weather(keys.weather, place.scenario.seed),
    buses=lambda room: (room.heat,),
    hazards=HAZARDS,
)
