"""Where a campaign's runs take place: in local processes, or in those of a Dask cluster's workers."""

import errno
import logging
import subprocess
import sys
import tempfile
import threading
import zlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

from bench.core.errors import BadInput, BenchFailure, install_advice
from bench.rig.process import last_line

_POLL_S = 0.02
_CONNECT_S = 10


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
                    process.wait(_POLL_S)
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


class Pool(Protocol):
    """Carries out a campaign's runs, several at a time."""

    def slots(self) -> int:
        """Runs that it can have going at once, just now."""

    def submit(self, job: bytes, folder: Path) -> Future[Any]: ...

    def collect(self, future: Future[Any], folder: Path) -> None:
        """Raises whatever ended the run without a verdict."""

    def close(self) -> None: ...


class LocalPool:
    """Carries out each run in a process on this machine."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._threads = ThreadPoolExecutor(workers)
        self._closing = threading.Event()

    def slots(self) -> int:
        return self._workers

    def submit(self, job: bytes, folder: Path) -> Future[Any]:
        return self._threads.submit(run_job, job, folder, self._closing.is_set)

    def collect(self, future: Future[Any], folder: Path) -> None:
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
