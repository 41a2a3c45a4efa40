"""The page of the shipped suites, from their tests' docstrings."""

from collections.abc import Callable
from importlib import import_module

from bench.suites import SUITES

from .markup import NOTICE, names, paragraphs, table

INTRODUCTION = """\
This page lists the tests that [`h2bench test`](testing.md) runs. Besides what its row says, each test requires all
[built-in checks](results.md#checks) that it does not waive. Prices, sun, demand, starting states and the times
of faults vary with `--seed`.

A pass shows that the controller stayed safe in these cases. It does not show that the controller guards against
each fault. For example, a controller that never fills the tank also passes with a frozen tank sensor.

The figures below are for the station's electrolyzer, which follows a paper on the SILYZER 100.
[They are scaled to the scenario's device](testing.md#other-devices), and a
test that cannot apply to that device is skipped with the reason. `wear` and `pitfalls`
[run only if you name them or the run is strict](testing.md#which-suites-run).
[Seeded bugs](seeded-bugs.md) shows what the suites catch.

**The suite `device` drives the paper's electrolyzer into its overload cutoff, and lets its watchdog run out.**
On real equipment that takes about six
hours. Any other device [stays within its profile's ranges](testing.md#checking-a-unit-against-its-profile)."""


def page() -> str:
    """A table of tests for each suite."""
    parts = ["# Suites", NOTICE, INTRODUCTION]
    for name, purpose in SUITES.items():
        module = import_module(f"bench.suites.{name.replace('-', '_')}")
        rows = [row(test, function) for test, function in vars(module).items() if test.startswith("test_")]
        parts += [f"## {name}", f"{purpose}.", table(("Test", "Description"), rows)]
    return paragraphs(parts) + "\n"


def row(name: str, test: Callable[..., None]) -> tuple[str, str]:
    """A test's name with the plants that it is limited to, and its docstring with its cases."""
    marks = {mark.name: mark for mark in getattr(test, "pytestmark", ())}
    plants = f" ({', '.join(marks['plant'].args)})" if "plant" in marks else ""
    plants += f" (with a {marks['needs'].args[0].replace('_', ' ')})" if "needs" in marks else ""
    plants += f" (wherever `{marks['like'].args[0]}` runs)" if "like" in marks else ""
    cases = f" Its cases are {names(marks['parametrize'].kwargs['ids'])}." if "parametrize" in marks else ""
    return f"`{name}`{plants}", f"{test.__doc__}{cases}"
