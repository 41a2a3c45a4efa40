"""What a run's regret is measured against: the lower bound where one holds, and else the plant's plan."""

from contextlib import AsyncExitStack
from typing import Any

from bench.core.errors import BenchFailure
from bench.core.relaxation import NoBound
from bench.rig.bounding import bounding, describe
from bench.rig.interrupts import Interrupts
from bench.rig.planning import PlanJob, planning, too_long_to_plan
from bench.rig.rig import Rig

_FAULTS_UNKNOWN = "the plan does not know the faults of the plant."


class Regret:
    """The reference is solved beside the run. `notes` say what it is, unless it is the bound."""

    def __init__(self, rig: Rig, stack: AsyncExitStack) -> None:
        """`stack` ends the solver's processes."""
        self._experiment = rig.experiment
        self._plant = rig.plant
        self._waived = rig.waived
        self._stack = stack
        self._job: PlanJob | None = None
        self._description: dict[str, Any] | None = None  # of the relaxation, if the reference is the bound
        self._no_bound = ""  # why it is not
        self.reference: dict[str, Any] | None = None  # once it is solved
        self.notes: list[str] = []

    async def begin(self) -> None:
        """Start solving, if the run can have a regret."""
        experiment = self._experiment
        if not experiment.scenario.plan.regret or not ("total_cost_eur" in experiment.plant.kpis or self._planner):
            return
        if obstacle := self._obstacle():
            self.notes.append(f"No regret: {obstacle}")
            return
        try:
            self._description = describe(experiment, self._plant, self._waived)
        except NoBound as reason:
            self._no_bound = str(reason)
            await self._begin_plan()
        else:
            self._job = await self._stack.enter_async_context(bounding(self._description))

    async def kpis(self, run: dict[str, float], interrupts: Interrupts) -> dict[str, float]:
        """For a run that has reached its end with these KPIs, if a reference `is_solving`."""
        assert self._job
        try:
            now = self._description and describe(self._experiment, self._plant, self._waived)
        except NoBound as reason:  # a device has come to have a cost
            self.notes.append(f"No regret: there is no lower bound, since {reason}.")
            return {}
        if now and now != self._description:
            self.notes.append("This run wore the stacks more than the usual bound allows for, so its bound is wider.")
            self._job = await self._stack.enter_async_context(bounding(now))
        try:
            reference = await self._job.result(interrupts)
        except BenchFailure as failure:
            reference = {"problem": str(failure)}
        if reference is None:
            return {}
        if "problem" in reference:
            self.notes.append(f"No regret: {reference['problem']}")
            return {}
        self.reference = reference
        kpis = {f"plan_{name}": reference[name] for name in ("objective_eur", "unmet_demand_kwh") if name in reference}
        kpis = {"regret_eur": run["total_cost_eur"] - reference["objective_eur"], **kpis}
        self._explain(run, kpis, reference["notes"])
        return kpis | ({"bound_eur": reference["bound_eur"]} if self._description else {})

    def give_up_for_faults(self) -> None:
        """Say why a reference that was begun is not used: a fault that was added during the run changed the plant."""
        if self._job is not None:
            self.notes.append(f"No regret: {_FAULTS_UNKNOWN}")

    @property
    def is_solving(self) -> bool:
        """Whether a reference was begun."""
        return self._job is not None

    @property
    def _planner(self) -> str | None:
        return next(iter(self._experiment.plant.planners), None)

    def _obstacle(self) -> str | None:
        experiment = self._experiment
        if any(fault.CHANGES_PLANT for fault in experiment.faults.values()):
            return _FAULTS_UNKNOWN
        if not self._plant.emulated:
            return "the plan cannot know the state of real equipment."
        if experiment.scenario.end_s < experiment.scenario.duration:
            return "the run stops before its duration."
        return None

    async def _begin_plan(self) -> None:
        scenario = self._experiment.scenario
        if self._planner is None:
            self.notes.append(f"No regret: there is no plan, and no lower bound, since {self._no_bound}.")
        elif scenario.duration % scenario.control_period:
            self.notes.append("No regret: the run is not a whole number of control periods.")
        elif obstacle := too_long_to_plan(self._experiment):
            self.notes.append(f"No regret: {obstacle}")
        else:
            self._job = await self._stack.enter_async_context(planning(self._experiment, self._planner))

    def _explain(self, run: dict[str, float], kpis: dict[str, float], solver_notes: list[str]) -> None:
        if self._description is None:
            self.notes.append(
                "The regret is measured against the plan of `h2bench plan`, and can be negative. "
                f"There is no lower bound, since {self._no_bound}."
            )
            if later_eur := run["total_cost_eur"] - run["objective_eur"]:
                self.notes.append(
                    "That plan pays neither for wear nor for a missing reserve. "
                    f"So the regret includes all {later_eur:.2f} EUR that this run pays for those."
                )
        self.notes += (f"With perfect foresight: {note}" for note in solver_notes)
        if run.get("unmet_demand_kwh", 0) > 0 or kpis.get("plan_unmet_demand_kwh", 0) > 0:
            self.notes.append("The total cost puts no price on unmet demand, so this run's regret is no fair measure.")
        elif self._description and kpis["regret_eur"] < 0:
            self.notes.append("The regret is negative. The lower bound holds only for runs that pass.")
