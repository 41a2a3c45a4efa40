"""The bench's speed beside that of an earlier release, in CPU time.

Both get the same controller program, and each gives that program its own client. A whole command counts with its
controller, its start-up and its report. In lock-step they take turns, so on an idle machine that is the wall time.
"""

import json
import shlex
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.earlier import PRESENT, RELEASE, exported_release, python
from benchmarks.ratios import report

_TRIVIAL = "--controller-cmd=" + shlex.join([sys.executable, "-P", str(PRESENT / "examples" / "keep_tank_level.py")])
_ROUNDS = 3
_MOST_COMPILING_S = 10


def measure() -> None:
    """Each workload, at the best of its rounds."""
    with exported_release() as release:
        logs = {code: _record_a_day(code, release / f"day-of-{code.name}") for code in (release, PRESENT)}
        workloads: list[tuple[str, Callable[[Path], float], float]] = [
            ("the plant with its checks", partial(_workload_s, "plant_with_checks"), 30),
            ("a day in Gymnasium", partial(_workload_s, "gymnasium"), 10),
            ("`fit` of a twin to a day", _whole("fit", "electrolyzer", logs[release], "--stacks=4", "--cells=42"), 3),
            ("3 days of `station`, trivial controller", _whole("run", "station", "--set=duration=3d", _TRIVIAL), 3),
            ("a day of `site-5mw` under `baseline`", _whole("run", "site-5mw", "--controller=baseline"), 3),
            ("the replay of a day", lambda code: _command_s(code, "replay", logs[code]), 3),
            ("`run station`, 4 h", _whole("run", "station"), 1),
        ]
        for what, time_s, target in workloads:
            rounds = [(time_s(release), time_s(PRESENT)) for _ in range(_ROUNDS)]
            old_s, new_s = map(min, zip(*rounds, strict=True))
            report(what, f"{new_s:.3g} s", f"{RELEASE}, {old_s:.3g} s", old_s / new_s, "≥", target)


def compiling() -> None:
    """What the first run after an install takes longer than the second, on a site with every common kind."""
    with tempfile.TemporaryDirectory() as cache:
        words = ("run", "site-lab", "--set=duration=1min", "--controller=baseline")
        first_s, second_s = (_command_s(PRESENT, *words, XDG_CACHE_HOME=cache) for _ in range(2))
    compiling_s = first_s - second_s
    report("compiling `site-lab`", f"{compiling_s:.1f} s", "the limit, 10 s", compiling_s / _MOST_COMPILING_S, "≤", 1)


def _record_a_day(code: Path, out: Path) -> Path:
    python(code, "-m", "bench", "run", "station", "--set=duration=1d", "--set=plan.regret=false", f"--out={out}")
    return out


def _workload_s(name: str, code: Path) -> float:
    printed, _ = python(code, Path(__file__).with_name("workloads.py"), name)
    return float(printed)


def _whole(*words: object) -> Callable[[Path], float]:
    return lambda code: _command_s(code, *words)


def _command_s(code: Path, *words: object, **environment: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        _, cpu_s = python(code, "-m", "bench", *words, f"--out={out}", **environment)
        for path in out.glob("summary.json"):
            summary = json.loads(path.read_text(encoding="utf-8"))
            if not any(check["name"] == "run_completed" and check["passed"] for check in summary["checks"]):
                sys.exit(f"{words} did not run to its end with the code in {code}: {summary['reason']}")
    return cpu_s
