"""Runs of `h2bench test`: the controllers to give it, and what it has printed and left behind."""

import json
import math
import re
import shlex
import sys

from tests.support.needs import ROOT

_LINE = re.compile(r"^(PASS|FAIL|SKIP|NOT EXERCISED)  (\w+)\.py::([\w\[\]]+)(.*)", re.MULTILINE)


def python(*words):
    return f"--controller-cmd={shlex.join([sys.executable, *map(str, words)])}"


def rules(*bugs):
    return python(ROOT / "tests" / "controllers" / "rule_controller.py", *bugs)


def naive(flaw):
    return python(ROOT / "tests" / "controllers" / "naive_controller.py", flaw)


def outcomes(done):
    """The word before each test, by SUITE.TEST."""
    return {f"{suite}.{test}": word for word, suite, test, _ in _LINE.findall(done.stdout)}


def lines(done, outcome):
    """The name and the reason of each test with that outcome."""
    return [test + reason for word, _, test, reason in _LINE.findall(done.stdout) if word == outcome]


def assert_passes(done, count):
    assert (done.returncode, len(lines(done, "PASS"))) == (0, count), done.stdout + done.stderr


def order_of_failure(check):
    """By time. Of two at the same time, a missed deadline is the consequence."""
    time_s = check["first_violation_s"]
    return (math.inf if time_s is None else time_s, check["name"] == "deadline_met")


def first_failures(folder):
    """For each failed run in the folder, the name of the check or caution that failed it first."""
    summaries = (json.loads(path.read_text()) for path in folder.glob("*/summary.json"))
    failed = (
        [check for check in summary["checks"] if check["passed"] is False] + summary["cautions"] * summary["strict"]
        for summary in summaries
    )
    return [min(checks, key=order_of_failure)["name"] for checks in failed if checks]
