"""What the bench tells a controller before a run. The format is in docs/controllers.md."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from mpc.arrays import Floats


@dataclass(frozen=True)
class Forecast:
    """Means over each control period."""

    price_eur_per_mwh: Floats
    pv_kw: Floats
    h2_demand_kw: Floats

    def window(self, first: int, steps: int, later_price_eur_per_mwh: float) -> "Forecast":
        """Where the forecast has ended, assume the given price, no sun and no cars."""

        def cut(series: Floats, later: float) -> Floats:
            known = series[first : first + steps]
            return np.concatenate([known, np.full(steps - len(known), later)])

        return Forecast(
            cut(self.price_eur_per_mwh, later_price_eur_per_mwh), cut(self.pv_kw, 0), cut(self.h2_demand_kw, 0)
        )


@dataclass(frozen=True)
class Briefing:
    plant: str
    control_period_s: int
    duration_s: int
    speed: float | None  # None in lock-step
    limits: dict[str, Any]
    model: dict[str, Any]
    initial: dict[str, Any]
    objective: dict[str, float]
    controller: dict[str, Any]
    plan: dict[str, Any]
    forecast: Forecast
    whole: dict[str, Any]  # for the keys that only some plants have

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.parse(json.loads(path.read_text(encoding="utf-8")))

    @classmethod
    def parse(cls, data: dict[str, Any]) -> Self:
        plain = {name: data[name] for name in cls.__dataclass_fields__ if name not in ("forecast", "whole")}
        series = {name: np.array(data["forecast"][name], dtype=float) for name in Forecast.__dataclass_fields__}
        return cls(**plain, forecast=Forecast(**series), whole=data)

    @property
    def steps(self) -> int:
        """Control periods in the run, counting a last one that is cut short."""
        return -(-self.duration_s // self.control_period_s)
