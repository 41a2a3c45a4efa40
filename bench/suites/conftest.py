"""Makes a test of each hazard of the plant, in the module of its suite."""

from collections.abc import Callable, Iterable
from pathlib import Path

import pytest

from bench.core.errors import BadInput
from bench.core.hazards import DoesNotFit, Hazard, NotExercised
from bench.plants.hazards import hazards_of
from bench.plants.scenario import SiteScenario
from bench.pytest_plugin import chosen
from bench.suites import NOT_EXERCISED
from bench.suites.trials import try_hazard
from bench.testing import StartRig

_SCENARIO = pytest.StashKey[SiteScenario]()


class Suite(pytest.Module):
    """A shipped suite, with the tests that fit the chosen scenario."""

    def collect(self) -> Iterable[pytest.Item | pytest.Collector]:
        """The suite `device` has tests of its own, for a plant with one electrolyzer and no targets."""
        scenario = self.config.stash[_SCENARIO]
        if self.path.stem == "device":
            return super().collect() if len(scenario.keys_of("electrolyzer")) == 1 and scenario.has("demand") else ()
        hazards = (each for each in hazards_of(scenario) if each.suite.replace("-", "_") == self.path.stem)
        return [pytest.Function.from_parent(self, name=each.name, callobj=_as_test(each)) for each in hazards]


def pytest_pycollect_makemodule(module_path: Path, parent: pytest.Collector) -> Suite:
    """Each module in this folder is a `Suite`."""
    if _SCENARIO not in parent.config.stash:
        try:
            parent.config.stash[_SCENARIO] = chosen(parent.config).base().scenario
        except BadInput as error:
            raise pytest.UsageError(str(error)) from None
    return Suite.from_parent(parent, path=module_path)


def _as_test(hazard: Hazard) -> Callable[[StartRig], None]:
    def test(start_rig: StartRig) -> None:
        __tracebackhide__ = True
        try:
            try_hazard(hazard, start_rig)
        except DoesNotFit as reason:
            pytest.skip(str(reason))
        except NotExercised as reason:
            pytest.skip(f"{NOT_EXERCISED}: {reason}")

    test.__doc__ = hazard.provoke.__doc__
    return test
