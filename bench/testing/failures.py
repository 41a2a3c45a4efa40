"""What a failing test says."""

import shlex
from pathlib import Path

from bench.core.checks import CheckResult
from bench.core.durations import format_duration
from bench.core.recording.reader import open_recording
from bench.core.summary import Summary
from bench.results.failures import explain_failures
from bench.rig.blame import HINT
from bench.rig.options import RunOptions
from bench.rig.verdict import COMPLETED, TEST_PASSED

_MOST_ADVISED = 3


def explain_check(check: CheckResult) -> str:
    """The message for a check that failed."""
    if not check.spans_s:
        return f"{check.name} has no verdict: {check.detail}. The rule: {check.rule}."
    margin = f" Worst margin: {check.margin_text.strip()}." if check.worst_margin is not None else ""
    return f"{check.name} failed at {check.first_violation_text}: {check.detail}.{margin} The rule: {check.rule}."


def command_to_repeat(scenario: Path, options: RunOptions) -> str:
    """The `h2bench run` command that runs the saved scenario with the same controller."""
    assert options.controller
    flag = "--controller" if options.mode.built_in_controller else "--controller-cmd"
    speed = [] if options.speed is None else ["--speed", f"{options.speed:g}"]
    speed += ["--scale-clock"] * options.controller.scaled
    fmus = [f"--allow-fmu={path}" for path in options.fmus]
    return shlex.join(["h2bench", "run", str(scenario), flag, options.label, *speed, *fmus])


def explain_run(summary: Summary, but: str = "") -> str:
    """Leaves out what stands in `but`."""
    failed = summary.failures
    lines = [f"{COMPLETED} failed: {summary.reason}"] if any(check.name == COMPLETED for check in failed) else []
    for check in failed:
        said = check.name == TEST_PASSED and check.detail in but
        if check.name != COMPLETED and not said and (check.spans_s or not lines):
            lines.append(explain_check(check))
    if hint := summary.reason.partition(HINT)[2]:
        lines.append(f"Hint: {hint}")
    return "\n".join(line for line in lines if line.partition(": ")[0] not in but)


def advice(folder: Path) -> str:
    """For the first failures of the run in that folder: the controller's last commands, and the usual cure."""
    with open_recording(folder) as recording:
        failures = [each for each in explain_failures(recording) if each.outcome == "FAIL" and each.name != TEST_PASSED]
    lines = []
    for failure in failures[:_MOST_ADVISED]:
        lines.append(f"{failure.label} ({failure.name}), at {format_duration(failure.time_s)}:")
        lines.append(f"  Last commands: {' '.join(failure.commands)}")
        if failure.cure:
            lines.append(f"  Usual cure: {failure.cure}")
    return "\n".join(lines)
