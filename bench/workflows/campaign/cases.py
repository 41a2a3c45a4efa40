"""A campaign file: its keys, and the runs that it stands for."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from random import Random
from typing import Any, Literal, TypeVar

from pydantic import field_validator

from bench.core.errors import BadInput
from bench.core.keys import Conflict, flatten, key, parse_table, sentence
from bench.core.secrets import redact
from bench.core.shipped import fixture_files
from bench.plants.experiment import Experiment, load_experiment
from bench.rig.kpis import is_number
from bench.rig.options import Controller
from bench.scenario.settings import Setting, locate, read_toml
from plc_emulator.parameters import Parameters

MOST_RUNS = 100_000
M = TypeVar("M", bound=Parameters)
NO_FAULT = "none"
_REPEATS = ("seed", "faults")  # axes that vary the conditions, and so are no rivals in the ranking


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


@dataclass(frozen=True)
class Case:
    """One run of a campaign: its scenario, its settings and its controller."""

    labels: dict[str, str]  # of each axis and each drawn key
    scenario: str
    settings: list[Setting]
    program: Controller | None  # from the command line, since no file can name one
    speed: float | None

    def experiment(self) -> Experiment:
        return load_experiment(self.scenario, self.settings)


def builtin_campaigns() -> dict[str, Path]:
    return fixture_files("campaigns")


class Campaign:
    """A campaign file, checked and expanded into its cases."""

    def __init__(
        self,
        reference: str,
        programs: Sequence[Controller] = (),
        overrides: Sequence[Setting] = (),
        speed: float | None = None,
    ) -> None:
        """Raises BadInput. `programs` join the axis `controller`, and `overrides` and `speed` apply to every run."""
        self.path = builtin_campaigns().get(reference, Path(reference))
        if not self.path.is_file():
            raise BadInput(
                f"{reference!r} is neither a file nor one of the campaigns {', '.join(builtin_campaigns())}."
            )
        table, origin = read_toml(self.path)
        self.name = self.path.stem
        self._overrides = overrides
        self._speed = speed
        self.origin: Callable[[str], str] = origin
        sample, sizing = (table.pop(name, None) for name in ("sample", "sizing"))
        self.file = self._parse(CampaignFile, table, "")
        self.sizing = None if sizing is None else self._parse(Sizing, sizing, "sizing.")
        self._sample = None if sample is None else self._parse(Sample, sample, "sample.")

        axes = self._axes(programs)
        draws = self._draws()
        self._where = {name: f"grid.{name}" for name in axes}
        for part in ("uniform", "choice") if self._sample else ():
            for name, _ in flatten(getattr(self._sample, part)):
                if name in self._where:
                    raise self._bad(f"sample.{part}.{name}", "it is an axis already")
                self._where[name] = f"sample.{part}.{name}"
        self._require_one_source()
        if (count := math.prod(map(len, axes.values())) * len(draws)) > MOST_RUNS:
            raise BadInput(f"{self.path}: that makes {count:,} runs, and a campaign may have {MOST_RUNS:,}.")
        points = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
        self.cases = [self._case(point | draw) for point in points for draw in draws]
        rivals = [name for name in self._where if name in ("scenario", "controller") or name in axes]
        self.rivals = [name for name in rivals if name not in _REPEATS]

    def _bad(self, key: str, problem: object) -> BadInput:
        return BadInput(f"{self.origin(key)}: {key}: {sentence(problem)}")

    def _parse(self, model: type[M], table: object, prefix: str) -> M:
        if not isinstance(table, dict):
            raise self._bad(prefix[:-1], f"write it as a table, under [{prefix[:-1]}]")
        try:
            return parse_table(model, table)
        except Conflict as conflict:
            name = "".join(conflict.keys[:1])
            hint = " Scenario keys go under [set] or [grid]." * (not prefix and "unknown" in str(conflict))
            raise self._bad((prefix + name).rstrip("."), sentence(conflict) + hint) from None

    def _lists(self, table: Mapping[str, Any], prefix: str) -> dict[str, list[Any]]:
        lists = dict(flatten(table))
        for name, values in lists.items():
            if not isinstance(values, list) or not values:
                raise self._bad(prefix + name, "write a list of one or more values. A fixed value goes under [set]")
            if len(set(map(_label, values))) < len(values) and prefix == "grid.":
                raise self._bad(prefix + name, "it has a value twice")
        return {"controller" if name == "controller.name" else name: values for name, values in lists.items()}

    def _axes(self, programs: Sequence[Controller]) -> dict[str, list[Any]]:
        axes = self._lists(self.file.grid, "grid.")
        drawn = self._sample.choice if self._sample else {}
        if programs:
            axes["controller"] = [*dict.fromkeys(programs), *axes.get("controller", ())]
        if self.file.faults and "faults" not in axes and "faults" not in drawn:
            axes["faults"] = [NO_FAULT, *self.file.faults]
        if self.file.seeds and "seed" in axes:
            raise self._bad("seeds", "give either this or grid.seed")
        return axes | ({"seed": list(range(self.file.seeds))} if self.file.seeds else {})

    def _draws(self) -> list[dict[str, Any]]:
        if (sample := self._sample) is None:
            return [{}]
        choices = self._lists(sample.choice, "sample.choice.")
        spans = dict(flatten(sample.uniform))
        if not (choices or spans):
            raise self._bad("sample", "give [sample.uniform] or [sample.choice] something to draw")
        for name, span in spans.items():
            if not (isinstance(span, list) and len(span) == 2 and all(map(is_number, span)) and span[0] < span[1]):
                raise self._bad(f"sample.uniform.{name}", "write its lowest and its highest value, as in [10, 50]")

        def draw(run: int, name: str) -> Any:
            share = Random(f"{sample.seed}/{run}/{name}").random()
            if name in choices:
                return choices[name][int(share * len(choices[name]))]
            low, high = spans[name]
            if isinstance(low, int) and isinstance(high, int):
                return low + int(share * (high - low + 1))
            return min(max(float(f"{low + share * (high - low):.6g}"), low), high)

        names = [*spans, *choices]
        return [{name: draw(run, name) for name in names} for run in range(sample.runs)]

    def _require_one_source(self) -> None:
        fixed = [(f"{self.origin(f'set.{name}')}: set.{name}", name) for name, _ in flatten(self.file.set)]
        for origin, name in (*fixed, *((setting.origin, setting.key) for setting in self._overrides)):
            if ("controller" if name == "controller.name" else name) in self._where:
                raise BadInput(f"{origin}: the campaign varies {name}, so it cannot be fixed too.")
        if (self.file.scenario is None) == ("scenario" not in self._where):
            raise BadInput(f'{self.path}: name the scenario once: as scenario = "station", or as a list under [grid].')

    def _case(self, point: dict[str, Any]) -> Case:
        folder = self.path.parent
        program = None
        settings = [Setting(name, value, self.origin(f"set.{name}"), folder) for name, value in flatten(self.file.set)]
        for name, value in point.items():
            origin = self.origin(self._where[name])
            if isinstance(value, Controller):
                program = value
            elif name == "faults":
                settings += self._faults(value)
            elif name != "scenario":
                settings.append(Setting("controller.name" if name == "controller" else name, value, origin, folder))
        origin = self.origin(self._where.get("scenario", "scenario"))
        scenario = locate(str(point.get("scenario", self.file.scenario)), folder, f"{origin}: ")
        return Case(
            {name: _label(v) for name, v in point.items()},
            str(scenario),
            [*settings, *self._overrides],
            program,
            self._speed,
        )

    def _faults(self, chosen: object) -> list[Setting]:
        names = [str(name) for name in (chosen if isinstance(chosen, list) else [chosen]) if name != NO_FAULT]
        if NO_FAULT in self.file.faults:
            raise self._bad(f"faults.{NO_FAULT}", "that name stands for no fault. Choose another")
        for name in (name for name in names if name not in self.file.faults):
            raise self._bad(self._where["faults"], f"there is no [faults.{name}]. Name such tables, or {NO_FAULT}")
        tables = flatten({name: self.file.faults[name] for name in names}, "faults.")
        return [Setting(key, value, self.origin(key), self.path.parent) for key, value in tables]


def _label(value: object) -> str:
    if isinstance(value, Controller):
        return redact(value.label)
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
