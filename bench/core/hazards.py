"""Hazards: the ways in which a controller can harm a device. The shipped suites and the search are made of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol


class DoesNotFit(Exception):
    """No controller could fail that test on this plant. The message says why."""


class NotExercised(Exception):
    """The controller never brought the plant to the state that the test is about. The message says what it did."""


class TrialRig(Protocol):
    """What a hazard uses of `bench.testing.HilRig`."""

    @property
    def time_s(self) -> int:
        """The plant time."""

    def __getitem__(self, signal: str) -> float:
        """A signal's true value."""

    def __getattr__(self, step: str) -> Callable[..., Any]:
        """The rig's steps and assertions, such as `advance`, `inject` and `always`."""


@dataclass(frozen=True)
class Hazard:
    """One shipped test.

    Attributes:
        suite: The suite that it belongs to.
        name: The name of the test, with its case in brackets.
        needs: The parts and the kinds of device without which a plant does not have this test.
        provoke: Takes a `Trial` and the `case`, and tempts the controller into the harm. Its docstring is the test's.
        case: Nothing, or the one value that tells this test from the others of that function.
    """

    suite: str
    name: str
    needs: Sequence[str]
    provoke: Callable[..., None]
    case: tuple[Any, ...]


class Hazards(list[Hazard]):
    """The hazards of one kind of device, on a plant that has all that `needs` names."""

    def __init__(self, *needs: str) -> None:
        self._needs = needs

    def add(self, suite: str, *needs: str, **cases: Any) -> Callable[[Callable[..., None]], None]:
        """Declares a function as a test of that suite. With `cases`, it is a test for each, and gets that value."""

        def declare(function: Callable[..., None]) -> None:
            variants = {f"[{name}]": (case,) for name, case in cases.items()} or {"": ()}
            for suffix, case in variants.items():
                self.append(Hazard(suite, f"test_{function.__name__}{suffix}", (*self._needs, *needs), function, case))

        return declare


def kinds_of_fault(**keys: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Cases for `Hazards.add`: the table of a fault of each of these kinds."""
    return {kind: {"kind": kind, **own} for kind, own in keys.items()}
