"""What several commands make of their flags."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

from bench.core.errors import BadInput

if TYPE_CHECKING:
    from bench.plants.experiment import Experiment

_Command = Callable[..., None]


def with_flags(
    name: str, group: Callable[..., object], gather: Callable[..., object] | None = None
) -> Callable[[_Command], _Command]:
    """Gives a command the parameters of `group` as flags, in place of its parameter of that name.

    That parameter receives the `group` with the flags' values, or what `gather` makes of them.
    """
    added = inspect.signature(group).parameters

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def with_group(**given: Any) -> None:
            given[name] = (gather or group)(**{flag: given.pop(flag) for flag in added})
            command(**given)

        own = inspect.signature(command).parameters.values()
        parameters = [flag for each in own for flag in (added.values() if each.name == name else [each])]
        with_group.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_group.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_group

    return decorate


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
