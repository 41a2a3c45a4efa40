"""What a test may need beyond the project."""

import csv
import os
import shutil
from pathlib import Path

import pytest

from bench.core.errors import BadInput
from bench.rig.scaled_clock import find_library

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = Path(os.environ.get("H2BENCH_REFERENCE", ROOT.parent / "shared" / "reference"))
DATA = Path(os.environ.get("H2BENCH_DATA", REFERENCE.parent / "data"))


def program(name, found=None):
    """`found` is for what is not on PATH, such as a library."""
    if path := shutil.which(name) if found is None else found:
        return path
    if os.environ.get("H2BENCH_REQUIRE_PROGRAMS"):
        pytest.fail(f"{name} is not installed")
    pytest.skip(f"{name} is not installed")


def real_file(pattern):
    """Published files belong to their publishers, so they are read in place."""
    if not DATA.is_dir():
        pytest.skip("the real files are not here: set H2BENCH_DATA to their folder")
    [path] = DATA.glob(f"*/{pattern}")
    return path


def reference_day(letter):
    """The row of optima.csv, and the settings that run that day."""
    if not REFERENCE.is_dir():
        pytest.skip("the reference days are not here: set H2BENCH_REFERENCE to their folder")
    with (REFERENCE / "optima.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["file"] == f"station-{letter}.csv")
    states = [f"initial.{name}={row[name]}" for name in ("tank_kwh", "temperature_c", "overload_ah")]
    return row, [f"inputs.file={REFERENCE / row['file']}", *states]


def faketime():
    """libfaketime, and the compiler for the waits that it lacks."""
    program("cc")
    try:
        find_library()
    except BadInput:
        program("libfaketime", found="")
