"""The keys of a grid connection."""

from bench.core.keys import key
from plc_emulator.parameters import Parameters, assumed


class GridKeys(Parameters):
    """Limits of the connection, and its tariff."""

    import_kw: float | None = key(None, "Most that may be drawn in any second; no limit if unset", ge=0)
    export_kw: float | None = key(None, "Most that may be fed in; the same as `import_kw` if unset", ge=0)
    hard_limits: bool = key(
        False, "No more power passes than those two allow. An `off_grid_bus` then sheds the loads when power lacks"
    )
    buy_eur_per_mwh: float | None = key(None, "A fixed price, unless a key under `inputs.price` is set", gt=0, le=1e6)
    sell_eur_per_mwh: float | None = key(None, "Price of what is fed in; that of `inputs.price` if unset")
    cap_selling_price: bool = key(False, "Selling never earns more than buying costs")
    export_pv: bool = key(True, "Feed in the PV power that the site does not use, or else curtail it")
    curtail_pv_at_negative_price: bool = assumed(True, "Draw power from the grid, and not from PV, while that pays")

    @property
    def most_export_kw(self) -> float | None:
        """The limit that applies, whether it was given or not."""
        return self.import_kw if self.export_kw is None else self.export_kw
