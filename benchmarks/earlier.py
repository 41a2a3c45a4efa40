"""An earlier release of the bench, exported from git, and a way to run either that or the present code."""

import compileall
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

RELEASE = "079a7a7"
PRESENT = Path(__file__).resolve().parents[1]


@contextmanager
def exported_release() -> Iterator[Path]:
    """A temporary folder with the release's code."""
    archive = subprocess.run(["git", "-C", PRESENT, "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"This needs a clone that has the commit {RELEASE}: {archive.stderr.decode()}")
    with tempfile.TemporaryDirectory() as name:
        subprocess.run(["tar", "-x", "-C", name], input=archive.stdout, check=True)
        metadata = Path(name, "h2bench-0.1.0.dist-info")
        metadata.mkdir()
        (metadata / "METADATA").write_text("Name: h2bench\nVersion: 0.1.0\n", encoding="utf-8")
        for package in ("bench", "can_bus", "mpc", "plc_emulator"):
            compileall.compile_dir(Path(name, package), quiet=1)
        yield Path(name)


def python(code: Path, *words: object, **environment: str) -> tuple[str, float]:
    """Run Python on that code. Returns what it printed, and its CPU seconds with those of its children."""
    command = [sys.executable, "-P", *map(str, words)]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        command, env=os.environ | environment | {"PYTHONPATH": str(code)}, capture_output=True, text=True, check=False
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode > 1 or "Traceback" in done.stderr:
        sys.exit(done.stdout + done.stderr)
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
