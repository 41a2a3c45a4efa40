"""One run, from a checked experiment to a folder with a verdict."""

import asyncio
import math
import traceback
from contextlib import AsyncExitStack, ExitStack, closing, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import BadInput, BenchFailure
from bench.core.recording.format import FILE_NAME
from bench.core.recording.reader import open_recording
from bench.core.summary import Difference, Summary, Verdict
from bench.plants.assembly import Plant
from bench.plants.experiment import Experiment
from bench.rig.captures import Captures, check_captures
from bench.rig.command_checks import COMMAND_CHECKS
from bench.rig.driver import RunDriver
from bench.rig.folder import claim_folder, write_json
from bench.rig.interrupts import Interrupts
from bench.rig.kpis import controller_kpis, controller_warnings
from bench.rig.options import RunOptions, Watcher
from bench.rig.recorder import Recorder
from bench.rig.regret import Regret
from bench.rig.rig import Rig
from bench.rig.rtu_port import open_rtu_port
from bench.rig.sockets import open_listener
from bench.rig.supervisor import Ending, Supervisor, Wires
from bench.rig.verdict import CutShort, completion, decide, require_known_checks

if TYPE_CHECKING:
    from bench.rig.opcua_wire import OpcUaWire


class Report(Protocol):
    """What draws a run."""

    def take(self, first_s: int, columns: NDArray[np.float64], events: object) -> None:
        """The next block of seconds, with a column for each signal."""

    def write(self, folder: Path) -> None:
        """Write the report into the run's folder."""


def run_on_rig(
    experiment: Experiment,
    options: RunOptions,
    watcher: Watcher,
    driver: RunDriver,
    report: Report,
) -> tuple[Path, Summary]:
    """Carry out one run, and return its folder and its summary.

    Raises BadInput before anything is written. Any later trouble ends in a verdict. The `report` is written once the
    recording has its verdict.
    """
    if experiment.faults and experiment.scenario.is_external:
        raise BadInput("Faults need a wholly emulated plant, since they could harm a real one. Leave them out.")
    with ExitStack() as stack:
        plant = stack.enter_context(closing(experiment.plant.start(experiment.inputs, options.mode)))
        built_in = [*(check.name for check in plant.checks()), *COMMAND_CHECKS]
        cautions = [caution.name for caution in plant.cautions(0)]
        require_known_checks(built_in, experiment.scenario.waive, experiment.rules, cautions)
        check_captures(options.captures, plant.can is not None, options.out)
        wires = replace(_open_wires(plant, options, stack), opcua=_open_opcua(options, stack))
        interrupts = driver.interrupts or stack.enter_context(Interrupts())
        folder = claim_folder(options.out, experiment.name)
        recorder = stack.enter_context(
            closing(Recorder(folder / FILE_NAME, experiment, options.label, options.speed or options.pace))
        )

        if options.reports:
            plant.stepper.on_judged.append(report.take)

        def publish(summary: Summary) -> None:
            recorder.describe(summary=asdict(summary))
            recorder.commit()
            if summary.verdict in options.reports:
                report.write(folder)

        try:
            with Captures(options.captures, experiment.inputs.start) as captures:
                rig = Rig(plant, experiment, recorder, options, captures)
                run = _Run(experiment, options, folder, rig, interrupts, watcher)
                summary = asyncio.run(run.execute(wires, driver))
            publish(summary)
        except Exception as error:
            reason = f"The bench itself failed: {error!r}. The traceback is in bench-error.log."
            summary = Summary(Verdict.ERROR, str(error) if isinstance(error, BenchFailure) else reason, [], {}, [])
            (folder / "bench-error.log").write_text(traceback.format_exc(), encoding="utf-8")
            with suppress(Exception):
                publish(summary)
        write_json(folder / "summary.json", asdict(summary))
    return folder, summary


