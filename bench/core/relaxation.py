"""How a device describes itself for the lower bound behind `regret_eur`. No controller is told any of it."""

from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.core.series import Inputs

Part = dict[str, Any]  # a table that fits into JSON, with a `kind` that the bound's program knows


class NoBound(Exception):
    """No bound is known to hold. The message says why, as a clause."""


@dataclass(frozen=True)
class BoundScope:
    """The runs for which the bound must hold: all that pass, with these inputs and this duration."""

    inputs: Inputs
    duration_s: int
    is_enforced: Callable[[str], bool]  # whether the check or caution of that name can fail the run

    def require(self, *checks: str) -> None:
        """Raises NoBound if a run can pass without one of these."""
        for name in checks:
            if not self.is_enforced(name):
                raise NoBound(f"the bound rests on {name}, which is waived")

    def series(self, name: str) -> dict[str, str]:
        """The changes of an input series over the run, as two arrays of doubles in Base64, which keeps a year small."""
        series = self.inputs.series[name].clipped(self.duration_s)
        changes = np.insert(np.diff(series.values) != 0, 0, True)
        arrays = {"times_s": series.times_s[changes], "values": series.values[changes]}
        return {key: b64encode(array.astype(float).tobytes()).decode() for key, array in arrays.items()}
