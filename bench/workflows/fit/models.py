"""The models that `fit` knows, and the devices that each can start from."""

from dataclasses import replace

from bench.core.errors import BadInput
from bench.plants.scenario import PlacedDevice, SiteScenario
from bench.workflows.fit.api import Equipment
from bench.workflows.fit.electrolyzer import ELECTROLYZER
from bench.workflows.fit.fuel_cell import FUEL_CELL

MODELS = {
    **{name: replace(ELECTROLYZER, steps={name: step}) for name, step in ELECTROLYZER.steps.items()},
    "electrolyzer": ELECTROLYZER,
    "fuel-cell": FUEL_CELL,
}
SIMPLEST_PLANTS = {"electrolyzer": "station", "fuel_cell": "hybrid"}  # that have each kind of device


def device_for(name: str, scenario: SiteScenario, origin: str) -> PlacedDevice:
    """The device that the model is fitted for. Raises BadInput, which begins with `origin`, unless there is one."""
    kind = MODELS[name].kind
    devices = scenario.placed_devices(kind)
    if len(devices) != 1:
        cause = f"It needs exactly one device of the kind {kind}, and there are {len(devices)}"
        raise BadInput(f"{origin}: the {scenario.plant} has no model {name}. {cause}.")
    return devices[0]


def equipment_of(device: PlacedDevice) -> Equipment:
    """That device's values, with the synthetic day that goes with them."""
    keys = device.keys
    synthetic = device.place.scenario.synthetic
    if keys.kind == "fuel_cell":
        return Equipment(fuel_cell=keys.module, synthetic=synthetic)
    return Equipment(electrolyzer=keys, thermal_model=keys.thermal_model, synthetic=synthetic)


def is_the_papers(equipment: Equipment) -> bool:
    """Whether the electrolyzer has the paper's four stacks and its straight lines."""
    return not equipment.electrolyzer.is_scaled and equipment.electrolyzer.physics != "polarisation"
