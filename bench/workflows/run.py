"""One run, from a checked experiment to a folder with a verdict."""

import asyncio
import traceback
from contextlib import AsyncExitStack, ExitStack, closing, suppress
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import BadInput, BenchFailure, full_disk
from bench.core.recording.format import FILE_NAME, with_times
from bench.core.recording.reader import open_recording
from bench.core.summary import Difference, Summary, Verdict
from bench.plants.assembly import Plant
from bench.plants.experiment import Experiment
from bench.results.report.run_page import write_report
from bench.results.report.thinning import Envelope
from bench.rig.blame import with_blame
from bench.rig.captures import Captures, check_captures
from bench.rig.driver import RunDriver
from bench.rig.folder import claim_folder, write_json
from bench.rig.interrupts import Interrupts
from bench.rig.kpis import controller_kpis, controller_warnings
from bench.rig.options import RunOptions, Watcher
from bench.rig.recorder import Recorder
from bench.rig.regret import Regret
from bench.rig.rig import Rig, started_plant
from bench.rig.rtu_port import open_rtu_port
from bench.rig.sockets import open_listener
from bench.rig.supervisor import Supervisor, Wires
from bench.rig.verdict import CutShort

_THINNED_AT_ONCE = 4096  # seconds, since each time copies all that is thinned already


def run_experiment(
    experiment: Experiment, options: RunOptions, watcher: Watcher | None = None, driver: RunDriver | None = None
) -> tuple[Path, Summary]:
    """Carry out one run, and return its folder and its summary.

    Raises BadInput before anything is written. Any later trouble ends in a verdict, but for a full disk, whose error
    is raised. The report is written once the recording has its verdict.
    """
    if experiment.faults and experiment.scenario.is_external:
        raise BadInput("Faults need a wholly emulated plant, since they could harm a real one. Leave them out.")
    watcher = watcher or Watcher()
    driver = driver or RunDriver()
    report = _Report(experiment)
    with ExitStack() as stack:
        plant = stack.enter_context(started_plant(experiment, options))
        check_captures(options.captures, plant.can is not None, options.out)
        wires = _open_wires(plant, options, stack)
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
                summary = asyncio.run(_execute(Supervisor(rig, options, wires, folder, interrupts, watcher, driver)))
            publish(summary)
        except Exception as error:
            if full_disk(error):
                raise
            reason = f"The bench itself failed: {error!r}. The traceback is in bench-error.log."
            summary = Summary(Verdict.ERROR, str(error) if isinstance(error, BenchFailure) else reason, [], {}, [])
            (folder / "bench-error.log").write_text(traceback.format_exc(), encoding="utf-8")
            with suppress(Exception):
                publish(summary)
        write_json(folder / "summary.json", asdict(summary))
    return folder, summary


def run_unwatched(experiment: Experiment, options: RunOptions, driver: RunDriver | None = None) -> Summary:
    """One of several runs of a command. If it is interrupted, KeyboardInterrupt ends the command too."""
    _, summary = run_experiment(experiment, options, driver=driver)
    if summary.verdict is Verdict.ABORTED:
        raise KeyboardInterrupt
    return summary


def _open_wires(plant: Plant, options: RunOptions, stack: ExitStack) -> Wires:
    modbus = stack.enter_context(open_listener(options.host, options.modbus_port, "--modbus-port"))
    rtu = None if options.rtu is None else stack.enter_context(closing(open_rtu_port(options.rtu)))
    wires = Wires(modbus, rtu)
    if plant.can:
        from bench.rig.can_wire import HubWire, InterfaceWire  # python-can is slow to import

        wires.can = InterfaceWire(plant.can.interface, plant.can.nodes) if plant.can.interface else HubWire(options)
        stack.callback(wires.can.close)
    if options.opcua:
        from bench.rig.opcua_wire import OpcUaWire  # asyncua is an extra

        wires.opcua = OpcUaWire(options.opcua, stack)
    return wires


async def _execute(supervisor: Supervisor) -> Summary:
    """Run the plant to its end with the regret beside it, and gather the checks, KPIs and notes."""
    rig = supervisor.rig
    supervisor.driver.attach(rig, supervisor.clock, supervisor.folder)
    async with AsyncExitStack() as stack:
        regret = Regret(rig, stack)
        await regret.begin()
        cut_short = await supervisor.run()
        rig.recorder.commit()
        supervisor.watcher.progress(rig.time_s, "")
        kpis = rig.kpis()
        rig.final_checks += await supervisor.driver.conclude()
        if any(entry.fault.CHANGES_PLANT for entry in rig.injection.schedule.entries):
            regret.give_up_for_faults()
        elif regret.is_solving and cut_short is None and rig.ended_s == rig.experiment.scenario.duration:
            supervisor.watcher.progress(rig.ended_s, "solving for the regret")
            kpis |= await regret.kpis(kpis, supervisor.interrupts)
        if regret.reference:
            rig.recorder.describe(plan=regret.reference)
    rig.recorder.commit()
    with open_recording(supervisor.folder) as recording:
        differences = [Difference(**each) for each in recording.meta.get("differences", ())]
        kpis |= controller_kpis(recording)
        notes = regret.notes + controller_warnings(recording)
    if supervisor.options.speed is not None:
        kpis["clock_overruns"] = overruns = supervisor.clock.overruns
        if overruns:
            notes.append(f"The bench took {overruns} steps late. A lower --speed avoids that.")
    notes += [*rig.plant.notes, *rig.command_checks.notes, *rig.notes, *rig.injection.notes, *supervisor.notes]
    if supervisor.interrupts.received and cut_short is None:
        cut_short = CutShort(Verdict.ABORTED, f"Interrupted by {supervisor.interrupts.received} before the verdict.")
    summary = with_blame(rig.summary(cut_short, kpis, notes), rig, supervisor.clock, supervisor.options)
    return replace(summary, differences=differences)


class _Report:
    """Thins the signals while they are at hand, and draws the report from that."""

    def __init__(self, experiment: Experiment) -> None:
        self._end_s = experiment.scenario.end_s
        self._envelope = Envelope([signal.name for signal in experiment.plant.signals], expected_s=self._end_s)
        self._blocks: list[NDArray[np.float64]] = []

    def take(self, first_s: int, columns: NDArray[np.float64], events: object) -> None:
        self._blocks.append(with_times(first_s, columns))
        if first_s - self._envelope.next_s >= _THINNED_AT_ONCE:
            self._thin()

    def write(self, folder: Path) -> None:
        """A run that ended early is read again, since its buckets are wider than they need be."""
        self._thin()
        write_report(folder, self._envelope if self._envelope.next_s >= self._end_s else None)

    def _thin(self) -> None:
        if self._blocks:
            self._envelope.add(np.concatenate(self._blocks))
        self._blocks = []
