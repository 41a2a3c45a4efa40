"""The commands of a site with round numbers, within the grid's limits."""

from types import SimpleNamespace

import pytest

from mpc.devices.battery import Battery
from mpc.devices.electrolyzer.device import Electrolyzer
from mpc.devices.fuel_cell.device import FuelCell
from mpc.projection.grid import keep_grid_limits
from tests.support.round_site import asking, keeping, kw, proposal

SLOPE = 1.25 * 1.002  # of an electrolyzer's AC power, with the error that the projection allows for


def about(*values):
    return pytest.approx(list(values), abs=0.01)


def limited(site, state, units_kw=(), needed_kw=None, cells_kw=(), batteries_kw=(), **kept):
    """The electrolyzers, fuel cells and batteries in one list: their setpoints, their reasons and which are on.

    `needed_kw` is what the demand needs of each electrolyzer. `stopped` has the names of those that are shut down.
    """
    asked = asking(units_kw, batteries_kw, cells_kw)
    kinds = [kind for kind in (Electrolyzer, FuelCell, Battery) if site.of_kind(kind)]
    proposals = [proposal(kind, keeping(site, **kept), state, asked) for kind in kinds]
    if needed_kw:
        proposals[0].needed_kw = kw(*needed_kw)
    keep_grid_limits(site, state, proposals)
    return SimpleNamespace(
        kw=[value for each in proposals for value in each.setpoints.kw.tolist()],
        reasons=[reason for each in proposals for reason in each.setpoints.reasons],
        on=[on for each in proposals for on in each.on],
        stopped={name for each in proposals for name in each.shut_down},
    )
