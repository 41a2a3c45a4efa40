"""Under which tag and at which times a run stands in InfluxDB."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self
from urllib.parse import urlencode

from bench.core.durations import parse_duration_s

GRAFANA_VARIABLE = "H2BENCH_GRAFANA"


@dataclass(frozen=True)
class Identity:
    """It follows from what was recorded at the start, so that every export of a run writes the same points."""

    run: str  # only letters, digits and . _ -, so that it is safe in any query
    name: str
    origin_s: int  # the epoch time of plant time 0
    planned_s: int
    board: str
    is_real_time: bool

    @classmethod
    def of(cls, meta: Mapping[str, Any]) -> Self:
        """Seconds keep their length. A run that outpaces the wall clock begins in the past, so as to end at present."""
        scenario = meta["scenario"]
        began = datetime.fromisoformat(meta["recorded_at"])
        name = meta["run_name"]
        words = re.sub(r"-\d{8}-\d{6}(-\d+)?$", "", re.sub(r"[^A-Za-z0-9_.]+", "-", name)).strip("-")[:80]
        planned_s = min(parse_duration_s(scenario.get(key) or scenario["duration"]) for key in ("duration", "stop_at"))
        ahead = 1 if meta["speed"] is None else max(1 - 1 / meta["speed"], 0)
        run = f"{began:%Y%m%d-%H%M%S}-{words or 'run'}-{meta['run_salt'][:6]}"
        board = meta["panels"][0].get("board", "overview") if meta["panels"] else "verdicts"
        return cls(run, name, int(began.timestamp() - ahead * planned_s), planned_s, board, meta["speed"] == 1)

    @property
    def link(self) -> str:
        """To the run's dashboard, from its start to its planned end."""
        return self._link(1000 * self.origin_s, 1000 * (self.origin_s + self.planned_s))

    @property
    def live_link(self) -> str:
        """For a run that has just begun. Over a whole day, a real-time run would show nothing for minutes."""
        return self._link("now-15m", "now") if self.is_real_time else self.link

    def _link(self, start: int | str, end: int | str) -> str:
        query = urlencode({"var-run": self.run, "from": start, "to": end})
        return f"{grafana_base()}/d/{dashboard_uid(self.board)}?{query}"


def grafana_base() -> str:
    """The address with which each printed link begins."""
    return os.environ.get(GRAFANA_VARIABLE, "http://127.0.0.1:3000").rstrip("/")


def dashboard_uid(board: str) -> str:
    """The dashboard's id in Grafana, which is also the name of its file."""
    return f"h2bench-{field_name(board).replace('_', '-')}"


def field_name(text: str) -> str:
    """The text in lower-case letters, digits and underscores."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")
