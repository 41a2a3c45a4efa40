"""One run that its caller steps period by period, with no socket, no thread and no wall clock."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

from bench.core.durations import format_duration
from bench.core.recording.format import FILE_NAME
from bench.core.summary import Summary, Verdict
from bench.plants.experiment import Experiment
from bench.results.report.run_page import write_report
from bench.rig.captures import Captures
from bench.rig.clock import Clock
from bench.rig.folder import claim_folder, write_json
from bench.rig.options import RunOptions
from bench.rig.recorder import Recorder
from bench.rig.rig import Rig, started_plant
from bench.rig.verdict import CutShort
from bench.workflows.python.direct_wires import DirectWires
from bench.workflows.python.plant_io import PlantIo, reply_timeout_s

_NOT_TIMED = "The agent's wall time is not judged: `deadline_met` covers only the plant time between commands."


class _NoRecorder(Recorder):
    """For an episode that leaves no file."""

    commit_is_due = False

    def __init__(self) -> None:
        pass

    def _drop(self, *values: object, **named: object) -> None:
        """Takes anything, and keeps nothing."""

    describe = add = add_seconds = commit = _drop


class Episode:
    """The rig of a lock-step run, with its faults and checks. `summary` is None until the episode is over."""

    def __init__(self, experiment: Experiment, fmus: tuple[Path, ...], out: Path | None) -> None:
        """It is recorded if `out` names a folder. Raises BadInput, and then leaves nothing open."""
        options = RunOptions(None, None, awaits_controller=True, name="a Gymnasium agent", fmus=fmus)
        self.summary: Summary | None = None
        with ExitStack() as stack:
            plant = stack.enter_context(started_plant(experiment, options))
            self.folder = out and claim_folder(out, experiment.name)
            recorder: Recorder = _NoRecorder()
            if self.folder:
                recorder = Recorder(self.folder / FILE_NAME, experiment, options.label, None)
                stack.callback(recorder.close)
            self._rig = Rig(plant, experiment, recorder, options, Captures((), experiment.inputs.start))
            self._clock = Clock(self._rig, None, lambda: True)
            self.io = PlantIo(plant.controller_io(), DirectWires(self._rig, self._clock, reply_timeout_s(experiment)))
            self._rig.injection.add(experiment.faults)
            self._opened = stack.pop_all()
        self.time_s = 0  # at which the present period began

    def read(self) -> dict[str, float]:
        """The measurements at the start of a period."""
        with self._ending_on_error():
            return self.io.read(self.time_s)

    def advance(self, commands: Mapping[str, float]) -> None:
        """Send the commands, and step the plant to the start of the next period."""
        rig = self._rig
        with self._ending_on_error():
            self.io.write(commands, self.time_s)
            self._clock.run_to((self.time_s // rig.period_s + 1) * rig.period_s)
            self.time_s = rig.time_s
            if rig.recorder.commit_is_due:
                rig.recorder.commit()

    @property
    def has_reached_its_end(self) -> bool:
        """Whether the plant's time is up."""
        return self.time_s >= self._rig.end_s

    def kpis(self) -> dict[str, float]:
        """As they stand now."""
        return self._rig.kpis()

    def violated(self) -> list[str]:
        """The checks that have failed so far."""
        return [check.name for check in self._rig.checks_so_far() if check.spans_s and check.passed is False]

    def end(self) -> Summary:
        """Make the plant safe, and give the verdict. An episode that has not reached its end is aborted."""
        if self.summary is None:
            with self._ending_on_error():
                summary = self._judge()
            self._publish(summary)
        assert self.summary
        return self.summary

    def close(self) -> None:
        """End it without asking for the verdict. Only a recorded episode is judged for that."""
        if self.folder:
            self.end()
        self._opened.close()

    def _judge(self) -> Summary:
        rig = self._rig
        cut_short = None
        if not self.has_reached_its_end:
            cut_short = CutShort(Verdict.ABORTED, f"The episode was left at {format_duration(rig.time_s)}.")
        rig.stop()
        return rig.summary(cut_short, rig.kpis(), [*rig.plant.notes, *rig.injection.notes, _NOT_TIMED])

    @contextmanager
    def _ending_on_error(self) -> Iterator[None]:
        """A period that was not completed cannot be taken up again, so the episode ends without a pass."""
        try:
            yield
        except BaseException as error:
            verdict = Verdict.ERROR if isinstance(error, Exception) else Verdict.ABORTED
            self._publish(Summary(verdict, f"The episode ended with {type(error).__name__}: {error}", [], {}, []))
            raise

    def _publish(self, summary: Summary) -> None:
        self.summary = summary
        with self._opened:
            if self.folder:
                self._rig.recorder.describe(summary=asdict(summary))
                self._rig.recorder.commit()
                write_json(self.folder / "summary.json", asdict(summary))
                if self.has_reached_its_end:
                    write_report(self.folder)
