"""What belongs to a study's controllers. A plant's file names its study."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from bench.core.series import Inputs
from bench.scenario.schema import ControllerSettings


@dataclass(frozen=True)
class Study:
    """Each module of that name has one, as `STUDY`. Its functions take the scenario.

    Attributes:
        controller: The class of the keys under `controller`.
        briefing: Gives what its controllers are told beyond the devices' own tables.
        verify: Raises Conflict for a scenario that its controllers cannot work on.
        complete_inputs: Adds the series that only its controllers read. It may raise BadInput.
    """

    controller: type[ControllerSettings]
    briefing: Callable[[Any, Inputs], dict[str, Any]] = lambda scenario, inputs: {}
    verify: Callable[[Any], None] = lambda scenario: None
    complete_inputs: Callable[[Any, Inputs], None] = lambda scenario, inputs: None


def find_study(name: str) -> Study:
    """Only that one is imported, so that the others cost no time."""
    study: Study = import_module(f"{__name__}.{name}").STUDY
    return study
