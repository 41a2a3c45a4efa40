"""What the drivers of the offshore plant and the microgrid share."""

from mpc.briefing import Briefing
from mpc.studies.off_grid.fleet import FleetModel
from mpc.studies.off_grid.fleet_link import FleetLink
from mpc.studies.off_grid.staged_fleet import StagedFleet
from plc_emulator.client import OffGridClient


class FleetDriver:
    """The fleet's model, its wire and its baseline."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._model = FleetModel(briefing)
        self._link = FleetLink(self._model.count, briefing.model["start_up_s"])
        self._staged = StagedFleet(briefing, self._model)

    def stop(self, plc: OffGridClient) -> None:
        """Zero every electrolyzer's setpoint."""
        for number in range(1, self._model.count + 1):
            plc.set_unit(number, 0)

    def distrusted_sensors(self) -> list[str]:
        """None, since this driver checks no sensor of its own."""
        return []
