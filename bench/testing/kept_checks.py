"""The scenario's own checks in a shipped test, whose day is not the one that they were written for."""

import re
from dataclasses import replace

from bench.core.checks import CheckResult
from bench.plants.experiment import Experiment
from bench.rig.options import RunOptions
from bench.rig.rig import started_plant
from bench.rig.verdict import waive

_SIGNALS = {"demand_met": r"tank_|h2_unmet", "temperature_limit": r"_temperature_c", "import_limit": r"grid_kw"}


def review(check: CheckResult, own_day: Experiment, test: Experiment, options: RunOptions) -> CheckResult:
    """A check with nothing to judge is not judged, and one that the test itself breaks is waived.

    The test breaks it if it starts beyond the check's limit, or if it gives up a built-in check on the same signal.
    """
    if not check.spans_s:
        return replace(check, passed=check.passed or None)
    if test.scenario.is_external or _starts_broken(check.name, own_day, options):
        return check
    given_up = [_SIGNALS[name] for name in _SIGNALS.keys() & {*test.scenario.waive} - {*own_day.scenario.waive}]
    is_given_up = any(re.search(pattern, signal) for pattern in given_up for signal in check.signals)
    return waive([check], [check.name])[0] if is_given_up or _starts_broken(check.name, test, options) else check


def _starts_broken(name: str, experiment: Experiment, options: RunOptions) -> bool:
    """Whether that check fails in the first second, with no command given."""
    monitor = experiment.rules[name].monitor(name, experiment.plant.signals)
    with started_plant(experiment, options) as plant:
        for _ in range(plant.ticks_per_s):
            plant.stepper.advance(1)
        monitor.observe(0, plant.stepper.rows(0)[0])
    return bool(monitor.result().spans_s)
