"""The station's series, and the power profile that the controller `profile` plays."""

from datetime import datetime
from pathlib import Path

import numpy as np

from bench.core.errors import BadInput
from bench.core.series import Inputs, Series
from bench.devices.demand.hydrogen import DEMAND
from bench.devices.grid.market import PRICE
from bench.devices.supply.device import PV
from bench.inputs.quantities import Quantity
from bench.inputs.sheet import Options
from bench.inputs.sources import Wanted, load_inputs
from bench.plants.station.scenario import StationScenario
from bench.plants.synthetic_days import SyntheticDays

PROFILE = "profile_kw"
_PAPER_START = datetime.fromisoformat("2018-06-01T09:30+02:00")


def load_station_inputs(scenario: StationScenario, played: tuple[str, str, float] | None = None) -> Inputs:
    """`played` is a profile's column, unit and highest value, if that is not the electrolyzer's power."""
    days = SyntheticDays(scenario.synthetic, scenario.seed)
    wanted = [
        Wanted("price", PRICE, True, days.price),
        Wanted("pv", PV, False, days.pv),
        Wanted("demand", DEMAND, False, days.demand),
    ]
    look_ahead_s = (scenario.controller.horizon_steps + 1) * scenario.control_period
    inputs = load_inputs(scenario, scenario.inputs, wanted, _PAPER_START, look_ahead_s)
    if (path := scenario.controller.file) is not None:
        if scenario.controller.name == "profile":
            column = played or ("power_kw", "kW", scenario.electrolyzer.max_kw)
            inputs.series[PROFILE] = _read_profile(path, *column, scenario.duration)
        else:
            inputs.notes.append(f"{path.name} was not played: only `--controller profile` reads controller.file.")
    return inputs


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
