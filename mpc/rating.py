"""What a device can do for the balances, in terms that are the same for every kind."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Rating(NamedTuple):
    """A device gives the fields that apply to it. A site's rating is the sum of those of its devices."""

    most_drawn_kw: float = 0.0
    most_fed_kw: float = 0.0
    auxiliary_kw: float = 0.0  # that it draws while it is switched on

    # One that makes hydrogen.
    power_scale: float = 0.0  # its size over that of the paper's electrolyzer
    nominal_kw: float = 0.0  # AC, beyond the auxiliaries
    warm_h2_kw: float = 0.0  # at that power
    cold_h2_kw: float = 0.0
    cold_h2_intercept_kw: float = 0.0  # where its curve, extended, meets zero power

    # One that makes power from hydrogen, when it is cold.
    firm_kw: float = 0.0
    firm_h2_kw: float = 0.0  # that it takes for that power
    kept_kwh: float = 0.0  # the content of the tanks below which it must not run

    # One that stores electricity.
    usable_kwh: float = 0.0
    storage_kw: float = 0.0
    charged_kw: float = 0.0  # that it gains while it takes `storage_kw`
    drained_kw: float = 0.0  # that it loses while it gives that

    # One that stores hydrogen.
    capacity_kwh: float = 0.0
    initial_kwh: float = 0.0
    reserve_kwh: float = 0.0  # for the end of the run


def summed(ratings: Iterable[Rating]) -> Rating:
    """The rating of those devices together."""
    return Rating(*np.sum([Rating(), *ratings], axis=0).tolist())
