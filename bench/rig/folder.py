"""A run's folder."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from pathlib import Path

from bench.core.errors import BadInput, writing_to
from bench.core.recording.format import FILE_NAME

RUNS = Path("runs")


def claim_folder(wanted: Path | None, name: str) -> Path:
    """Make the folder, or take an empty one. Nothing that is there is ever overwritten."""
    with writing_to(wanted or RUNS, "--out another folder"):
        if wanted is not None:
            if not _claim(wanted):
                raise BadInput(f"{wanted}: it exists already, and a run never overwrites. Give --out a new folder.")
            return wanted
        return next(path for path in unused_names(name) if _claim(path))


def require_unused(folder: Path) -> None:
    """For a folder that will hold several runs."""
    with writing_to(folder, "another folder"):
        if _is_taken(folder):
            raise BadInput(f"{folder}: it exists already, and nothing is overwritten. Give a new folder.")
        try_writing(folder)


def numbered(stem: str, separator: str) -> Iterator[str]:
    """The stem, and then the stem with 2, 3 and so on."""
    yield stem
    yield from (f"{stem}{separator}{number}" for number in count(2))


def unused_names(name: str, suffix: str = "") -> Iterator[Path]:
    """Paths in runs/ that do not exist yet, made of the name and the time of day."""
    stem = re.sub(r"[^\w.-]+", "-", name)[:80] + f"-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (RUNS / (each + suffix) for each in numbered(stem, "-"))
    return (path for path in paths if not path.exists())


def own_name(name: str) -> Path:
    """For a folder that is made later. No other process chooses it, even in the same second."""
    return next(unused_names(name, f"-{os.getpid()}"))


def try_writing(path: Path) -> None:
    """Raises OSError unless a file can be made in that folder, or in the nearest one above it that exists."""
    tempfile.TemporaryFile(dir=next(place for place in (path, *path.resolve().parents) if place.exists())).close()


def _is_taken(folder: Path) -> bool:
    return folder.exists() and (not folder.is_dir() or any(folder.iterdir()))


def _claim(folder: Path) -> bool:
    if _is_taken(folder):
        return False
    folder.mkdir(parents=True, exist_ok=True)
    try:
        (folder / FILE_NAME).touch(exist_ok=False)  # of two runs that race for the folder, one gets this
    except FileExistsError:
        return False
    return True


def write_json(path: Path, value: object, indent: int | None = 2) -> None:
    """A reader sees the whole file or none."""
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(json.dumps(value, indent=indent, allow_nan=False) + "\n", encoding="utf-8")
    partial.replace(path)
