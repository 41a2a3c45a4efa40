"""Serna's controllers for a fleet on wind and waves: their keys."""

from bench.core.keys import Conflict, Duration, key
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Study
from bench.plants.studies.off_grid import OffGridController, horizon_briefing
from plc_emulator.parameters import assumed, paper

_LOOK_AHEAD_S = 3 * 3600


class SeaController(OffGridController):
    """The keys under `controller` of any plant on wind and waves."""

    def look_ahead_s(self, period_s: int) -> int:
        return _LOOK_AHEAD_S


class FleetController(SeaController):
    """The keys under `controller`."""

    horizon: Duration = paper(3 * 3600, "How far the hourly MPC looks ahead", ge=3600, le=86400)
    use_battery: bool = key(True, "Whether `offshore`'s MPCs shift energy in time. The thesis's has no battery")
    gap: float = key(5e-4, "At which its search stops, as a share of the cost that more power would avoid", ge=0, le=1)
    max_nodes: int = key(200, "Branch-and-bound nodes in each round of cuts", ge=1, le=10**9)
    first_dod: float = assumed(0.6, "`baseline` starts its first stage at this depth of discharge", ge=0, le=1)
    last_dod: float = assumed(0.15, "And its last at this", ge=0, le=1)
    hysteresis_dod: float = assumed(0.15, "A stage stops this much deeper", gt=0, le=1)


def require_whole_hours(scenario: SiteScenario) -> None:
    """Raises Conflict unless the hourly MPC can begin each hour with a command."""
    if 3600 % scenario.control_period:
        raise Conflict("an hour must be a whole number of control periods", "control_period")


STUDY = Study(FleetController, horizon_briefing, require_whole_hours)
