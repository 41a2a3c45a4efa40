"""A controller's own clock, at the run's speed and the plant's date. libfaketime is preloaded for that."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from bench.core.errors import BadInput, BenchFailure
from bench.plants.experiment import Experiment

_WAITS = Path(__file__).with_name("scaled_waits.c")

# libfaketime makes a semaphore and shared memory in the first process that loads it, and a killed process leaves them.
# This shell is that process. It builds the waits if there is a compiler, and prints the names of both objects and the
# origin from which the factor counts. Its input closes however the bench ends, and then it removes them.
_KEEPER = """
trap '' INT TERM HUP PIPE
origin=$(date +%s.%N)
unset LD_PRELOAD
cc -shared -fPIC -DSPEED="$2" "$1" -o "$0/waits.so" 2>/dev/null
echo "$origin $FAKETIME_SHARED"
read _
rm -rf "$0" /dev/shm/faketime_shm_$$ /dev/shm/sem.faketime_sem_$$
"""


def find_library() -> Path:
    """libfaketime's build for programs with threads. Raises BadInput."""
    for pattern in ("lib*/*faketime", "lib/*/faketime", "local/lib/faketime"):
        for path in Path("/usr").glob(f"{pattern}/libfaketimeMT.so.1"):
            return path
    raise BadInput("--scale-clock needs libfaketime. On Debian or Ubuntu: sudo apt install libfaketime gcc")


def require_scalable(program: str) -> None:
    """Raises BadInput without libfaketime, and for a program that does not ask the C library for the time."""
    find_library()
    with suppress(OSError), Path(shutil.which(program) or program).open("rb") as file:
        head = file.read(4096)  # with the name of the loader, and Go's note
        if head.startswith(b"\x7fELF") and (b"/ld" not in head or b"\4\0\0\0Go\0\0" in head):
            raise BadInput(
                f"--scale-clock cannot reach the clock of {program}, which is linked statically or written in Go. "
                "Leave the flag out, and shorten the program's own cycle by the --speed, or use --speed 1."
            )


def _time_zone(experiment: Experiment) -> str:
    """The scenario's named zone, or else the user's TZ, or else the start's offset, whose sign TZ inverts."""
    if "/" in (zone := experiment.scenario.inputs.timezone or ""):
        return zone
    offset = f"{experiment.inputs.start:%z}"
    return os.environ.get("TZ") or f"UTC{'+' if '-' in offset else '-'}{offset[1:3]}:{offset[3:]}".removesuffix(":00")


class ScaledClock:
    """Sets the clock through a file, which libfaketime reads whenever the controller asks for the time.

    Sleeps and time-outs are scaled from the start. The date is held to real time while the controller loads, or
    that time would be multiplied too. The date never goes back, which a monotonic clock must not.
    """

    def __init__(self, experiment: Experiment, speed: float) -> None:
        """Raises BenchFailure."""
        self._start_s = int(experiment.inputs.start.timestamp())
        self._speed = speed
        self._folder = Path(tempfile.mkdtemp(prefix="h2bench-clock-"))
        library = str(find_library())
        self._keeper = subprocess.Popen(
            ["/bin/sh", "-c", _KEEPER, self._folder, _WAITS, str(speed)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**os.environ, "LD_PRELOAD": library, "FAKETIME": "+0 x0"},
            process_group=0,
        )
        assert self._keeper.stdout
        origin, _, shared = self._keeper.stdout.readline().strip().partition(" ")
        if not shared:
            raise BenchFailure("libfaketime could not make its shared memory. Check /dev/shm.")
        self._origin = float(origin)
        waits = self._folder / "waits.so"
        self.environment = {
            "LD_PRELOAD": f"{waits if waits.exists() else ''} {library} {os.environ.get('LD_PRELOAD', '')}",
            "FAKETIME_SHARED": shared,
            "FAKETIME_TIMESTAMP_FILE": str(self._folder / "time"),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_FMT": "%s",
            "NO_FAKE_STAT": "1",
            "TZ": _time_zone(experiment),
        }
        self._launched_at = time.time()
        self._start_at: float | None = None  # the wall time at which the running clock showed the plant's start
        self.hold()

    def hold(self) -> None:
        """Let the date follow real time, in whole seconds, unless the clock runs already."""
        if self._start_at is None:
            self._loading_s = int(time.time() - self._launched_at)
            self._set(str(self._start_s + self._loading_s))

    def run(self) -> float:
        """Let the date go on at the speed. Returns the wall time by which it is ahead of a plant that starts now."""
        now = time.time()
        if self._start_at is None:
            self._start_at = now - self._loading_s / self._speed
            offset_s = self._start_s - self._origin - self._speed * (self._start_at - self._origin)
            self._set(f"{offset_s * 1e6:+.0f}e-6")
        return now - self._start_at

    def close(self) -> None:
        """Remove the files and the shared memory."""
        self._keeper.communicate()

    def _set(self, date: str) -> None:
        """Numbers have no decimal point, since libfaketime reads them in the controller's locale."""
        partial = self._folder / "partial"
        partial.write_text(f"{date} x{self._speed * 1e9:.0f}e-9\n", encoding="ascii")
        partial.replace(self._folder / "time")
