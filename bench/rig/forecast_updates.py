"""The file through which a controller gets new forecasts."""

from pathlib import Path

from bench.core.series import UPDATE_S
from bench.plants.experiment import UPDATES_FILE, Experiment
from bench.plants.forecasts import Forecasts
from bench.rig.folder import write_json

BRIEFING_FILE = "briefing.json"


class ForecastUpdates:
    """Replaces the file at once, and then whenever the forecasts change."""

    def __init__(self, forecasts: Forecasts, path: Path, time_s: int = 0) -> None:
        self._forecasts = forecasts
        self._path = path
        self.due_s = 0
        self.advance(time_s)

    def advance(self, time_s: int) -> None:
        """Call this before a controller can see that time."""
        if time_s >= self.due_s:
            write_json(self._path, self._forecasts.at(time_s), indent=None)
            self.due_s = (time_s // UPDATE_S + 1) * UPDATE_S


def publish_forecasts(experiment: Experiment, folder: Path, speed: float | None, time_s: int) -> ForecastUpdates | None:
    """Write the briefing, so that a reader sees the whole file or none. Returns its updates, if forecasts change."""
    partial = folder / f".{BRIEFING_FILE}.partial"
    forecasts = experiment.write_briefing(partial, speed)
    partial.replace(folder / BRIEFING_FILE)
    return ForecastUpdates(forecasts, folder / UPDATES_FILE, time_s) if forecasts else None
