"""The headroom that the grid's limits leave to the devices, after PV and the load."""

from dataclasses import dataclass

from mpc.forecast import window
from mpc.site import Site
from mpc.state import SiteState

_ROUNDING = 1e-5  # of the flows, since setpoints have single precision


@dataclass(frozen=True)
class Headroom:
    """Bounds on the net power that all devices together draw. The plant curtails PV by itself."""

    least_kw: float
    most_kw: float


def forecast_headroom(site: Site, period: int) -> Headroom:
    """The headroom if PV and the load keep to their forecast throughout the period."""
    lowest_kw = float(site.forecast.lowest_load_kw(period, 1)[0])
    highest_kw = float(site.forecast.highest_net_kw(period, 1)[0])
    return Headroom(-site.grid.export_kw - lowest_kw, site.grid.import_kw - highest_kw)


def worst_case_headroom(site: Site, state: SiteState, periods: int) -> Headroom:
    """The headroom in the worst of the last reading and the next `periods`, if the forecast's present error lasts."""
    forecast = site.forecast
    last = state.time_s // site.period_s - 1
    load_kw = forecast.lowest_load_kw(last, periods + 1)
    net_kw = forecast.highest_net_kw(last, periods + 1)
    highest_kw = float(net_kw[1:].max())
    lowest_kw = float(load_kw[1:].min())
    if meter := state.meter:
        measured_kw = meter.load_kw - meter.pv_kw
        highest_kw = max(highest_kw + max(measured_kw - float(net_kw[:2].max()), 0), measured_kw)
        lowest_kw = min(max(lowest_kw + min(meter.load_kw - float(load_kw[:2].min()), 0), 0), meter.load_kw)
    flows_kw = sum(float(window(series, last, periods + 1).max()) for series in (forecast.load_kw, forecast.pv_kw))
    return Headroom(
        least_kw=-site.grid.export_kw * (1 - _ROUNDING) - lowest_kw + _ROUNDING * flows_kw,
        most_kw=site.grid.import_kw * (1 - _ROUNDING) - highest_kw - _ROUNDING * flows_kw,
    )
