"""A campaign's runs, grouped into rivals and ranked. Safety comes first, and cost only then."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Any, Self

from bench.core.formatting import format_number
from bench.core.summary import Summary, Verdict
from bench.results.glossary import Glossary
from bench.rig.verdict import COMPLETED


@dataclass(frozen=True)
class Outcome:
    """The verdict and the KPIs of one run of a campaign."""

    identity: str
    labels: dict[str, str]
    verdict: Verdict
    reason: str
    failed: list[str]
    waived: list[str]
    kpis: dict[str, float]  # none for a run that was cut short, since its costs would flatter it
    cautions: Sequence[str] = ()

    @classmethod
    def of(cls, identity: str, labels: dict[str, str], summary: Summary | None) -> Self:
        if summary is None:
            return cls(identity, labels, Verdict.ABORTED, "It has not run yet.", [], [], {})
        whole = any(check.name == COMPLETED and check.passed for check in summary.checks)
        failed = [check.name for check in summary.failures]
        waived = [check.name for check in summary.checks if check.outcome == "waived"]
        kpis = dict(summary.kpis) if whole else {}
        cautions = [caution.name for caution in summary.cautions]
        return cls(identity, labels, summary.verdict, summary.reason, failed, waived, kpis, cautions)

    @property
    def title(self) -> str:
        return ", ".join(
            value if name in ("scenario", "controller") else f"{name} = {value}" for name, value in self.labels.items()
        )


def idle_axes(outcomes: Sequence[Outcome]) -> list[str]:
    """Those whose values, all else being equal, gave the same results. Times on the wall clock are left aside."""
    results = [
        (run.labels, [item for item in run.kpis.items() if not item[0].startswith("solve_")])
        for run in outcomes
        if run.kpis
    ]
    idle = []
    for axis in results[0][0] if results else ():
        groups: dict[tuple[str, ...], dict[str, object]] = defaultdict(dict)
        for labels, kpis in results:
            groups[tuple(value for name, value in labels.items() if name != axis)][labels[axis]] = tuple(kpis)
        compared = [set(group.values()) for group in groups.values() if len(group) > 1]
        idle += [axis] * bool(compared and all(len(each) == 1 for each in compared))
    return idle


@dataclass(frozen=True)
class Criterion:
    """The KPI by which rivals are ranked, and which end of it is best."""

    kpi: str
    best: str  # lowest or highest

    def badness(self, value: float | None) -> float:
        return math.inf if value is None else value if self.best == "lowest" else -value


@dataclass(frozen=True)
class Rival:
    """One row of the ranking: the runs that have the same labels."""

    labels: dict[str, str]
    outcomes: list[Outcome]

    @property
    def passed(self) -> int:
        return sum(outcome.verdict is Verdict.PASS for outcome in self.outcomes)

    @property
    def pass_rate(self) -> float:
        return self.passed / len(self.outcomes)

    @property
    def failures(self) -> dict[str, int]:
        """Runs in which each check failed, and those without a judgement."""
        return dict(
            Counter(
                name for each in self.outcomes for name in each.failed or [each.verdict.value] if name != "pass"
            ).most_common()
        )

    @property
    def cautions(self) -> dict[str, int]:
        """Runs in which each caution was raised."""
        return dict(Counter(name for each in self.outcomes for name in each.cautions).most_common())

    def values(self, kpi: str) -> list[float]:
        return [outcome.kpis[kpi] for outcome in self.outcomes if kpi in outcome.kpis]

    def mean(self, kpi: str) -> float | None:
        return fmean(values) if (values := self.values(kpi)) else None


@dataclass(frozen=True)
class Results:
    """All of a campaign's outcomes, with what is needed to rank them."""

    name: str
    description: str
    axes: list[str]  # that tell the rivals apart
    kpis: list[str]
    criteria: Mapping[str, Criterion]  # by scenario
    outcomes: list[Outcome]
    notes: list[str]
    wording: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by scenario, as a recording stores it

    def glossary(self, scenario: str) -> Glossary:
        """The labels that the reports of that scenario's runs use."""
        return Glossary({"signals": [], **self.wording.get(scenario, {})})

    @property
    def verdict(self) -> Verdict:
        verdicts = {outcome.verdict for outcome in self.outcomes}
        return next(each for each in (Verdict.ABORTED, Verdict.ERROR, Verdict.FAIL, Verdict.PASS) if each in verdicts)

    @property
    def reason(self) -> str:
        counts = Counter(outcome.verdict for outcome in self.outcomes)
        words = {Verdict.FAIL: "failed", Verdict.ERROR: "ended in an error", Verdict.ABORTED: "did not run"}
        rest = "".join(f", {counts[verdict]} {word}" for verdict, word in words.items() if counts[verdict])
        waived = Counter(name for outcome in self.outcomes for name in outcome.waived)
        excused = "".join(f" {name} was waived, and failed in {count}." for name, count in waived.items())
        return f"{counts[Verdict.PASS]} of {len(self.outcomes)} runs passed{rest}.{excused}"

    @cached_property
    def ranking(self) -> list[tuple[int, Rival]]:
        """Each scenario has its own places, since costs do not compare across them."""
        groups: dict[str, dict[tuple[str, ...], list[Outcome]]] = defaultdict(lambda: defaultdict(list))
        for outcome in self.outcomes:
            groups[outcome.labels["scenario"]][tuple(outcome.labels[axis] for axis in self.axes)].append(outcome)
        ranking: list[tuple[int, Rival]] = []
        for scenario, group in groups.items():
            by = self.criteria[scenario]
            rivals = (Rival(dict(zip(self.axes, values, strict=True)), each) for values, each in group.items())
            ordered = sorted(rivals, key=lambda rival: (-rival.pass_rate, by.badness(rival.mean(by.kpi))))
            ranking += enumerate(ordered, start=1)
        return ranking

    @property
    def rule(self) -> str:
        means = dict.fromkeys(f"the {each.best} mean {each.kpi}" for each in self.criteria.values())
        return f"By pass rate, and then by {' or '.join(means)}."

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The ranking's headings and rows, for the terminal and the report."""
        rows = []
        for place, rival in self.ranking:
            counts = {kpi: len(rival.values(kpi)) for kpi in self.kpis}
            means = [
                format_number(rival.mean(kpi)) + f" (of {count})" * (0 < count < len(rival.outcomes))
                for kpi, count in counts.items()
            ]
            label = self.glossary(rival.labels["scenario"]).check_named
            findings = [f"{label(name).text} ({name}) × {count}" for name, count in rival.failures.items()]
            cautions = ((name, count) for name, count in rival.cautions.items() if name not in rival.failures)
            findings += [f"Caution: {label(name).text} ({name}) × {count}" for name, count in cautions]
            passed = f"{rival.passed} of {len(rival.outcomes)}"
            rows.append([str(place), *rival.labels.values(), passed, *means, ", ".join(findings)])
        return ["", *self.axes, "passed", *map(self._mean_heading, self.kpis), "failures and cautions"], rows

    def _mean_heading(self, kpi: str) -> str:
        having = next((run for run in self.outcomes if kpi in run.kpis), self.outcomes[0])
        label = self.glossary(having.labels["scenario"]).kpi(kpi)
        unit = f" in {label.unit}" if label.unit else ""
        return f"{label.text}, mean{unit} ({kpi})"
