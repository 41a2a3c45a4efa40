"""Runs the installed command, for the scripts in this folder."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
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


def run_all(cases: Sequence[Sequence[str]]) -> list[dict[str, Any]]:
    """One on each core, without the regret."""

    def one(arguments: Sequence[str]) -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as folder:
            return run(Path(folder), *arguments, "--set=plan.regret=false")

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(one, cases))


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
