"""The outcome of a run, as summary.json holds it."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Self

from bench.core.checks import CheckResult
from bench.core.durations import format_duration


class Verdict(StrEnum):
    """How a run ended. `error` is the bench's own failure, and `aborted` an interruption."""

    PASS = "pass"
    FAIL = "fail"
    ERROR = "error"
    ABORTED = "aborted"

    @property
    def exit_status(self) -> int:
        """The status with which the command ends."""
        return {Verdict.PASS: 0, Verdict.FAIL: 1, Verdict.ERROR: 3, Verdict.ABORTED: 130}[self]


@dataclass(frozen=True)
class Difference:
    """Between a replayed signal and its original."""

    signal: str
    unit: str
    rmse: float
    worst_error: float  # beyond what the tolerance in time explains
    tolerance: float
    first_divergence_s: int | None

    HEADINGS = ("signal", "RMSE", "worst error", "tolerance", "first divergence")

    @property
    def cells(self) -> list[str]:
        """Its row under `HEADINGS`."""
        sizes = (f"{size:.4g} {self.unit}".strip() for size in (self.rmse, self.worst_error, self.tolerance))
        return [
            self.signal,
            *sizes,
            "" if self.first_divergence_s is None else format_duration(self.first_divergence_s),
        ]


@dataclass(frozen=True)
class Summary:
    """A run's verdict, with its checks, KPIs and notes."""

    verdict: Verdict
    reason: str
    checks: list[CheckResult]
    kpis: dict[str, float]
    notes: list[str]
    differences: list[Difference] = field(default_factory=list)  # of a replay
    cautions: list[CheckResult] = field(default_factory=list)  # only those that were raised
    strict: bool = False  # whether those fail the run
    not_judged: dict[str, str] = field(default_factory=dict)  # why, for each such check and caution

    @property
    def failures(self) -> list[CheckResult]:
        """What fails the run, the earliest first."""
        failed = (check for check in (*self.checks, *self.cautions * self.strict) if check.passed is False)
        return sorted(failed, key=lambda check: (check.first_violation_s is None, check.first_violation_s))

    @classmethod
    def parse(cls, data: dict[str, Any]) -> Self:
        """The summary that summary.json or a recording holds."""
        checks = [CheckResult(**check) for check in data["checks"]]
        differences = [Difference(**each) for each in data.get("differences", ())]
        cautions = [CheckResult(**caution) for caution in data.get("cautions", ())]
        outcome = (Verdict(data["verdict"]), data["reason"], checks, data["kpis"], data["notes"])
        return cls(*outcome, differences, cautions, data.get("strict", False), data.get("not_judged", {}))
