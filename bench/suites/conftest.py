"""The fixture of the controller suites."""

import pytest

from bench.suites.conditions import Site
from bench.testing import StartRig


@pytest.fixture
def site(start_rig: StartRig, request: pytest.FixtureRequest) -> Site:
    return Site(start_rig, request.node.name)
