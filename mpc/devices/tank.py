"""The kind `tank`. All tanks of a site act as one store."""

from collections.abc import Mapping
from typing import Any

from mpc.bound.balances import BoundBalances
from mpc.device import Device
from mpc.rating import Rating
from mpc.site import Site


class Tank(Device):
    """It takes no command. The hydrogen balance observes, plans and limits the content of all tanks together."""

    def __init__(self, site: Site, name: str, entry: dict[str, Any]) -> None:
        super().__init__(site, name, entry)
        self.rating = Rating(
            capacity_kwh=entry["limits"]["tank_kwh"],
            initial_kwh=entry["initial"]["tank_kwh"],
            reserve_kwh=entry["objective"]["reserve_kwh"],
        )


KIND = Tank


def add_bound(block: Any, balances: BoundBalances, part: Mapping[str, float], count: int) -> None:
    """Add `count` equal tanks to the bound's store."""
    balances.capacity_kwh += count * part["capacity_kwh"]
    balances.start_kwh += count * part["initial_kwh"]
    balances.refill_kwh += count * part["restart_band_kwh"]
    balances.stored_eur_per_kwh = max(balances.stored_eur_per_kwh, part["eur_per_kwh"])
