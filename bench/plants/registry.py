"""Finds the installed plants."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any

from bench.errors import BenchFailure
from bench.plants.api import PlantType


@cache
def plant_types() -> dict[str, PlantType[Any]]:
    found = {entry.name: entry.load() for entry in entry_points(group="h2bench.plants")}
    if not found:
        raise BenchFailure("No plant is registered. Install h2bench with pip, since plants are found by entry point.")
    return found
