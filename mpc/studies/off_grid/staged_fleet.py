"""The baseline of both fleets: units at full power, in stages from the smallest on."""

import numpy as np

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.studies.off_grid.fleet import Flags, FleetModel
from mpc.studies.off_grid.stages import Stages


class StagedFleet:
    """Runs more units at rated power the fuller the battery is, with hysteresis."""

    def __init__(self, briefing: Briefing, model: FleetModel) -> None:
        settings = briefing.controller
        self._model = model
        start_dod = np.linspace(settings["first_dod"], settings["last_dod"], model.count)
        self._stages = Stages(start_dod.tolist(), (start_dod + settings["hysteresis_dod"]).tolist())
        self._order = np.argsort(model.rated_kw, kind="stable")
        self._has_battery = briefing.model["battery"]["capacity_kwh"] > 0

    def decide(self, soc: float, budget_kw: float, lost: Flags) -> tuple[Floats, float]:
        """The powers, without the stages that the budget cannot carry, and the power of all that were asked for."""
        asked = self._order[: self._stages.update(1 - soc if self._has_battery else 0)]
        asked = asked[~lost[asked]]
        rated_kw = self._model.rated_kw
        powers_kw = np.zeros(self._model.count)
        powers_kw[asked] = rated_kw[asked] * (np.cumsum(rated_kw[asked]) * self._model.overhead <= budget_kw)
        return powers_kw, float(rated_kw[asked].sum())
