"""A run's folder, with its tables as pandas DataFrames."""

import json
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from bench.core.errors import missing_extra
from bench.core.recording.reader import open_recording

if TYPE_CHECKING:
    from pandas import DataFrame


class Run:
    """A recorded run. `run` and `open_run` make one. It is true only if its verdict is `pass`.

    Each table is read when it is first used. Its index is the plant's date and time, and its column `time_s` has
    the seconds since the start. The tables need the extra `pandas`, and raise ModuleNotFoundError without it.

    Attributes:
        folder: The run's folder.
        verdict: `pass`, `fail`, `error` or `aborted`, or `running` for a run that has not ended.
        reason: The sentence that explains the verdict.
        failures: The names of the checks and cautions that fail the run, the earliest first.
        kpis: Each KPI by its name.
        notes: What the command prints under the verdict.
    """

    def __init__(self, path: Path) -> None:
        with open_recording(path) as recording:
            summary = recording.summary
            self._path = recording.path.absolute()
            self._title = recording.title
            self._start = datetime.fromisoformat(recording.meta["start"])
            self._units = {signal["name"]: signal["unit"] for signal in recording.meta["signals"]}
            self.verdict = str(recording.status.word)
        self.folder = self._path.parent
        self.reason = summary.reason
        self.failures = [check.name for check in summary.failures]
        self.kpis = dict(summary.kpis)
        self.notes = list(summary.notes)

    def __bool__(self) -> bool:
        return self.verdict == "pass"

    def __repr__(self) -> str:
        return f"<Run of {self._title}: {self.verdict}. {self.reason}>"

    @cached_property
    def signals(self) -> "DataFrame":
        """The true values, with a row for each second and a column for each signal. `attrs["units"]` has the units."""
        frame = self._table("signals")
        unknown = [name for name in self._units if frame[name].dtype == object]  # a column without any value
        frame = frame.astype(dict.fromkeys(unknown, float))
        frame.attrs["units"] = dict(self._units)
        return frame

    @cached_property
    def commands(self) -> "DataFrame":
        """A row for each value that was commanded, and a row with no `name` for each command that was refused."""
        kept = ["time_s", "source", "bus", "unit_id", "address"]
        table = self._table("commands")
        table["pair"] = [list(json.loads(text).items()) or [(None, None)] for text in table["meaning"]]
        table = table.explode("pair")
        table["name"] = [name for name, _ in table["pair"]]
        table["value"] = [value for _, value in table["pair"]]
        return table[[*kept, "name", "value", "refusal"]].astype(
            {"unit_id": "Int64", "address": "Int64", "value": float}
        )

    @cached_property
    def events(self) -> "DataFrame":
        """What happened in the plant, and when each fault began and ended, as `kind` and `text`."""
        return self._table("events")

    def _table(self, name: str) -> "DataFrame":
        if problem := missing_extra("pandas", "pandas", f"Run.{name}"):
            raise ModuleNotFoundError(problem, name="pandas")
        import pandas

        with open_recording(self._path) as recording:
            rows = recording.table(name)
            frame = pandas.DataFrame.from_records(rows.fetchall(), columns=[column[0] for column in rows.description])
        frame = frame.astype({"time_s": "int64"})
        elapsed = pandas.to_timedelta(frame["time_s"], unit="s")
        frame.index = pandas.DatetimeIndex(pandas.Timestamp(self._start) + elapsed, name="time")
        return frame
