"""The counterexample search: tries the plant's hazards with widely drawn values, and shrinks the first failure."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from random import Random

from bench.core.checks import CheckResult
from bench.core.device import Case
from bench.core.durations import format_duration
from bench.core.errors import BadInput, BenchFailure
from bench.core.hazards import DoesNotFit, Hazard, NotExercised
from bench.core.summary import Verdict
from bench.plants.experiment import Experiment, load_experiment
from bench.plants.hazards import hazards_of
from bench.rig.interrupts import signals_as_interrupts
from bench.rig.options import RunOptions
from bench.rig.verdict import TEST_PASSED
from bench.scenario.settings import Setting
from bench.suites import NOT_EXERCISED
from bench.suites.trials import try_hazard
from bench.testing import HilRig, StartRig
from bench.testing.starter import Choices
from bench.workflows.run import run_unwatched

MOST_SHRINKING_RUNS = 40
_SPREAD = 0.3


@dataclass(frozen=True)
class Counterexample:
    """A case that the controller fails."""

    case: Case
    experiment: Experiment
    check: CheckResult  # the first to fail


class Search:
    """Runs drawn cases against one controller.

    Attributes:
        outcomes: How many cases passed, and how many were not exercised.
    """

    def __init__(self, choices: Choices, options: RunOptions) -> None:
        self._choices = choices
        self._options = replace(options, reports=frozenset())
        self._scenario = choices.base().scenario
        if self._scenario.is_external:
            raise BadInput("--search draws faults and initial states, so it needs an emulated plant.")
        self.outcomes = Counter[str]()

    def find(self, cases: int, on_case: Callable[[int, Hazard, str], None]) -> Counterexample | None:
        """The same seed gives the same cases, and a longer search begins like a shorter one."""
        for hazard, seed in self._drawn():
            if self.outcomes.total() == cases:
                break
            outcome = "passed"
            try:
                if found := self._try_hazard(hazard, seed):
                    on_case(self.outcomes.total() + 1, hazard, "failed")
                    return found
            except DoesNotFit:
                continue
            except NotExercised:
                outcome = NOT_EXERCISED
            self.outcomes[outcome] += 1
            on_case(self.outcomes.total(), hazard, outcome)
        return None

    def shrink(self, found: Counterexample, on_smaller: Callable[[Counterexample], None]) -> Counterexample:
        """Greedily, for as long as the same check fails first."""
        tried = [found.case]
        while len(tried) <= MOST_SHRINKING_RUNS and (
            case := next((c for c in _simpler(found) if c not in tried), None)
        ):
            tried.append(case)
            try:
                experiment = self._experiment(case)
            except BadInput:  # such as a fault that the shorter run would not reach
                continue
            if (check := self._first_failure(experiment)) and check.name == found.check.name:
                found = Counterexample(case, experiment, check)
                on_smaller(found)
        return found

    def _drawn(self) -> Iterator[tuple[Hazard, int]]:
        """Round after round of all hazards in a drawn order, each with a seed of its own."""
        draw = Random(f"{self._scenario.seed}/search")
        hazards = list(hazards_of(self._scenario))
        return ((hazard, draw.randrange(10**6)) for _ in count() for hazard in draw.sample(hazards, len(hazards)))

    def _try_hazard(self, hazard: Hazard, seed: int) -> Counterexample | None:
        """Raises DoesNotFit and NotExercised."""
        started: list[Case] = []
        with tempfile.TemporaryDirectory(prefix="h2bench-search-") as folder, signals_as_interrupts():
            start_rig = StartRig(
                replace(self._choices, out=Path(folder), seed=seed, influx=None, influx_db=None), "case", Path()
            )
            try:
                try_hazard(hazard, start_rig, _SPREAD, started.append)
            except AssertionError as error:
                rig = start_rig.rigs[-1]
                start_rig.close(error)
                return self._counterexample(started[-1] | {"seed": seed}, rig)
            finally:
                start_rig.close(KeyboardInterrupt())  # whatever still runs
        return None

    def _counterexample(self, settings: Case, rig: HilRig) -> Counterexample:
        """With the faults and the checks that the test added while it ran."""
        assert rig.summary
        added = rig._additions()
        tables = {
            f"{group}.{name}": table for group in ("faults", "checks") for name, table in added.pop(group).items()
        }
        case = settings | tables | added
        failures = sorted(rig.summary.failures, key=lambda check: check.name == TEST_PASSED)
        return Counterexample(case, self._experiment(case), failures[0])

    def _experiment(self, case: Case) -> Experiment:
        drawn = [Setting(key, value, "--search", Path()) for key, value in (case | {"plan.regret": False}).items()]
        return load_experiment(self._choices.scenario, self._choices.settings(), drawn)

    def _first_failure(self, experiment: Experiment) -> CheckResult | None:
        with tempfile.TemporaryDirectory(prefix="h2bench-search-") as folder:
            summary = run_unwatched(experiment, replace(self._options, out=Path(folder)))
        if summary.verdict is Verdict.ERROR:
            raise BenchFailure(summary.reason)
        return next(iter(summary.failures), None)


def _simpler(found: Counterexample) -> Iterator[Case]:
    """A case keeps what makes it fair: its waivers, and all that a check of the demand or of the test depends on."""
    case = found.case
    scenario = found.experiment.scenario
    name = found.check.name
    if name == TEST_PASSED:
        return
    if (time_s := found.check.first_violation_s) is not None:
        periods = time_s // scenario.control_period + 2
        if (end_s := periods * scenario.control_period) < scenario.end_s:
            yield case | {"stop_at": format_duration(end_s)}
    if name in scenario.checks:
        return
    for key in sorted(case, key=lambda key: not key.startswith(("checks.", "faults."))):
        is_free = name != "demand_met" or key.startswith(("checks.", "faults."))
        if is_free and key not in ("duration", "stop_at", "waive"):
            yield {other: value for other, value in case.items() if other != key}
    if len(prices := case.get("inputs.price.steps", ())) > 1:
        yield from (case | {"inputs.price.steps": [["0s", price]]} for _, price in prices)
