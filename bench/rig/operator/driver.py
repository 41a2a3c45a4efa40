"""Takes the operator's requests from the live page's process, and answers them on the bench's event loop."""

import asyncio
import json
import socket
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import Any

from bench.core.checks import CheckResult
from bench.core.errors import BadInput
from bench.rig.driver import RunDriver
from bench.rig.operator.controls import Controls
from bench.rig.operator.fault_forms import fault_forms

SCENARIO_FILE = "scenario.toml"
_ACTIONS = ("state", "catalogue", "scenario", "pause", "resume", "speed", "start_fault", "end_fault")


class Operator(RunDriver):
    """The driver of a served run that has a panel.

    Requests and answers are lines of JSON on a socket pair. A pair has no address, so only the process that is
    handed its other end can act. That process checks the token.
    """

    _link: socket.socket | None = None

    def prepare(self) -> None:
        """The run is about to begin."""
        self._controls = Controls(self.rig, self.clock, self.folder)

    def open_link(self) -> socket.socket | None:
        """The page's end of the socket pair, which the caller closes. None with real equipment."""
        if self.rig.experiment.scenario.is_external or not self.rig.plant.emulated:
            return None
        self._link, page_end = socket.socketpair()
        return page_end

    async def drive(self, endpoints: Mapping[str, str]) -> None:
        """Answer one request after the other, until the run or the page ends."""
        if self._link is None:
            return
        reader, writer = await asyncio.open_connection(sock=self._link)
        with closing(writer), suppress(ConnectionError):
            while (line := await reader.readline()).endswith(b"\n") and not self.rig.finished:
                try:
                    answer = await self._answer(json.loads(line))
                except BadInput as error:
                    answer = {"problem": str(error)}
                writer.write(json.dumps(answer).encode() + b"\n")
                await writer.drain()

    async def conclude(self) -> list[CheckResult]:
        """If the operator acted, say so under the verdict and save the scenario. It adds no check."""
        if self._controls.actions:
            (self.folder / SCENARIO_FILE).write_text(self._controls.scenario_text(), encoding="utf-8")
            self.rig.notes += self._controls.notes()
            self.rig.notes.append(f"{SCENARIO_FILE} in the run's folder is the scenario with this run's faults.")
        return []

    async def _answer(self, request: Mapping[str, Any]) -> dict[str, Any]:
        controls = self._controls
        match request.get("action"):
            case "state":
                pass
            case "catalogue":
                experiment = self.rig.experiment
                return {"kinds": fault_forms(experiment.plant.faults, experiment.scenario)}
            case "scenario":
                return {"scenario": await asyncio.to_thread(controls.scenario_text)}  # too slow for the event loop
            case "pause" | "resume" as action:
                controls.pause(action == "pause")
            case "speed":
                controls.set_speed(_text(request, "speed"))
            case "start_fault":
                keys = request.get("keys", {})
                if not isinstance(keys, dict):
                    raise BadInput("keys: give an object with the fault's keys.")
                texts = {name: _text(keys, name) for name in keys}
                controls.start_fault(_text(request, "kind"), texts, _text(request, "name"))
            case "end_fault":
                controls.end_fault(_text(request, "name"))
            case _:
                raise BadInput(f"action: use one of {', '.join(_ACTIONS)}.")
        return controls.state()


def _text(request: Mapping[str, Any], name: str) -> str:
    """The value as someone would type it. It is empty if it is missing."""
    value = request.get(name)
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value)
