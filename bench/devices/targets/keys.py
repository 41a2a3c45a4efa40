"""The keys of the targets."""

from bench.devices.turns.kind import PairKeys
from plc_emulator.parameters import assumed, pem_paper


class TargetKeys(PairKeys):
    """What an electrolyzer and a fuel cell must do in the run."""

    make_kwh: float = pem_paper(542.0, "Hydrogen to make: 5 m³ at 40 bar and 25 °C", ge=0)
    use_kwh: float = pem_paper(542.0, "Hydrogen to use", ge=0)
    tolerance: float = assumed(0.02, "Share by which either may be missed", ge=0, le=1)
