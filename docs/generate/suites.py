"""The page of the shipped suites, from the docstrings of the hazards and of the device's tests."""

from collections.abc import Iterator
from itertools import groupby

from bench.core.hazards import Hazard
from bench.devices.kinds import device_kind, kind_names
from bench.plants.hazards import GENERAL, OF_PARTS
from bench.suites import SUITES, device

from .markup import NOTICE, names, paragraphs, table

INTRODUCTION = """\
This page lists the tests that [`h2bench test`](testing.md) runs. Each kind of device brings its own tests, and a plant
gets those for which it has all that the column "Needs" names. The station and every site have a `demand`, and every
site has a `meter`. Besides what its row says, each test requires all [built-in checks](results.md#checks) and
[cautions](results.md#cautions) that it does not waive, and the scenario's own checks. Prices, demand, starting states
and the times of faults vary with `--seed`.

The times below are for the station. [They are scaled to the scenario's devices](test-rig.md#how-a-shipped-test-runs).
A test that cannot apply to those devices is skipped, and one whose hazard the controller never meets is not exercised.
[Seeded bugs](seeded-bugs.md) shows what the suites catch.

**The suite `device` drives the paper's electrolyzer into its overload cutoff, and lets its watchdog run out.**
On real equipment that takes about six
hours. Any other device [stays within its profile's ranges](testing.md#checking-a-unit-against-its-profile)."""


def page() -> str:
    """A table of tests for each suite."""
    parts = ["# Suites", NOTICE, INTRODUCTION]
    for name, purpose in SUITES.items():
        rows = list(device_rows() if name == "device" else hazard_rows(name))
        parts += [f"## {name}", f"{purpose}.", *([table(("Test", "Needs", "Description"), rows)] if rows else ())]
    return paragraphs(parts) + "\n"


def hazard_rows(suite: str) -> Iterator[tuple[str, str, str]]:
    """A row for each function of that suite, with all of its cases."""
    owners: dict[str, list[Hazard]] = {"": GENERAL, **OF_PARTS}
    owners |= {kind: list(device_kind(kind).hazards) for kind in kind_names()}
    for owner, hazards in owners.items():
        for _, group in groupby((each for each in hazards if each.suite == suite), lambda each: each.provoke):
            first, *others = group
            cases = [each.name.partition("[")[2].rstrip("]") for each in (first, *others)]
            needs = names(list(filter(None, dict.fromkeys((owner, *first.needs)))))
            yield f"`{first.name.partition('[')[0]}`", needs, described(first.provoke.__doc__, cases * bool(others))


def device_rows() -> Iterator[tuple[str, str, str]]:
    """A row for each test of the suite `device`."""
    for name, test in vars(device).items():
        if name.startswith("test_"):
            cases = [case for mark in getattr(test, "pytestmark", ()) for case in mark.kwargs.get("ids", ())]
            yield f"`{name}`", "one `electrolyzer`", described(test.__doc__, cases)


def described(docstring: str | None, cases: list[str]) -> str:
    """A test's docstring with its cases."""
    return f"{docstring}" + (f" Its cases are {names(cases)}." if cases else "")
