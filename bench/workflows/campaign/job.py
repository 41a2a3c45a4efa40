"""One run of a campaign, with all that it needs, so that a worker shares no disk with the campaign.

`python -P -m bench.workflows.campaign.job FOLDER` reads one from its input, and ends the run when that input closes.
"""

import errno
import gc
import hashlib
import json
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from bench.core.errors import BadInput, full_disk
from bench.core.keys import leaves, value_of, with_value
from bench.core.series import Inputs
from bench.core.summary import Summary, Verdict
from bench.plants.description import PlantDescription
from bench.plants.experiment import Experiment
from bench.plants.scenario import SiteScenario
from bench.rig.folder import write_json
from bench.rig.options import Controller, RunOptions
from bench.workflows.campaign.cases import Case

_READ_ALREADY = ("inputs.", "controller.file")  # into the series
_LARGEST_HASHED = 1 << 20


@dataclass(frozen=True)
class Job:
    """One run with all of its files, so that it can be sent to a worker."""

    name: str
    scenario: SiteScenario
    inputs: Inputs
    files: dict[str, bytes]  # by the key that names each
    program: Controller | None
    speed: float | None

    @classmethod
    def of(cls, experiment: Experiment, case: Case) -> Self:
        scenario = experiment.scenario
        if scenario.is_external:
            raise BadInput(f"{experiment.name}: it has real equipment, and a campaign runs only emulated plants.")
        values = {key: value_of(scenario, key) for key in leaves(type(scenario)) if not key.startswith(_READ_ALREADY)}
        files = {key: value.read_bytes() for key, value in values.items() if isinstance(value, Path)}
        return cls(experiment.name, scenario, experiment.inputs, files, case.program, case.speed)

    @property
    def identity(self) -> str:
        """It changes with all that decides the outcome, except for what a program imports or opens."""
        words = self.program.command if self.program else ()
        digest = hashlib.sha256(self.scenario.model_dump_json().encode())
        digest.update(
            json.dumps([self.name, self.inputs.start.isoformat(), words, list(map(_file_digest, words))]).encode()
        )
        if self.speed:
            digest.update(f"{self.speed} {self.program and self.program.scaled}".encode())
        for series in self.inputs.series.values():
            digest.update(series.times_s.tobytes() + series.values.tobytes())
        for content in self.files.values():
            digest.update(content)
        return digest.hexdigest()[:12]

    def options(self, experiment: Experiment, folder: Path | None = None) -> RunOptions:
        """Raises BadInput, for instance if this machine lacks the controller."""
        program = self.program and Controller.program(self.program.label, self.program.scaled)
        return RunOptions(program or Controller.choose(experiment, None), self.speed, folder)

    def run(self, folder: Path) -> None:
        from bench.workflows.run import run_experiment

        with tempfile.TemporaryDirectory(prefix="h2bench-files-") as files:
            scenario = self.scenario
            for key, content in self.files.items():
                (path := Path(files, key + value_of(scenario, key).suffix)).write_bytes(content)
                scenario = with_value(scenario, key, path)
            experiment = Experiment(self.name, PlantDescription(scenario), scenario, self.inputs)
            run_experiment(experiment, self.options(experiment, folder))


def _file_digest(word: str) -> str:
    path = shutil.which(word) or word
    if not os.path.isfile(path) or not os.access(path, os.R_OK):  # noqa: PTH113, as Path.is_file raises for a long name
        return ""
    status = Path(path).stat()
    if status.st_size > _LARGEST_HASHED:
        return f"{status.st_size} {status.st_mtime_ns}"
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _end_with_input() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    gc.set_threshold(50_000)
    job = pickle.load(sys.stdin.buffer)
    folder = Path(sys.argv[1])
    threading.Thread(target=_end_with_input, daemon=True).start()
    try:
        job.run(folder)
    except Exception as error:
        if full_disk(error):
            os._exit(errno.ENOSPC)  # since no file may be able to tell of it
        if not isinstance(error, BadInput):  # such as a program that this worker lacks
            raise
        folder.mkdir(exist_ok=True)
        write_json(folder / "summary.json", asdict(Summary(Verdict.ERROR, str(error), [], {}, [])))


if __name__ == "__main__":
    main()
