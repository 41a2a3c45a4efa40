"""A child program that cannot outlive the bench."""

import asyncio
import os
import re
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

_TERM_GRACE_S = 2.0
_POLL_S = 0.01
_READ_BYTES = 1 << 16

# Leads the child's process group and waits for its input to close, which happens however the bench ends, even by
# SIGKILL. Then it ends the whole group.
_GUARD = ("/bin/sh", "-c", "trap '' TERM HUP; read _; kill -TERM 0; sleep 1; kill -KILL 0")


class Child:
    """Runs on the current event loop, and hands on the program's output as it comes."""

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        on_stdout: Callable[[bytes], None],
        on_stderr: Callable[[bytes], None],
    ) -> None:
        """Raises OSError if the program cannot be started."""
        self._loop = asyncio.get_running_loop()
        self._guard = subprocess.Popen(
            _GUARD, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, process_group=0
        )
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env={**os.environ, "PYTHONUNBUFFERED": "1", **environment},
                process_group=self._guard.pid,
            )
        except BaseException:
            self._end_group()
            raise
        assert self._process.stdout
        assert self._process.stderr
        self._pipes = {self._process.stdout: on_stdout, self._process.stderr: on_stderr}
        for pipe in self._pipes:
            os.set_blocking(pipe.fileno(), False)
            self._loop.add_reader(pipe, self._read, pipe)

    @property
    def status(self) -> int | None:
        """The exit status, negative for a signal; None while it runs."""
        return self._process.poll()

    @property
    def is_busy(self) -> bool:
        """Whether the program, or one that it started, is computing or reading from a disk."""
        for path in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if os.getpgid(int(path.name)) == self._guard.pid and re.search(
                    rb"\) [RD] ", (path / "stat").read_bytes()
                ):
                    return True
        return False

    async def wait(self, timeout_s: float) -> None:
        """Return when the program has ended, or after the time-out."""
        deadline = self._loop.time() + timeout_s
        while self.status is None and self._loop.time() < deadline:
            await asyncio.sleep(_POLL_S)

    async def end(self) -> None:
        """SIGTERM, a short grace, then SIGKILL, for the program and all that it started."""
        if self._guard.returncode is not None:
            return
        try:
            self._signal_group(signal.SIGTERM)
            await self.wait(_TERM_GRACE_S)
        finally:
            self._process.kill()  # in case it left the group
            self._end_group()
            self._process.wait()
            for pipe in self._pipes:
                for _ in range(32):  # what is left in the pipe
                    self._read(pipe)
                self._loop.remove_reader(pipe)
                pipe.close()

    def _read(self, pipe: IO[bytes]) -> None:
        with suppress(BlockingIOError):
            if data := os.read(pipe.fileno(), _READ_BYTES):
                self._pipes[pipe](data)
            else:
                self._loop.remove_reader(pipe)

    def _signal_group(self, number: signal.Signals) -> None:
        """The guard has not been reaped yet, so its id still stands for our group and no other."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guard.pid, number)

    def _end_group(self) -> None:
        self._signal_group(signal.SIGKILL)
        self._guard.communicate()


def describe_exit(status: int) -> str:
    """How a program ended, in words that follow its name."""
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def last_line(output: bytes | bytearray) -> str:
    """The last line that a program printed, which usually says why it failed."""
    lines = output.decode(errors="replace").strip().splitlines()
    return lines[-1].strip() if lines else ""
