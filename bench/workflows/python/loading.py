"""From a Python call's arguments to an experiment."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from bench.core.errors import BadInput
from bench.plants.experiment import Experiment, load_experiment
from bench.scenario.settings import Setting

PathText = str | PathLike[str]


def experiment_from(scenario: PathText, settings: Mapping[str, Any]) -> Experiment:
    """The scenario with these settings, by their dotted keys. Raises BadInput, also for real equipment."""
    given = [Setting(key, plain_value(value), "settings", Path()) for key, value in settings.items()]
    experiment = load_experiment(fspath(scenario), given)
    if experiment.scenario.is_external:
        raise BadInput(f"{fspath(scenario)}: it has real equipment, which only the h2bench command may drive.")
    return experiment


def allowed_fmus(allow_fmu: PathText | Sequence[PathText]) -> tuple[Path, ...]:
    """One path or several, as a tuple."""
    paths = [allow_fmu] if isinstance(allow_fmu, str | PathLike) else allow_fmu
    if not isinstance(paths, Sequence):
        raise BadInput(f"allow_fmu cannot be {allow_fmu!r}: give the path of each FMU that may be loaded.")
    return tuple(Path(path).absolute() for path in paths)


def plain_value(value: Any) -> Any:
    """As a TOML file would give it."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {name: plain_value(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_value(each) for each in value]
    return fspath(value) if isinstance(value, PathLike) else value
