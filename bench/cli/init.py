"""`h2bench init`."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from bench.core.errors import BadInput, writing_to
from bench.core.shipped import DEFAULT_SCENARIO, shipped_folder

_FILES = {
    "scenario.toml": "the plant and its day",
    "controller.py": "a controller",
    "test_controller.py": "its tests",
}
_BUILD_PRODUCTS = shutil.ignore_patterns("__pycache__", "build", "*.egg-info", "*.fmu")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if it is not there.")],
    site: Annotated[
        bool, typer.Option("--site", help="Start from a site of several devices, not the station.")
    ] = False,
    examples: Annotated[
        bool, typer.Option("--examples", help="Write only the folder examples, with the files that the manual uses.")
    ] = False,
) -> None:
    """Write a scenario, a controller and a test to start from."""
    if site and examples:
        raise BadInput("--site and --examples each choose what to write. Give one.")
    with writing_to(folder, "another folder"):
        if examples:
            _write_examples(folder / "examples")
        else:
            _write_project(folder, site)


def _write_examples(target: Path) -> None:
    _require_absent(target)
    shutil.copytree(shipped_folder("examples"), target, ignore=_BUILD_PRODUCTS)
    print(f"{target}: the files that the manual's guides use")


def _write_project(folder: Path, site: bool) -> None:
    template = Path(__file__).parents[1] / "template" / ("site" if site else DEFAULT_SCENARIO)
    for name in _FILES:
        _require_absent(folder / name)
    folder.mkdir(parents=True, exist_ok=True)
    for name, meaning in _FILES.items():
        shutil.copyfile(template / name, folder / name)
        print(f"{folder / name}: {meaning}")
    print(f"\nNext:\n  cd {shlex.quote(str(folder))}")
    print("  h2bench run scenario.toml --controller-cmd 'python controller.py'")
    print("  h2bench test test_controller.py")
    print(f"  h2bench test {'--scenario scenario.toml ' * site}--controller-cmd 'python controller.py'")


def _require_absent(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise BadInput(f"{path}: it exists already, and nothing is overwritten. Give another folder.")
