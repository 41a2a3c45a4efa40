"""The counterexample search: draws cases for a controller, and shrinks the first that it fails."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from random import Random

from bench.core.capabilities import Case
from bench.core.checks import CheckResult
from bench.core.durations import format_duration
from bench.core.errors import BadInput, BenchFailure
from bench.core.summary import Verdict
from bench.plants.experiment import Experiment, load_experiment
from bench.rig.options import RunOptions
from bench.scenario.settings import Setting
from bench.workflows.run import run_unwatched

_LENIENT = Setting("strict", False, "--search", Path())  # a hard case can force a caution. Only --strict overrules it
MOST_SHRINKING_RUNS = 40


@dataclass(frozen=True)
class Counterexample:
    """A case that the controller fails."""

    case: Case
    experiment: Experiment
    check: CheckResult  # the first to fail


class Search:
    """Runs drawn cases against one controller."""

    def __init__(self, scenario: str, settings: Sequence[Setting], options: RunOptions) -> None:
        self._scenario = scenario
        self._settings = settings
        self._options = replace(options, reports=frozenset())
        self._base = load_experiment(scenario, settings)
        if self._base.scenario.is_external:
            raise BadInput("--search draws faults and initial states, so it needs an emulated plant.")
        self._explorer = self._base.scenario.study.explorer
        self.runs = 0
        self.waived = Counter[str]()  # checks that failed without counting, and in how many runs

    def find(self, cases: int, on_case: Callable[[int, Case], None]) -> Counterexample | None:
        """The same seed gives the same cases, and a longer search begins like a shorter one."""
        base = self._base
        drawn = self._explorer.cases(Random(f"{base.scenario.seed}/search"), base.scenario)
        for number, case in enumerate(islice(drawn, cases), start=1):
            on_case(number, case)
            if found := self._try(case, self._experiment(case)):
                return found
        return None

    def shrink(self, found: Counterexample, on_smaller: Callable[[Counterexample], None]) -> Counterexample:
        """Greedily, for as long as the same check fails first."""
        tried = [found.case]
        last_run = self.runs + MOST_SHRINKING_RUNS
        while self.runs < last_run and (case := next((c for c in _simpler(found) if c not in tried), None)):
            tried.append(case)
            try:
                experiment = self._experiment(case)
            except BadInput:  # such as a fault that the shorter run would not reach
                continue
            if (smaller := self._try(case, experiment)) and smaller.check.name == found.check.name:
                found = smaller
                on_smaller(found)
        return found

    def _experiment(self, case: Case) -> Experiment:
        drawn = [Setting(key, value, "--search", Path()) for key, value in (case | {"plan.regret": False}).items()]
        experiment = load_experiment(self._scenario, [_LENIENT, *self._settings], drawn)
        scenario = experiment.scenario
        waived = dict.fromkeys(
            (*scenario.waive, *self._explorer.waivers(scenario, experiment.inputs, list(experiment.faults.values())))
        )
        return replace(experiment, scenario=scenario.model_copy(update={"waive": tuple(waived)}))

    def _try(self, case: Case, experiment: Experiment) -> Counterexample | None:
        self.runs += 1
        with tempfile.TemporaryDirectory(prefix="h2bench-search-") as folder:
            summary = run_unwatched(experiment, replace(self._options, out=Path(folder)))
            if summary.verdict is Verdict.ERROR:
                raise BenchFailure(f"On the case {case}:\n{Path(folder, 'bench-error.log').read_text('utf-8')}")
        self.waived.update(check.name for check in summary.checks if check.outcome == "waived")
        return None if summary.verdict is Verdict.PASS else Counterexample(case, experiment, summary.failures[0])


def _simpler(found: Counterexample) -> Iterator[Case]:
    case = found.case
    scenario = found.experiment.scenario
    if (time_s := found.check.first_violation_s) is not None:
        periods = time_s // scenario.control_period + 2
        if (end_s := periods * scenario.control_period) < scenario.end_s:
            yield case | {"duration": format_duration(end_s)}
            yield case | {"stop_at": format_duration(end_s)}  # if the controller's plan needs the rest
    for key in sorted(case, key=lambda key: not key.startswith("faults.")):
        if key not in ("duration", "stop_at"):
            yield {other: value for other, value in case.items() if other != key}
    for key, steps in case.items():
        if isinstance(steps, list) and len(steps) > 1:
            yield from (case | {key: [["0s", level]]} for level in dict.fromkeys(level for _, level in steps))
            yield from (case | {key: steps[:n] + steps[n + 1 :]} for n in reversed(range(1, len(steps))))
