"""Work that is timed within one process, and that runs on the release as well as on the present code.

`python workloads.py NAME` prints the CPU seconds of that work, without the imports and the start.
"""

import sys
import time
from typing import Any

import numpy as np

from bench.cli.arguments import read_experiment
from bench.core.mode import RunMode
from bench.gym import PlantEnv

DAYS = 3
_PERIOD_S = 60
_STEPS_PER_KW = 100  # of the setpoint's register


def plant_with_checks() -> float:
    """The station with a new setpoint in each period, with no wire and no recording."""
    experiment = read_experiment("station", [f"duration={DAYS}d"])
    plant: Any = experiment.plant.start(experiment.inputs, RunMode(None, False, False, False))
    began = time.process_time()
    for period in range(DAYS * 86400 // _PERIOD_S):
        plant.units[0].write(0, [(30 + period % 20) * _STEPS_PER_KW])
        left = _PERIOD_S
        while left:
            left -= plant.stepper.advance(left) if hasattr(plant, "stepper") else bool(plant.tick())
    plant.checks()
    plant.kpis()
    return time.process_time() - began


def gymnasium() -> float:
    """An episode of one day."""
    with PlantEnv("station", settings={"duration": "1d"}) as env:
        env.reset(seed=0)
        action = np.array([40.0], np.float32)
        began = time.process_time()
        while not env.step(action)[2]:
            pass
    return time.process_time() - began


if __name__ == "__main__":
    print({each.__name__: each for each in (plant_with_checks, gymnasium)}[sys.argv[1]]())
