"""What several commands make of their flags."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import TYPE_CHECKING, Any

from bench.core.errors import BadInput

if TYPE_CHECKING:
    from bench.plants.experiment import Experiment


def with_flags(
    command: Callable[..., None], added: Collection[inspect.Parameter], gather: Callable[..., object]
) -> Callable[..., None]:
    """Gives a command those flags in place of its parameter `options`, which receives what `gather` makes of them."""

    @wraps(command)
    def with_options(**given: Any) -> None:
        options = gather(**{each.name: given.pop(each.name) for each in added})
        command(**given, options=options)

    own = inspect.signature(command).parameters.values()
    parameters = [flag for each in own for flag in (added if each.name == "options" else [each])]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options


def read_experiment(
    scenario: str,
    assignments: list[str] | None,
    seed: int | None = None,
    controller: str | None = None,
    strict: bool = False,
) -> "Experiment":
    from bench.plants.experiment import load_experiment
    from bench.rig.options import flag_settings

    return load_experiment(scenario, flag_settings(assignments, controller, seed, strict))


def require_one_controller(name: str | None, command: str | None) -> None:
    """Raises BadInput if both flags are given."""
    if name is not None and command is not None:
        raise BadInput("--controller and --controller-cmd both choose the controller. Give one of them.")
