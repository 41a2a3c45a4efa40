"""The keys of the controllers that several studies share."""

from typing import Any

from bench.core.keys import key
from bench.core.series import Inputs
from bench.devices.electrolyzer.keys import Margins
from bench.plants.scenario import SiteScenario
from bench.scenario.schema import ControllerSettings
from plc_emulator.parameters import paper


class MpcSettings(ControllerSettings):
    """How far the MPC looks, how hard it searches, and how careful it is."""

    horizon_h: float = key(36.0, "Hours over which `mpc` plans, unless the run ends before", ge=1, le=168)
    futures: int = key(8, "Sampled futures over which `mpc-stochastic` plans", ge=1, le=200)
    horizon_steps: int = paper(
        240,
        "Control periods that the paper's MPC looks ahead, and that the forecasts go beyond the run",
        ge=1,
        le=10080,
    )
    margins: Margins = Margins()
    gap_eur: float = key(0.002, "Absolute gap at which the search of the paper's MPC stops", ge=0)
    max_dives: int = key(0, "Binaries that each of its steps may try both ways", ge=0)
    max_nodes: int = key(0, "Branch-and-bound nodes of each; the first one can take seconds", ge=0, le=10**9)
    time_limit_s: float | None = key(
        None, "Wall time of one solve. If unset: none in lock-step, else three quarters of a period", ge=0
    )
    fallback_steps: int = key(30, "Periods for which the MPC follows its last plan when the solver fails", ge=0)
    latency_s: float = key(0.25, "Wall time by which the projection expects the next command to be late", ge=0, le=60)
    trust_initial_overload: bool = key(
        True, "Start the estimates from the briefing, and the counters not from the worst"
    )

    def look_ahead_s(self, period_s: int) -> int:
        return (self.horizon_steps + 1) * period_s


def mpc_briefing(scenario: SiteScenario, inputs: Inputs) -> dict[str, Any]:
    """The state in which a real electrolyzer starts is not known."""
    is_emulated = not any(keys.is_external for keys in scenario.keys_of("electrolyzer"))
    trusted = scenario.value("controller.trust_initial_overload") and is_emulated
    return {"controller": {"trust_initial_overload": trusted}}
