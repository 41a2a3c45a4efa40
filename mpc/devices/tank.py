"""The kind `tank`. All tanks of a site act as one store."""

from collections.abc import Mapping
from typing import Any

from mpc.bound.balances import BoundBalances


def add_bound(block: Any, balances: BoundBalances, part: Mapping[str, float], count: int) -> None:
    """Add `count` equal tanks to the bound's store."""
    balances.capacity_kwh += count * part["capacity_kwh"]
    balances.start_kwh += count * part["initial_kwh"]
    balances.refill_kwh += count * part["restart_band_kwh"]
    balances.stored_eur_per_kwh = max(balances.stored_eur_per_kwh, part["eur_per_kwh"])
