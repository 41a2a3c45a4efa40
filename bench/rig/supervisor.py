"""The live part of a run: the server, the clock and the controller, until one of them ends it."""

import asyncio
import socket
import time
from collections.abc import Mapping
from contextlib import AsyncExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bench.core.durations import format_duration
from bench.core.summary import Verdict
from bench.rig.clock import Clock
from bench.rig.controller_output import ControllerOutput
from bench.rig.driver import RunDriver
from bench.rig.faults.modbus import ModbusFaults
from bench.rig.folder import write_json
from bench.rig.forecast_updates import BRIEFING_FILE, publish_forecasts
from bench.rig.interrupts import Interrupts
from bench.rig.lag import DelayLine, after
from bench.rig.modbus_units import direct_ids, with_forecasts
from bench.rig.options import Controller, RunOptions, Watcher
from bench.rig.process import Child, describe_exit
from bench.rig.rig import Rig
from bench.rig.scaled_clock import ScaledClock
from bench.rig.sockets import endpoint_of
from bench.rig.verdict import CutShort
from can_bus.frames import Frame
from plc_emulator.modbus.rtu import Port, RtuServer
from plc_emulator.modbus.server import ModbusServer

if TYPE_CHECKING:
    from bench.rig.can_wire import CanWire
    from bench.rig.opcua_wire import OpcUaWire

_POLL_S = 0.05
_LOADING_POLL_S = 0.01
_EXIT_GRACE_S = 1.0  # in which a controller can see that the run is over
_HANG_SLACK_S = 5
_HINT_AFTER_S = 3
_NO_CLOCK_HINT = "If it does not use the clock unit, run it with --speed 60 --scale-clock, or with --speed 1"


@dataclass
class Wires:
    """The Modbus socket, the CAN bus and the serial line of a run."""

    modbus: socket.socket
    rtu: Port | None
    can: "CanWire | None" = None
    opcua: "OpcUaWire | None" = None


