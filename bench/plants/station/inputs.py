"""The station's series, and the power profile that the controller `profile` plays."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bench.errors import BadInput
from bench.inputs.series import Series
from bench.inputs.sources import Inputs, Quantity, load_inputs
from bench.inputs.table import read_table
from bench.inputs.timeline import read_timeline
from bench.plants.station.scenario import StationScenario
from bench.plants.station.synthetic import SyntheticDays

PRICE, PV, DEMAND, PROFILE = "price_eur_per_mwh", "pv_kw", "h2_demand_kw", "profile_kw"
_PAPER_START = datetime.fromisoformat("2018-06-01T09:30+02:00")
_PROFILE_HEADER = "time_s,power_kw"


def load_station_inputs(scenario: StationScenario) -> Inputs:
    days = SyntheticDays(scenario.synthetic, scenario.seed)
    quantities = [
        Quantity("price", PRICE, "EUR/MWh", True, days.price),
        Quantity("pv", PV, "kW", False, days.pv),
        Quantity("demand", DEMAND, "kW", False, days.demand),
    ]
    look_ahead_s = (scenario.controller.horizon_steps + 1) * scenario.control_period
    inputs = load_inputs(scenario, scenario.inputs, quantities, _PAPER_START, look_ahead_s)
    if (path := scenario.controller.file) is not None:
        if scenario.controller.name == "profile":
            inputs.series[PROFILE] = _read_profile(path, scenario.electrolyzer.max_kw, scenario.duration)
        else:
            inputs.notes.append(f"{path.name} was not played: only `--controller profile` reads controller.file.")
    return inputs


def _read_profile(path: Path, max_kw: float, duration_s: int) -> Series:
    table = read_table(path, _PROFILE_HEADER)
    if table.time_column != "time_s" or "power_kw" not in table.columns:
        raise BadInput(f"{path}: its columns are {', '.join(table.columns)}. A profile needs: {_PROFILE_HEADER}")
    timeline, powers_kw = read_timeline(table, UTC), table.numbers("power_kw")
    for row, power_kw in enumerate(powers_kw):
        if not 0 <= power_kw <= max_kw:
            raise table.error(row, f"power_kw is {power_kw:g}. The setpoint register takes 0 to {max_kw:g} kW.")
    if not 0 <= timeline.seconds[0] < duration_s:
        problem = f"the profile begins at {timeline.seconds[0]} s, outside the run. Count time_s from 0."
        raise table.error(timeline.rows[0], problem)
    return Series(timeline.seconds, np.array(powers_kw)[timeline.rows], duration_s, path.name)
