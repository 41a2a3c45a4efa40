"""One column of a file as a series over time."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from bench.core.errors import BadInput
from bench.inputs.sheet import Column, Floats, Mask, Options, Places, Sheet


class ColumnMissing(BadInput):
    """No column of the table can be the quantity."""


@dataclass
class Reading:
    """Oldest first. A value is NaN where the file has none."""

    sheet: Sheet
    options: Options
    column: Column
    seconds: Floats
    values: Floats
    rows: Places
    clock: str  # as in a Timeline
    zone: tzinfo
    notes: list[str]
    factor: float = 1.0  # by which the file's unit was converted
    needs_rate: bool = False  # whether it is a price in another currency
    from_energy: bool = False  # whether its power was worked out from energy

    @property
    def known(self) -> tuple[Floats, Floats]:
        """The times and the values, without the missing ones."""
        there = ~np.isnan(self.values)
        return self.seconds[there], self.values[there]

    def error(self, place: int, problem: str) -> BadInput:
        """An error that names the line of that value."""
        return self.sheet.error(int(self.rows[place]), problem)

    def keep(self, places: Places | Mask | slice) -> None:
        """Keep only these values, in this order."""
        self.seconds = self.seconds[places]
        self.values = self.values[places]
        self.rows = self.rows[places]
