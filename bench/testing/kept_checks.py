"""The scenario's own checks in a shipped test, whose day is not the one that they were written for."""

import re
from collections.abc import Collection
from dataclasses import replace

from bench.core.checks import CheckResult
from bench.rig.verdict import waive

_STATE = r"tank_|_temperature_c|_soc|_cutoff|_overload_ah|price_|pv_kw|load_kw|demand_kw"  # which a test sets
_GIVEN_UP = {"demand_met": r"tank_|h2_unmet", "temperature_limit": r"_temperature_c", "import_limit": r"grid_kw"}


def review(check: CheckResult, waived_by_test: Collection[str]) -> CheckResult:
    """A check with nothing to judge is not judged, and one that the test itself breaks is waived.

    The test breaks it if it starts beyond the check's limit, or if it gives up a built-in check on the same signal.
    """
    if not check.spans_s:
        return replace(check, passed=check.passed or None)
    patterns = [_GIVEN_UP[name] for name in waived_by_test if name in _GIVEN_UP]
    patterns += [_STATE] * (check.first_violation_s == 0)
    is_forced = any(re.search(pattern, signal) for pattern in patterns for signal in check.signals)
    return waive([check], [check.name] * is_forced)[0]
