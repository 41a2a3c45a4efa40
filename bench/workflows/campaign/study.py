"""A campaign with every run checked before any starts, and what comes of them."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bench.core.errors import BadInput
from bench.core.keys import did_you_mean
from bench.core.summary import Summary
from bench.plants.experiment import Experiment
from bench.results.glossary import COST_KPIS
from bench.rig.kpis import KPIS
from bench.rig.recorder import stored_labels
from bench.rig.rig import started_plant
from bench.workflows.campaign import economics
from bench.workflows.campaign.cases import Campaign, Case
from bench.workflows.campaign.job import Job
from bench.workflows.campaign.ranking import Criterion, Outcome, Results, idle_axes

_USUAL_RANKS = ("annual_cost_eur", "total_cost_eur", "objective", "energy_used_fraction")
_MORE_IS_BETTER = ("_made_", "delivered_", "energy_used_fraction")


@dataclass(frozen=True)
class _Run:
    """A case that has been checked, with its length and its investment."""

    identity: str
    case: Case
    labels: dict[str, str]
    seconds: int
    investment_eur: float


class Study:
    """Checks a campaign's cases, and gathers their outcomes."""

    def __init__(self, campaign: Campaign, on_checked: Callable[[int], None]) -> None:
        """Raises BadInput."""
        self.campaign = campaign
        self._runs = list[_Run]()
        self._known = set[str]()
        self._criteria: dict[str, Criterion] = {}
        self._wording: dict[str, dict[str, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
        for case in campaign.cases:
            self._runs.append(self._check(case, case.experiment()))
            on_checked(len(self._runs))
        self.cases = {run.identity: run.case for run in self._runs}  # two draws can be the same run
        file = campaign.file
        sizing = campaign.sizing
        named = [("rank_by", file.rank_by), ("sizing.running_cost", sizing and sizing.running_cost)]
        for key, name in (*named, *(("show", name) for name in file.show)):
            if name and name not in self._known and not name.startswith("rmse_"):
                hint = did_you_mean(name, sorted(self._known))
                raise BadInput(f"{campaign.origin(key)}: {key}: no run has the KPI {name}. {hint}".strip())

    def _check(self, case: Case, experiment: Experiment) -> _Run:
        job = Job.of(experiment, case)
        scenario = experiment.scenario
        sizing = self.campaign.sizing
        options = job.options(experiment)
        with started_plant(experiment, options):
            pass  # starting it is the check
        own = {*experiment.plant.kpis, *economics.KPIS * bool(sizing)}
        file = self.campaign.file
        self._known.update(own, KPIS)
        invested_eur = economics.investment_eur(sizing, scenario, self.campaign.origin) if sizing else 0.0
        labels = {"scenario": experiment.name, "controller": options.label} | case.labels
        kpi = file.rank_by or next((name for name in _USUAL_RANKS if name in own), "total_cost_eur")
        best = file.best or ("highest" if any(part in kpi for part in _MORE_IS_BETTER) else "lowest")
        self._criteria[labels["scenario"]] = Criterion(kpi, best)
        for key, words in stored_labels(experiment.plant).items():
            self._wording[labels["scenario"]][key] |= words
        return _Run(job.identity, case, labels, scenario.end_s, invested_eur)

    def results(self, summaries: Mapping[str, Summary], notes: list[str]) -> Results:
        campaign = self.campaign
        outcomes = []
        for run in self._runs:
            outcome = Outcome.of(run.identity, run.labels, summaries.get(run.identity))
            if campaign.sizing and outcome.kpis:
                outcome.kpis.update(
                    economics.sizing_kpis(campaign.sizing, run.investment_eur, run.seconds, outcome.kpis)
                )
            outcomes.append(outcome)
        usual = (*COST_KPIS, "regret_eur", *economics.KPIS)
        costs = [name for name in usual if any(name in outcome.kpis for outcome in outcomes)]
        shown = list(dict.fromkeys((*(each.kpi for each in self._criteria.values()), *costs, *campaign.file.show)))
        rivals = list(dict.fromkeys(("scenario", "controller", *campaign.rivals)))
        notes = [*notes, *(f"{axis} changed no KPI of any run." for axis in idle_axes(outcomes))]
        if "objective" in shown and any(axis == "fleet.count" or axis.startswith("objective.") for axis in rivals):
            notes.append("Each fleet and each set of weights has an objective of its own. Rank them by another KPI.")
        description = campaign.file.description
        return Results(campaign.name, description, rivals, shown, self._criteria, outcomes, notes, self._wording)
