"""How time and memory grow with a run's length, a fleet's size and a campaign's workers."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from bench.core.recording.reader import open_recording
from benchmarks.ratios import report
from benchmarks.runs import h2bench, run, seconds

_CAMPAIGN = 'scenario = "station"\nseeds = 8\nset = { duration = "1h", plan.regret = false }\n'
# A child's peak memory starts at its parent's, and ours is large. So a small process stands between.
_LAUNCHER = """import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status % 256)"""


def _time_and_memory(*words: str) -> tuple[float, float]:
    """Seconds, and the peak resident MB of the largest process: the bench, the controller or the planner."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "bench", *words, f"--out={out}"]
        began, done = time.perf_counter(), subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode > 1:
            sys.exit(f"{words}: {done.stderr}")
        return time.perf_counter() - began, int(done.stdout) / 1024


def length() -> None:
    """As it comes, and without the perfect-foresight plan, which is one problem as long as the run."""
    for name, words in (("", ()), (", no regret", ("--set=plan.regret=false",))):
        short, long = (_time_and_memory("run", "station", f"--set=duration={hours}h", *words) for hours in (4, 40))
        report(f"a run of 40 h{name}", f"{long[0]:.0f} s", f"4 h {short[0]:.1f} s", long[0] / short[0], "≤", 11)
        report(f"its memory{name}", f"{long[1]:.0f} MB", f"4 h {short[1]:.0f} MB", long[1] / short[1], "≤", 1.3)


def replay() -> None:
    """Its memory. The shorter run is long enough to fill the plots of the report."""
    memory_mb = []
    with tempfile.TemporaryDirectory() as folder:
        for days in (2, 10):
            out = Path(folder, str(days))
            run(out, "station", f"--set=duration={days}d", "--controller=baseline", "--set=plan.regret=false")
            memory_mb.append(_time_and_memory("replay", str(out))[1])
    short_mb, long_mb = memory_mb
    report(
        "the memory of a replay of 10 days",
        f"{long_mb:.0f} MB",
        f"2 days {short_mb:.0f} MB",
        long_mb / short_mb,
        "≤",
        1.1,
    )


def workers() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "campaign.toml")).write_text(_CAMPAIGN, encoding="utf-8")
        one_s, two_s = (
            seconds(partial(h2bench, "campaign", str(file), f"-n{n}", f"--out={folder}/{n}")) for n in (1, 2)
        )
    report("a campaign on two workers", f"{two_s:.1f} s", f"one {one_s:.1f} s", one_s / two_s, "≥", 1.7)


def fleet() -> None:
    """A day, with a platform for each three units."""
    cases = [
        ("run", "offshore", "--set=duration=24h", f"--set=fleet.count={n}", f"--set=supply.devices={n // 3}")
        for n in (10, 100)
    ]
    (small_s, _), (large_s, _) = (_time_and_memory(*words) for words in cases)
    report("a fleet of 100 units", f"{large_s:.1f} s", f"10 units {small_s:.1f} s", large_s / small_s, "≤", 20)


def one_second_mpc() -> None:
    """As the bench times it, with its requests."""
    with tempfile.TemporaryDirectory() as out:
        run(Path(out), "microgrid", "--set=duration=2h")
        with open_recording(Path(out)) as recording:
            p99_s = float(np.quantile([wall_s for _, wall_s in recording.table("solve_times")], 0.99))
    report("the one-second MPC, p99", f"{1000 * p99_s:.1f} ms", "its period, 1 s", p99_s, "≤", 0.1)
