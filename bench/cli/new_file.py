"""Output files, which never replace one that is there."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bench.core.errors import BadInput, writing_to


@contextmanager
def new_file(path: Path, binary: bool = False) -> Iterator[Any]:
    """Leaves no half-written file behind."""
    if path.exists():
        raise BadInput(f"{path}: it exists already. Give --out a new file name.")
    with writing_to(path, "--out another file name"):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb") if binary else path.open("x", encoding="utf-8", errors="replace", newline="")
    try:
        with file:
            yield file
    except BaseException:
        path.unlink()
        raise
