"""Targets for hydrogen, on a site."""

from bench.devices.demand import hydrogen
from bench.devices.kinds import DeviceKind, Place
from bench.devices.supply.device import PV_SIGNAL
from bench.devices.targets.device import Targets
from bench.devices.targets.keys import TargetKeys

_OF_PARTS = {"pv": (PV_SIGNAL,), "demand": hydrogen.SIGNALS}  # recorded as zero where the plant lacks that part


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
        [signal for part, signals in _OF_PARTS.items() if not scenario.has(part) for signal in signals],
    )


KIND = DeviceKind(TargetKeys, _build, most=1)
