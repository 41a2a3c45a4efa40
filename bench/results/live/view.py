"""What the live page shows at one moment."""

import time
from pathlib import Path
from typing import Any

from bench.core.recording.reader import Recording, open_recording
from bench.results.report.charts import chart_data
from bench.results.report.page import render_page
from bench.results.report.run_page import run_values, whole_charts
from bench.results.report.schematic import schematic_data
from bench.results.report.thinning import Envelope

_BUCKETS = 600
_FEWEST_BUCKETS = 300  # below that, a zoom is read anew
_FRAMES = 150  # of the schematic
_READING_S = 0.5


class View:
    """It reads each row once, and keeps only an envelope of them. It starts again if another run takes the folder."""

    def __init__(self, run: Path) -> None:
        self._run = run
        with open_recording(run) as recording:
            self._identity = _identity_of(recording)
            self._envelope = Envelope(recording.signal_names)

    def identity(self) -> str:
        """That of the run which is in the folder now."""
        with open_recording(self._run) as recording:
            return _identity_of(recording)

    def report(self) -> str:
        """The run's report. It is drawn anew, since a run writes its file only after its verdict, if at all."""
        with open_recording(self._run) as recording:
            return render_page("run.html", charts=whole_charts(recording), **run_values(recording))

    def snapshot(self, zoom_s: tuple[int, int] | None) -> dict[str, Any]:
        """All that the page draws, with the plots for that span of plant seconds, or for the whole run."""
        with open_recording(self._run) as recording:
            if self._identity != _identity_of(recording):
                self._identity = _identity_of(recording)
                self._envelope = Envelope(recording.signal_names)
            envelope = self._envelope
            deadline = time.monotonic() + _READING_S
            while (loading := envelope.read_more(recording)) and time.monotonic() < deadline:
                pass
            if zoom_s and envelope.width_s > max((zoom_s[1] - zoom_s[0]) / _FEWEST_BUCKETS, 1):
                envelope = Envelope.of(recording, *zoom_s)
            values = run_values(recording)
            charts = chart_data(recording, envelope.points(_BUCKETS, zoom_s))
            schematic = schematic_data(recording, zoom_s, _FRAMES)
            return {
                "identity": self._identity,
                "folder": str(recording.path.resolve().parent),
                "title": values["title"],
                "running": recording.is_running,
                "loading": loading,
                "upper": render_page("run_upper.html", **values),
                "lower": render_page("run_lower.html", **values),
                "plots": charts | {"seconds": max(recording.meta["duration_s"], 1), "schematic": schematic},
            }


def _identity_of(recording: Recording) -> str:
    """It tells a run from any other."""
    return f"{recording.meta['recorded_at']} {recording.meta['run_salt']}"
