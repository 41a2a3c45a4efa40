"""The scheduling of a campaign's runs, in local processes or in those of a Dask cluster's workers.

A run that has its files and a verdict of pass or fail is not repeated.
"""

import errno
import logging
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import zlib
from collections import Counter, deque
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from time import sleep
from typing import Any

from bench.core.errors import BadInput, BenchFailure, full_disk
from bench.core.extras import install_advice
from bench.core.summary import Summary, Verdict
from bench.rig.process import last_line
from bench.workflows.campaign.cases import Case
from bench.workflows.campaign.folder import read_summary, reusable_summary
from bench.workflows.campaign.job import Job

_PROCESS_POLL_S = 0.02
_CONNECT_S = 10
_TRIES = 2
_POLL_S = 0.25


def run_job(job: bytes, folder: Path, given_up: Callable[[], bool]) -> None:
    """In a process of its own, which ends with this one. Raises BenchFailure if it leaves no verdict."""
    command = [sys.executable, "-P", "-m", "bench.workflows.campaign.job", str(folder)]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=output, stderr=output, process_group=0
        )
        with process:
            assert process.stdin
            rest = memoryview(job)
            with suppress(BrokenPipeError):
                while rest:
                    rest = rest[process.stdin.write(rest) :]
            while process.returncode is None and not given_up():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_PROCESS_POLL_S)
        if process.returncode == errno.ENOSPC:
            raise OSError(errno.ENOSPC, "No room for the run", str(folder))
        if not (folder / "summary.json").exists():
            output.seek(0)
            said = last_line(output.read())
            raise BenchFailure(f"its process ended with status {process.returncode}. {said}".strip())


def run_on_worker(job: bytes, wanted_version: str) -> dict[str, bytes]:
    """Returns the run's files, compressed."""
    if (own := version("h2bench")) != wanted_version:
        raise BenchFailure(f"a worker has h2bench {own}, and the campaign {wanted_version}")
    with tempfile.TemporaryDirectory(prefix="h2bench-worker-") as place:
        run_job(job, folder := Path(place, "run"), lambda: False)
        return {path.name: zlib.compress(path.read_bytes(), 1) for path in folder.iterdir() if path.is_file()}


class LocalPool:
    """Carries out each run in a process on this machine."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._threads = ThreadPoolExecutor(workers)
        self._closing = threading.Event()

    def slots(self) -> int:
        """Runs that it can have going at once, just now."""
        return self._workers

    def submit(self, job: bytes, folder: Path) -> Future[Any]:
        return self._threads.submit(run_job, job, folder, self._closing.is_set)

    def collect(self, future: Future[Any], folder: Path) -> None:
        """Raises whatever ended the run without a verdict."""
        future.result()

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)


class DaskPool:
    """Dask gives the runs of a lost worker to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise BadInput(install_advice("Dask", "dask", "--scheduler")) from None
        for name in ("distributed", "distributed.client"):  # which would add tracebacks to our messages
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False, direct_to_workers=False)
        except (OSError, ValueError) as error:
            raise BadInput(f"--scheduler {address}: no Dask scheduler answers there ({error}).") from None
        self._address, self._executor = address, self._client.get_executor(pure=False)

    def slots(self) -> int:
        try:
            return int(sum(self._client.nthreads().values()))
        except Exception as error:
            raise BenchFailure(f"The scheduler at {self._address} is gone.") from error

    def submit(self, job: bytes, folder: Path) -> Future[Any]:
        future: Future[Any] = self._executor.submit(run_on_worker, job, version("h2bench"))
        return future

    def collect(self, future: Future[Any], folder: Path) -> None:
        files = future.result()
        folder.mkdir()
        for name in sorted(files, key=lambda name: name == "summary.json"):
            (folder / Path(name).name).write_bytes(zlib.decompress(files[name]))

    def close(self) -> None:
        with suppress(Exception):
            self._executor.shutdown(wait=False)
            self._client.close(timeout=_CONNECT_S)


Pool = LocalPool | DaskPool  # carries out a campaign's runs, several at a time


class Scheduler:
    """Hands the cases that have no verdict yet to a pool, and collects their summaries."""

    def __init__(self, folder: Path, cases: Mapping[str, Case]) -> None:
        """`cases` are by their identity, which names each one's folder."""
        self._runs = folder / "runs"
        self._cases = cases
        found = {identity: reusable_summary(self._runs / identity) for identity in cases}
        self.summaries = {identity: each for identity, each in found.items() if each}
        self._tries = Counter[str]()

    def run(self, pool: Pool, go_on: Callable[[int], bool], on_end: Callable[[str, Summary], None]) -> None:
        """`go_on` is told the pool's slots, several times a second."""
        waiting = deque(identity for identity in self._cases if identity not in self.summaries)
        going: dict[Future[Any], str] = {}
        while (waiting or going) and go_on(slots := pool.slots()):
            while waiting and len(going) <= slots:  # one more, so that no worker waits for us
                case = self._cases[identity := waiting.popleft()]
                shutil.rmtree(self._runs / identity, ignore_errors=True)
                job = pickle.dumps(Job.of(case.experiment(), case))
                going[pool.submit(job, self._runs / identity)] = identity
            wait(going, _POLL_S, FIRST_COMPLETED) if going else sleep(_POLL_S)
            for future in [future for future in going if future.done()]:
                summary = self._collect(pool, future, identity := going.pop(future))
                self._tries[identity] += 1
                if summary.verdict is Verdict.ABORTED and self._tries[identity] < _TRIES:
                    waiting.append(identity)
                    continue
                if summary.verdict is Verdict.ABORTED:
                    summary = Summary(Verdict.ERROR, f"It was tried {_TRIES} times. {summary.reason}", [], {}, [])
                self.summaries[identity] = summary
                on_end(identity, summary)

    def _collect(self, pool: Pool, future: Future[Any], identity: str) -> Summary:
        problem = "its summary cannot be read"
        try:
            pool.collect(future, self._runs / identity)
        except (Exception, CancelledError) as error:
            if full_disk(error):
                raise
            problem = str(error) or type(error).__name__
        return read_summary(self._runs / identity) or Summary(Verdict.ABORTED, f"It was lost: {problem}", [], {}, [])
