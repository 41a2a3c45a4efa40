"""Runs the installed command, for the scripts in this folder."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def h2bench(*arguments: str) -> str:
    done = subprocess.run([sys.executable, "-m", "bench", *arguments], capture_output=True, text=True, check=False)
    if done.returncode > 1:
        sys.exit(done.stdout + done.stderr)
    return done.stdout


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def run(out: Path, *arguments: str) -> dict[str, Any]:
    """The run's summary."""
    h2bench("run", *arguments, "--out", str(out))
    return dict(json.loads((out / "summary.json").read_text(encoding="utf-8")))
