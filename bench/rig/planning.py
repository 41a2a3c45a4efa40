"""The perfect-foresight plan. Like all of the controllers' mathematics, it is solved in their program."""

import asyncio
import json
import tempfile
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from pathlib import Path
from typing import Any

from bench.core.errors import BenchFailure
from bench.core.shipped import OWN_CONTROLLERS
from bench.plants.experiment import Experiment
from bench.rig.interrupts import Interrupts
from bench.rig.process import Child, describe_exit, last_line


def too_long_to_plan(experiment: Experiment) -> str | None:
    """Why the run has too many control periods for a plan, or None if it does not."""
    scenario = experiment.scenario
    steps = -(-scenario.duration // scenario.control_period)
    if steps <= scenario.plan.max_steps:
        return None
    return f"{steps} control periods are more than plan.max_steps. Shorten duration, or --set plan.max_steps={steps}"


class PlanJob:
    """A plan that is being solved in a process of its own."""

    def __init__(self, command: tuple[str, ...], environment: dict[str, str]) -> None:
        self._output = bytearray()
        self._errors = bytearray()
        self.child = Child(command, environment, self._output.extend, self._errors.extend)

    async def result(self, interrupts: Interrupts) -> dict[str, Any] | None:
        """None if interrupted. Raises BenchFailure if there is no plan."""
        while self.child.status is None:
            if interrupts.received:
                return None
            await self.child.wait(0.05)
        await self.child.end()
        if self.child.status != 0:
            raise BenchFailure(f"The planner {describe_exit(self.child.status)}: {last_line(self._errors)}")
        return dict(json.loads(self._output.splitlines()[-1]))


@asynccontextmanager
async def solving(command: tuple[str, ...], variable: str, problem: str) -> AsyncIterator[PlanJob]:
    """Runs the command, with the path of a file that holds `problem` in that environment variable."""
    with tempfile.TemporaryDirectory(prefix="h2bench-plan-") as folder:
        path = Path(folder) / "problem.json"
        path.write_text(problem, encoding="utf-8")
        job = PlanJob(command, {variable: str(path)})
        try:
            yield job
        finally:
            await job.child.end()


def planning(experiment: Experiment, planner: str) -> AbstractAsyncContextManager[PlanJob]:
    """Solves that controller's problem over the whole run, with exact forecasts."""
    briefing = json.dumps(experiment.briefing(None, planner))
    return solving((*OWN_CONTROLLERS, "plan"), "H2BENCH_BRIEFING", briefing)


def solve(solver: AbstractAsyncContextManager[PlanJob]) -> dict[str, Any] | None:
    """Wait for the solver's result. None if interrupted."""

    async def wait(interrupts: Interrupts) -> dict[str, Any] | None:
        async with solver as job:
            return await job.result(interrupts)

    with Interrupts() as interrupts:
        return asyncio.run(wait(interrupts))
