"""Targets for hydrogen, on a site."""

from bench.devices.kinds import DeviceKind, Place
from bench.devices.targets.device import Targets
from bench.devices.targets.keys import TargetKeys


def _build(keys: TargetKeys, place: Place) -> Targets:
    """What was missed has a price, unless the tanks already count it, as they do on a site with a demand."""
    scenario = place.scenario
    return Targets(
        keys,
        scenario.duration,
        place.one("electrolyzer", keys.electrolyzer),
        place.one("fuel_cell", keys.fuel_cell),
        place.one("grid"),
        (lambda inputs: 0.0) if scenario.has("demand") else scenario.hydrogen_eur_per_kwh,
    )


KIND = DeviceKind(TargetKeys, _build, most=1)
