"""The fixtures of the suites, and the choice of the tests that fit the plant."""

from typing import Any

import pytest

from bench.core.errors import BadInput
from bench.plants.experiment import Experiment
from bench.pytest_plugin import chosen
from bench.suites import FOLDER
from bench.suites.conditions import StationConditions
from bench.testing import StartRig


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "like(suite): a shipped test is only for the plants that this suite fits")
    config.addinivalue_line("markers", "needs(kind, only): a shipped test needs such a device, or only one such")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    try:
        base = chosen(config).base()
    except BadInput as error:
        raise pytest.UsageError(str(error)) from None
    items[:] = [item for item in items if item.path.resolve().parent != FOLDER.resolve() or _fits(item, base)]


def _fits(item: pytest.Item, base: Experiment) -> bool:
    """Whether the plant's file lists the test's suite, and the plant has what the test's markers ask for."""
    suites = [item.path.stem.replace("_", "-"), *(mark.args[0] for mark in item.iter_markers("like"))]
    if not all(suite in base.plant.suites for suite in suites):
        return False
    return all(_has(base.scenario, *mark.args, **mark.kwargs) for mark in item.iter_markers("needs"))


def _has(scenario: Any, kind: str, only: bool = False) -> bool:
    count = len(scenario.placed_devices(kind))
    return count == 1 if only else count > 0


@pytest.fixture
def start_rig(start_rig: StartRig) -> StartRig:
    start_rig._brings_its_own_day = True
    return start_rig


@pytest.fixture
def station(start_rig: StartRig, request: pytest.FixtureRequest) -> StationConditions:
    return StationConditions(start_rig, request.node.name)
