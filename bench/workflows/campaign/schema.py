"""The keys of a campaign file."""

from typing import Any, Literal

from pydantic import field_validator

from bench.core.keys import key
from plc_emulator.parameters import Parameters

MOST_RUNS = 100_000


class Sample(Parameters):
    """The table `sample`: keys whose values are drawn at random."""

    runs: int = key(..., "Draws. Each point of the grid gets the same ones", ge=1, le=MOST_RUNS)
    seed: int = key(0, "Of the draws", ge=0)
    uniform: dict[str, Any] = key({}, "Scenario keys, each with its lowest and highest value. Two integers draw one")
    choice: dict[str, Any] = key({}, "Axes as in `grid`, of which each draw takes one value")


class Sizing(Parameters):
    """The table `sizing`: investment costs, from which the annual cost follows."""

    eur_per: dict[str, Any] = key(..., "Scenario keys, each with the investment for one of its unit")
    fixed_eur: float = key(0.0, "Investment that depends on no key", ge=0)
    lifetime_years: float = key(20.0, "Over which it is paid off", ge=1, le=200)
    discount_rate: float = key(0.06, "For each year", ge=0, le=1)
    upkeep_share: float = key(0.02, "Of the investment, in each year", ge=0, le=1)
    running_cost: str | None = key(None, "The KPI for it, in EUR; if unset, `energy_cost_eur` and `wear_cost_eur`")

    @field_validator("running_cost")
    @classmethod
    def _is_money(cls, name: str | None) -> str | None:
        if name and not name.endswith("_eur"):
            raise ValueError(f"{name} is no sum of money. Name a KPI that ends in _eur")
        return name


class CampaignFile(Parameters):
    """The top-level keys of a campaign file."""

    description: str = key("", "Shown in `list` and in the report")
    scenario: str | None = key(None, "A built-in name or a file, unless it is an axis")
    seeds: int | None = key(None, "An axis of the seeds from 0 to one below this", ge=1, le=MOST_RUNS)
    rank_by: str | None = key(
        None,
        "A KPI; else the first there is of `annual_cost_eur`, `total_cost_eur`, `objective`, `energy_used_fraction`",
    )
    best: Literal["lowest", "highest"] | None = key(
        None,
        "Which end wins. If unset the lowest, except for what is made or delivered, and `energy_used_fraction`",
    )
    show: tuple[str, ...] = key((), "Further KPIs, whose means the ranking shows", strict=False)
    set: dict[str, Any] = key({}, "Scenario keys for all runs")
    grid: dict[str, Any] = key({}, "Axes, each a list: `scenario`, `controller`, `faults`, or any scenario key")
    faults: dict[str, Any] = key({}, "Named [faults](faults.md). Unless `faults` is an axis, none and each are tried")
