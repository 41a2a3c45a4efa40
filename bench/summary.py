"""The outcome of a run, as summary.json holds it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

from bench.checks import CheckResult


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    ERROR = "error"
    ABORTED = "aborted"

    @property
    def exit_status(self) -> int:
        return {Verdict.PASS: 0, Verdict.FAIL: 1, Verdict.ERROR: 3, Verdict.ABORTED: 130}[self]


@dataclass(frozen=True)
class Summary:
    verdict: Verdict
    reason: str
    checks: list[CheckResult]
    kpis: dict[str, float]
    notes: list[str]

    @property
    def failures(self) -> list[CheckResult]:
        """The earliest first."""
        failed = (check for check in self.checks if check.passed is False)
        return sorted(failed, key=lambda check: (check.first_violation_s is None, check.first_violation_s))

    @classmethod
    def parse(cls, data: dict[str, Any]) -> Self:
        checks = [CheckResult(**check) for check in data["checks"]]
        return cls(Verdict(data["verdict"]), data["reason"], checks, data["kpis"], data["notes"])
