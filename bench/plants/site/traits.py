"""The traits of a site's electrolyzers."""

from bench.devices.electrolyzer.device import Electrolyzer
from bench.devices.electrolyzer.traits import Traits
from bench.devices.tank.device import Tank, join_tanks
from bench.plants.site.layout import site_devices
from bench.plants.site.scenario import SiteScenario


def electrolyzer_traits(scenario: SiteScenario) -> dict[str, Traits]:
    """By the device's name. Each is on all of the site's tanks together."""
    devices = site_devices(scenario)
    tanks = [device for device in devices.values() if isinstance(device, Tank)]
    return {
        name: Traits(device.setup, join_tanks(tanks).pooled)
        for name, device in devices.items()
        if isinstance(device, Electrolyzer)
    }