def _open_wires(plant: Plant, options: RunOptions, stack: ExitStack) -> Wires:
    modbus = stack.enter_context(open_listener(options.host, options.modbus_port, "--modbus-port"))
    rtu = None if options.rtu is None else stack.enter_context(closing(open_rtu_port(options.rtu)))
    if plant.can is None:
        return Wires(modbus, None, rtu)
    from bench.rig.can_wire import HubWire, InterfaceWire  # python-can is slow to import

    can = InterfaceWire(plant.can.interface, plant.can.nodes) if plant.can.interface else HubWire(options)
    stack.callback(can.close)
    return Wires(modbus, can, rtu)


def _open_opcua(options: RunOptions, stack: ExitStack) -> "OpcUaWire | None":
    if options.opcua is None:
        return None
    from bench.rig.opcua_wire import OpcUaWire  # asyncua is an extra

    return OpcUaWire(options.opcua, stack)


class _Run:
    """The part of a run that needs the event loop: the supervisor, the regret and the summary."""

    def __init__(
        self,
        experiment: Experiment,
        options: RunOptions,
        folder: Path,
        rig: Rig,
        interrupts: Interrupts,
        watcher: Watcher,
    ) -> None:
        self._experiment = experiment
        self._options = options
        self._folder = folder
        self._rig = rig
        self._recorder = rig.recorder
        self._interrupts = interrupts
        self._watcher = watcher
        self._notes = list(experiment.inputs.notes)

    async def execute(self, wires: Wires, driver: RunDriver | None) -> Summary:
        """Run the plant to its end, and gather the checks, KPIs and notes."""
        supervisor = Supervisor(self._experiment, self._options, self._rig, self._interrupts, self._watcher)
        if driver:
            driver.attach(self._rig, supervisor.clock, self._folder)
        async with AsyncExitStack() as stack:
            regret = Regret(self._experiment, self._rig.plant, self._rig.waived, stack)
            await regret.begin()
            ending = await supervisor.run(wires, self._folder, driver)
            self._recorder.commit()
            self._watcher.progress(supervisor.rig.time_s, "")
            kpis = {name: value for name, value in supervisor.rig.plant.kpis().items() if math.isfinite(value)}
            if driver:
                ending.checks.extend(await driver.conclude())
            whole = ending.cut_short is None and ending.time_s == self._experiment.scenario.duration
            if any(entry.fault.CHANGES_PLANT for entry in self._rig.injection.schedule.entries):
                regret.give_up_for_faults()
            elif whole:
                if regret.is_solving:
                    self._watcher.progress(ending.time_s, "solving for the regret")
                kpis |= await regret.kpis(kpis, self._interrupts)
            if regret.reference:
                self._recorder.describe(plan=regret.reference)
            self._notes += regret.notes

        self._recorder.commit()
        with open_recording(self._folder) as recording:
            differences = [Difference(**each) for each in recording.meta.get("differences", ())]
            kpis |= controller_kpis(recording)
            self._notes += controller_warnings(recording)
        if self._options.speed is not None:
            kpis["clock_overruns"] = supervisor.clock.overruns
            if supervisor.clock.overruns:
                self._notes.append(
                    f"The bench took {supervisor.clock.overruns} steps late. A lower --speed avoids that."
                )
        rig = self._rig
        self._notes += [*rig.plant.notes, *rig.command_checks.notes, *rig.notes, *rig.injection.notes]
        self._notes += supervisor.notes
        return replace(self._summarise(ending, kpis), differences=differences)

    def _summarise(self, ending: Ending, kpis: dict[str, float]) -> Summary:
        cut_short = ending.cut_short
        if self._interrupts.received and cut_short is None:
            cut_short = CutShort(Verdict.ABORTED, f"Interrupted by {self._interrupts.received} before the verdict.")
        checks = [*ending.checks, completion(ending.time_s, cut_short)]
        cautions = self._rig.cautions()
        strict = self._experiment.scenario.strict
        verdict, reason = decide(checks, ending.time_s, cut_short, cautions, strict)
        return Summary(verdict, reason, checks, kpis, self._notes, cautions=cautions, strict=strict)
