"""The grid's limits in every second."""

import math
from collections.abc import Sequence

import numpy as np

from mpc.projection.headroom import forecast_headroom, worst_case_headroom
from mpc.projection.proposal import Proposal, Relief
from mpc.site import Site
from mpc.state import SiteState


def keep_grid_limits(site: Site, state: SiteState, proposals: Sequence[Proposal]) -> None:
    """Move the proposals until the site's net power is within its import and export limits.

    Devices that take seconds to follow are set for the worst of the next few periods. Those that follow at once are
    set last, for the worst second of this period.
    """
    settling_periods = math.ceil((max(each.settling_s for each in proposals) + site.late_s) / site.period_s)
    ahead = worst_case_headroom(site, state, 2 + settling_periods)
    surplus_kw = ahead.least_kw - sum(each.settled_kw()[0] for each in proposals)
    swing_kw = ahead.most_kw - ahead.least_kw - sum(each.doubt_kw for each in proposals)
    for each in proposals:
        surplus_kw = each.lower_feed(surplus_kw)
        each.limit_swing(swing_kw)
        each.outlast(settling_periods)
    excess_kw = sum(each.settled_kw()[1] for each in proposals) - ahead.most_kw
    for way in Relief:
        for each in proposals:
            excess_kw = each.relieve(way, excess_kw)

    near = worst_case_headroom(site, state, 2)
    excess_kw = sum(each.moving_kw()[1] - each.spare_kw() for each in proposals) - near.most_kw
    for each in proposals:
        excess_kw = each.hold_back(excess_kw)
    least_kw, most_kw = _moving_kw(proposals)
    excess_kw = (most_kw - least_kw) - (near.most_kw - near.least_kw)
    for each in proposals:
        excess_kw = each.slow_feed(excess_kw)

    # Where no power is safe for both this period and the next, the forecast for this one decides.
    least_kw, most_kw = _moving_kw(proposals)
    low_kw, high_kw = sorted((most_kw - near.most_kw, least_kw - near.least_kw))
    now = forecast_headroom(site, state.time_s // site.period_s)
    missing_kw = max(min(max(low_kw, 0), high_kw, least_kw - now.least_kw), most_kw - now.most_kw)
    for each in proposals:
        missing_kw = each.make_up(missing_kw)


def _moving_kw(proposals: Sequence[Proposal]) -> list[float]:
    return list(np.sum([each.moving_kw() for each in proposals], axis=0).tolist())
