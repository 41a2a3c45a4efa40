"""The rule of taking turns, on a site."""

from bench.core.fields import key
from bench.devices.kinds import DeviceKeys, DeviceKind, Place
from bench.devices.turns.device import TakingTurns


class PairKeys(DeviceKeys):
    """The table of a rule about one electrolyzer and one fuel cell. It stands below the tables of both."""

    electrolyzer: str | None = key(None, "The electrolyzer's name, if the site has several")
    fuel_cell: str | None = key(None, "The fuel cell's name, likewise")


def _build(keys: PairKeys, place: Place) -> TakingTurns:
    return TakingTurns(place.one("electrolyzer", keys.electrolyzer), place.one("fuel_cell", keys.fuel_cell))


KIND = DeviceKind(PairKeys, _build)
