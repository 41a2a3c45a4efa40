"""How a test or a replay takes part in a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from bench.core.checks import CheckResult
from bench.rig.interrupts import Interrupts

if TYPE_CHECKING:
    from bench.rig.clock import Clock
    from bench.rig.rig import Rig


class RunDriver:
    """A test, a replay or an operator that takes part in a run. The bench calls it on the bench's event loop."""

    interrupts: Interrupts | None = None  # the driver's own flag, if the run is not on the main thread

    def attach(self, rig: "Rig", clock: "Clock", folder: Path) -> None:
        """Hand the driver its run, which is about to begin."""
        self.rig = rig
        self.clock = clock
        self.folder = folder
        self.prepare()

    def prepare(self) -> None:
        """Do what must come before the first second. `rig`, `clock` and `folder` are set by now."""

    async def drive(self, endpoints: Mapping[str, str]) -> None:
        """Runs beside the supervisor once the wires are up, and is cancelled when the run ends."""

    async def conclude(self) -> list[CheckResult]:
        """The plant has stopped. Returns, once the test is done, what it adds to the verdict."""
        return []