@dataclass
class Supervisor:
    """Serves the wires, starts the controller, and ends the run safely whatever happens."""

    rig: Rig
    options: RunOptions
    wires: Wires
    folder: Path
    interrupts: Interrupts
    watcher: Watcher
    driver: RunDriver

    def __post_init__(self) -> None:
        rig = self.rig
        self.notes: list[str] = []
        self.clock = Clock(rig, self.options.speed, self._commit_and_report)
        self._errors: list[BaseException] = []
        self._server = ModbusServer(
            [*with_forecasts(rig.plant.units, lambda: rig.experiment, lambda: rig.time_s), self.clock.unit],
            self._on_request,
            self.rig.on_write,
            self._errors.append,
            rig.on_exchange,
        )
        self._server.aliases = direct_ids(rig.plant.units)
        self._rtu: RtuServer | None = None
        self._modbus_faults = ModbusFaults(rig.injection.schedule, self.clock, self._server.sever)
        self._server.link_fault = self._modbus_faults.link_fault
        self._server.hold = self._hold_reply
        self._driving: asyncio.Task[None] | None = None
        self._ending = AsyncExitStack()
        self._scaled_clock: ScaledClock | None = None
        self._child: Child | None = None
        self._output: ControllerOutput | None = None

    async def run(self) -> CutShort | None:
        """However this ends, the setpoints are zero and the controller is gone."""
        asyncio.get_running_loop().set_exception_handler(
            lambda _, context: self._errors.append(context.get("exception") or RuntimeError(context["message"]))
        )
        async with self._ending:
            try:
                cut_short = await self._begin() or await self._supervise()
            finally:
                if self._driving:
                    self._driving.cancel()
                self.clock.finish()
                self.rig.stop()
            self.rig.recorder.commit()
            return cut_short or await self._await_exit()

    async def _begin(self) -> CutShort | None:
        wires = self.wires
        folder = self.folder
        self.rig.injection.add(self.rig.experiment.faults)
        self.rig.forecast_updates = publish_forecasts(self.rig.experiment, folder, self.options.speed, 0)
        endpoints = {"modbus": endpoint_of(wires.modbus)}
        self._ending.callback(self._server.close)
        await self._server.start(wires.modbus)
        if wires.rtu:
            self._rtu = RtuServer(self._server, wires.rtu, self._errors.append)
            self._ending.callback(self._rtu.close)
            endpoints["rtu"] = wires.rtu.path
        if wires.can:
            await wires.can.start(self._on_frame, self._errors.append)
            line = DelayLine(wires.can.send, lambda: self.clock.wall_s(self.rig.can_faults.delay_s()))
            self._ending.callback(self._stop_wire, wires.can)
            self.rig.send_frames = line.send
            if wires.can.endpoint:
                endpoints["can"] = wires.can.endpoint
        if wires.opcua:
            self._ending.callback(self._stop_wire, wires.opcua)
            await wires.opcua.start(
                self.rig, self.clock, self._server, self._modbus_faults, self._on_request, self._errors.append, folder
            )
            endpoints["opcua"] = wires.opcua.endpoint
        write_json(folder / "endpoints.json", {"can": None, **endpoints})
        self.watcher.listening(folder, endpoints)
        self._began_at = time.monotonic()
        self._driving = asyncio.create_task(self._drive(endpoints))
        await asyncio.sleep(0)
        if self.options.controller is None:
            if not self.options.awaits_controller:
                self.clock.start(timing=False)
            return None
        return self._launch(self.options.controller, controller_environment(folder, endpoints))

    def _stop_wire(self, wire: "CanWire | OpcUaWire") -> None:
        self.notes += wire.stop()

    async def _drive(self, endpoints: Mapping[str, str]) -> None:
        try:
            await self.driver.drive(endpoints)
        except Exception as error:
            self._errors.append(error)

    def _launch(self, controller: Controller, environment: dict[str, str]) -> CutShort | None:
        self._output = ControllerOutput(self.folder / "controller.log", self.rig.recorder, lambda: self.rig.time_s)
        self._ending.callback(self._output.close)
        if controller.scaled and self.options.speed:
            self._scaled_clock = ScaledClock(self.rig.experiment, self.options.speed)
            self._ending.callback(self._scaled_clock.close)
            environment |= self._scaled_clock.environment
        try:
            self._child = Child(controller.command, environment, self._output.on_stdout, self._output.on_stderr)
        except OSError as error:
            reason = f"{controller.command[0]} could not be started: {error.strerror}. Does its #! line name a program?"
            return CutShort(Verdict.FAIL, reason)
        self._ending.push_async_callback(self._child.end)
        return None

    async def _supervise(self) -> CutShort | None:
        while True:
            next_tick_s = self.clock.tick()
            self._commit_and_report()
            if self._errors:
                raise self._errors[0]
            if self.interrupts.received:
                return CutShort(Verdict.ABORTED, f"Interrupted by {self.interrupts.received} {self._when()}.")
            if self.rig.finished:
                return None
            if self.rig.controller_failure:
                return CutShort(Verdict.FAIL, self.rig.controller_failure)
            if (self._child or self.options.awaits_controller) and (failure := await self._controller_failure()):
                return CutShort(Verdict.FAIL, failure)
            if self._scaled_clock and self._child and not self.clock.started:
                self._scaled_clock.hold() if self._child.is_busy else self._scaled_clock.run()
                next_tick_s = _LOADING_POLL_S
            next_frame_at = self.rig.send_cyclic_frames(time.monotonic())
            await self.clock.sleep(min(next_tick_s, next_frame_at - time.monotonic(), _POLL_S))

    async def _controller_failure(self) -> str | None:
        """Why the controller has failed, if it has crashed, hung or never connected."""
        scenario = self.rig.experiment.scenario
        rig = self.rig
        child = self._child
        settings = scenario.controller
        if child and child.status == 0 and self.clock.started and rig.end_s - rig.time_s <= rig.period_s:
            self.clock.run_to(rig.end_s)  # its last command holds to the end
            return None
        if child and child.status is not None:
            return await self._describe_exit(child, child.status)
        if (
            not self.clock.started
            and time.monotonic() - self._began_at - self.clock.stalled_s > settings.connect_timeout
        ):
            return (
                f"The controller never connected: no request came in {format_duration(settings.connect_timeout)}. "
                "It must speak Modbus TCP to the host:port in H2BENCH_MODBUS"
                f"{', or OPC UA to that in H2BENCH_OPCUA' if self.wires.opcua else ''}. If it is slow to start, raise "
                "controller.connect_timeout."
            )
        hang_s = settings.hang_timeout or scenario.control_period + _HANG_SLACK_S
        if self.clock.waiting_s > hang_s:
            self.clock.excuse_stall(rig.time_s, self.clock.waiting_s - min(rig.period_s, hang_s / 2))
            hint = "" if self.clock.is_used else f" {_NO_CLOCK_HINT}."
            return (
                f"The controller hung {self._when()}: it did not advance the clock for {format_duration(hang_s)}.{hint}"
            )
        return None

    async def _describe_exit(self, child: Child, status: int) -> str:
        """End what is left of the controller, and say how it exited."""
        when = self._when() if self.clock.started else "before it connected"
        await child.end()
        line = self._output and self._output.last_line
        return f"The controller {describe_exit(status)} {when}." + (f" Its last line: {line}" if line else "")

    async def _await_exit(self) -> CutShort | None:
        """Give the controller a moment to see that the run is over. A crash in that time still fails the run."""
        child = self._child
        deadline = time.monotonic() + _EXIT_GRACE_S
        while time.monotonic() < deadline and not self.interrupts.received:
            has_rtu_master = self._rtu and self._rtu.has_master
            has_opcua_client = self.wires.opcua and self.wires.opcua.has_clients
            is_connected = self._server.connections or has_rtu_master or has_opcua_client
            is_there = child.status is None if child else is_connected and not self.options.test_commands
            if not is_there:
                break
            await asyncio.sleep(0.01)
        if child and child.status:
            return CutShort(Verdict.FAIL, await self._describe_exit(child, child.status))
        return None

    def _hold_reply(self, unit_id: int, wrote: bool) -> asyncio.Future[None] | None:
        if unit_id == self.clock.unit.unit_id:
            return self.clock.hold_reply() if wrote else None
        return after(self._modbus_faults.delay_s(unit_id))

    def _on_frame(self, frame: Frame) -> None:
        if self.rig.on_frame(frame):
            self._on_request()

    def _on_request(self) -> None:
        if not self.clock.started:
            self.clock.start(timing=True)
            if self._scaled_clock and self.clock.wall_clock:
                self.clock.wall_clock.behind_s = self._scaled_clock.run()

    def _commit_and_report(self) -> bool:
        """Commit the recording and report progress, if that is due. Returns whether the run may go on."""
        if (recorder := self.rig.recorder).commit_is_due:
            recorder.describe(
                checks_so_far=[asdict(check) for check in self.rig.checks_so_far()],
                cautions_so_far=[asdict(caution) for caution in self.rig.cautions()],
                kpis_so_far=self.rig.kpis_so_far(),
            )
            recorder.commit()
            self.watcher.progress(self.rig.time_s, self._status())
        return not self.interrupts.received

    def _status(self) -> str:
        if self.clock.wall_clock and self.clock.wall_clock.paused:
            return "paused by the operator"
        if not self.clock.started:
            return "waiting for the controller to connect"
        if self.clock.waiting_s > _HINT_AFTER_S:
            return "waiting for the controller" + ("" if self.rig.time_s else ". Does it need --scale-clock?")
        return ""

    def _when(self) -> str:
        return f"at {format_duration(self.rig.time_s)} of {format_duration(self.rig.end_s)}"


def controller_environment(folder: Path, endpoints: Mapping[str, str]) -> dict[str, str]:
    """The environment variables that tell a controller where the buses and the briefing are."""
    buses = {f"H2BENCH_{bus.upper()}": endpoint for bus, endpoint in endpoints.items()}
    return buses | {"H2BENCH_BRIEFING": str(folder.resolve() / BRIEFING_FILE)}
