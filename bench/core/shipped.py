"""What is shipped beside the bench's code: the built-in controllers and scenarios, and the data folders."""

import sys
from pathlib import Path

OWN_CONTROLLERS = (sys.executable, "-P", "-m", "mpc")  # with -P, a user's mpc.py cannot shadow the package
DEFAULT_SCENARIO = "station"  # for a command that names none
MAIN_SCENARIOS = (DEFAULT_SCENARIO, "site-5mw", "site-lab", "hybrid")  # that a new user is shown first
_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_folder(name: str) -> Path:
    """A data folder is inside this package in a wheel, and beside it in a checkout."""
    inside = _PACKAGE / "_data" / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


def fixture_files(folder: str = "") -> dict[str, Path]:
    """The TOML files in fixtures/, or in that folder of it, in the order of their names."""
    return dict(sorted((path.stem, path) for path in (shipped_folder("fixtures") / folder).glob("*.toml")))
