"""An electrolyzer on a site."""

from bench.devices.electrolyzer import hazards, wear_hazards
from bench.devices.electrolyzer.device import Electrolyzer
from bench.devices.electrolyzer.fmu_stacks import FmuElectrolyzer
from bench.devices.electrolyzer.keys import ElectrolyzerKeys, ElectrolyzerSetup
from bench.devices.kinds import DeviceKind, Place


def _build(keys: ElectrolyzerKeys, place: Place) -> Electrolyzer:
    setup = ElectrolyzerSetup(keys, place)
    if keys.is_external:
        from bench.devices.electrolyzer.real import RealElectrolyzer  # its clients are slow to import

        return RealElectrolyzer(setup)
    return FmuElectrolyzer(setup) if keys.fmu.model else Electrolyzer(setup)


KIND = DeviceKind(ElectrolyzerKeys, _build, hazards=(*hazards.HAZARDS, *wear_hazards.HAZARDS))
