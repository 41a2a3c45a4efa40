"""How a test takes part in a run."""

from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from bench.checks import CheckResult
from bench.rig.interrupts import Interrupts

if TYPE_CHECKING:
    from bench.rig.clock import Clock
    from bench.rig.rig import Rig


class Pilot(Protocol):
    """The bench calls it on its own event loop."""

    interrupts: Interrupts

    def board(self, rig: "Rig", clock: "Clock", folder: Path) -> None:
        """The run is about to begin."""

    async def conclude(self) -> list[CheckResult]:
        """The plant has stopped. Returns, once the test is done, what it adds to the verdict."""
