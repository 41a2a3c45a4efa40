"""Files that hold several tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from bench.core.errors import BadInput
from bench.inputs.sheet import Options

T = TypeVar("T")


def choose_part(path: Path, parts: Mapping[str, T], kind: str, options: Options, usual: str = "") -> T:
    """The one that the option `sheet` names, or else the only one, or else the `usual` one."""
    if not parts:
        raise BadInput(f"{path}: no {kind} has rows of numbers.")
    if (name := options.sheet or (min(parts) if len(parts) == 1 else usual)) in parts:
        return parts[name]
    problem = f"no {kind} {options.sheet!r} holds data" if options.sheet else f"{len(parts)} {kind}s hold data"
    raise BadInput(f"{path}: {problem}. Give {options.name('sheet')} one of {', '.join(map(repr, parts))}.")
