"""The hydrogen line as a bus. Its tanks act as one, and are full together and empty together."""

from collections.abc import Mapping, Sequence
from typing import Any

from bench.core.ports import HYDROGEN, Bus, Port
from plc_emulator.devices.buses import HydrogenLine, balance_hydrogen
from plc_emulator.parameters import Tank
from plc_emulator.physics.back_pressure import DISPENSER_PIECES, dispenser_corner

_SUMMED = ("capacity_kwh", "restart_band_kwh", "dispenser_kw")


class HydrogenBus(Bus):
    """The line of these tanks.

    Attributes:
        pooled: The parameters of all tanks together.
        hidden: The checks that a real tank keeps from being judged, each with the reason.
        barred_kw: By device, the production that the active faults may bar.
        restart_kwh: The production that the start-ups after restarts of a PLC have barred.
    """

    record: HydrogenLine

    def __init__(self, tanks: Sequence[Tank], content_kwh: float) -> None:
        self.pooled = tanks[0].model_copy(update={name: sum(getattr(each, name) for each in tanks) for name in _SUMMED})
        self.hidden: Mapping[str, str] = {}
        self.barred_kw: dict[str, float] = {}
        self.restart_kwh = 0.0
        super().__init__(HYDROGEN, HydrogenLine(self.pooled, content_kwh), balance_hydrogen)

    def briefing(self) -> dict[str, Any]:
        """The dispenser's curve, if the pressure limits it."""
        if not self.pooled.pressure_effects:
            return {}
        corners = (dispenser_corner(self.pooled, number) for number in range(DISPENSER_PIECES + 1))
        return {"dispenser": dict(zip(("tank_kwh", "most_kw"), map(list, zip(*corners, strict=True)), strict=True))}


def line_of(port: Port) -> HydrogenBus:
    """The line that a hydrogen port is joined to."""
    assert isinstance(port.bus, HydrogenBus), "the plant has no tank"
    return port.bus
