"""The keys of a grid connection."""

from bench.core.fields import key
from plc_emulator.parameters import Parameters, assumed


class GridKeys(Parameters):
    """Limits of the connection, and the price of what is sold."""

    import_kw: float | None = key(None, "Most that may be drawn in any second; no limit if unset", ge=0)
    export_kw: float | None = key(None, "Most that may be fed in; the same as `import_kw` if unset", ge=0)
    sell_eur_per_mwh: float | None = key(None, "Price of what is fed in; that of `inputs.price` if unset")
    export_pv: bool = key(True, "Feed in the PV power that the site does not use, or else curtail it")
    curtail_pv_at_negative_price: bool = assumed(True, "Draw power from the grid, and not from PV, while that pays")

    @property
    def most_export_kw(self) -> float | None:
        """The limit that applies, whether it was given or not."""
        return self.import_kw if self.export_kw is None else self.export_kw
