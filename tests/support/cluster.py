"""A Dask scheduler and its workers, as their own processes on loopback."""

import json
import os
import subprocess
import sys

from tests.support.command import wait_for

ON_LOOPBACK = ("--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard")


class Cluster:
    def __init__(self, folder):
        self._folder, self.processes, file = folder, [], folder / "scheduler.json"
        folder.mkdir()
        self.scheduler = self._start("scheduler", "--port=0", f"--scheduler-file={file}")
        self.address = json.loads(
            wait_for(lambda: file.exists() and file.read_text().strip().endswith("}") and file.read_text())
        )["address"]

    def add_worker(self):
        return self._start("worker", self.address, "--nthreads=1", "--no-nanny")

    def _start(self, *words):
        """Each has a folder of its own, for its temporary files too."""
        (home := self._folder / str(len(self.processes))).mkdir()
        with (home / "log").open("w") as log:
            command = [sys.executable, "-m", "dask", *words, *ON_LOOPBACK]
            environment = os.environ | {"TMPDIR": str(home)}
            self.processes.append(subprocess.Popen(command, cwd=home, env=environment, stdout=log, stderr=log))
        return self.processes[-1]

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()
