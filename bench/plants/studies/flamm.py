"""The controllers after Flamm et al. (2021): their keys, and the file that the controller `profile` plays."""

from pathlib import Path
from typing import Any

import numpy as np

from bench.core.errors import BadInput
from bench.core.keys import Conflict, File, key, merged
from bench.core.series import Inputs, Series
from bench.inputs.quantities import Quantity
from bench.inputs.sheet import Options
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Study
from bench.plants.studies.mpc_settings import MpcSettings, mpc_briefing

PROFILE = "profile_kw"


class FlammController(MpcSettings):
    """The keys under `controller`."""

    file: File | None = key(
        None, "For `profile`: CSV `time_s,power_kw`, or `time_s,load_a` for `hybrid`; each value held until the next"
    )
    threshold_eur_per_mwh: float | None = key(None, "For `threshold`: the run's mean price if unset")


def _verify(scenario: SiteScenario) -> None:
    if scenario.controller.name == "profile" and scenario.value("controller.file") is None:
        raise Conflict("it needs a CSV of time_s,power_kw: add --set controller.file=FILE", "controller.name")


def _briefing(scenario: SiteScenario, inputs: Inputs) -> dict[str, Any]:
    profile = inputs.series.get(PROFILE)
    steps = profile and list(zip(profile.times_s.tolist(), profile.values.tolist(), strict=True))
    return merged(mpc_briefing(scenario, inputs), {"controller": {"profile": steps}})


def _add_power_profile(scenario: SiteScenario, inputs: Inputs) -> None:
    add_profile(scenario, inputs, "power_kw", "kW", scenario.keys_of("electrolyzer")[0].max_kw)


def add_profile(scenario: SiteScenario, inputs: Inputs, column: str, unit: str, most: float) -> None:
    """Read that column of `controller.file`, if the controller plays it. Raises BadInput."""
    if (path := scenario.value("controller.file")) is None:
        return
    if scenario.controller.name == "profile":
        inputs.series[PROFILE] = _read_profile(path, column, unit, most, scenario.duration)
    else:
        inputs.notes.append(f"{path.name} was not played: only `--controller profile` reads controller.file.")


def _read_profile(path: Path, column: str, unit: str, most: float, duration_s: int) -> Series:
    from bench.inputs.reading import Reader  # and with it polars, which other runs do without

    reader = Reader(path, Options())
    if not reader.sheet.matches("time_s") or not reader.sheet.matches(column):
        raise BadInput(
            f"{path}: its columns are {reader.sheet.names(reader.sheet.columns)}. A profile needs: time_s,{column}"
        )
    reading = reader.read(reader.sheet.column(column, "it"), Quantity(column, unit))
    for place, (time_s, value) in enumerate(zip(reading.seconds, reading.values, strict=True)):
        if time_s != round(time_s) or reading.clock != "elapsed":
            raise reading.error(place, f"time_s is {time_s:.12g}. Write whole seconds since the start of the run.")
        if not 0 <= value <= most:
            raise reading.error(place, f"{column} is {value:g}. It takes 0 to {most:g} {unit}.")
    if not 0 <= reading.seconds[0] < duration_s:
        raise reading.error(0, f"the profile begins at {reading.seconds[0]:g} s, outside the run. Count time_s from 0.")
    return Series(reading.seconds.astype(np.int64), reading.values, duration_s, path.name)


STUDY = Study(FlammController, _briefing, _verify, _add_power_profile)
