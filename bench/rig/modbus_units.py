"""Which unit answers to which Modbus unit id."""

from collections.abc import Callable, Sequence
from typing import cast

from bench.plants.experiment import Experiment
from bench.rig.quarter_hours import QuarterHours
from plc_emulator.modbus.forecast_unit import SPACING, ForecastUnit, SharedUnit
from plc_emulator.modbus.registers import Unit
from plc_emulator.tables import METER_UNIT_ID

_DIRECT_IDS = (0, 255)  # by which a Modbus TCP master means the device that it is connected to


def forecast_unit(units: Sequence[Unit], latest: Callable[[], Experiment], time_s: Callable[[], int]) -> ForecastUnit:
    """For a plant with these units. If one has the same id, the addresses of the first series are left to it.

    `latest` gives the experiment as it stands, where its faults can change during the run.
    """
    is_shared = any(unit.unit_id == ForecastUnit.unit_id for unit in units)
    return ForecastUnit(QuarterHours(latest, time_s), first_address=SPACING if is_shared else 0)


def with_forecasts(units: Sequence[Unit], latest: Callable[[], Experiment], time_s: Callable[[], int]) -> list[Unit]:
    """The plant's units and the forecasts, with one unit for each id."""
    forecasts = forecast_unit(units, latest, time_s)
    by_id = {unit.unit_id: unit for unit in units}
    device = by_id.get(forecasts.unit_id)
    by_id[forecasts.unit_id] = forecasts if device is None else cast(Unit, SharedUnit(device, forecasts))
    return list(by_id.values())


def direct_ids(units: Sequence[Unit]) -> dict[int, int]:
    """For each of 0 and 255 that no unit has, the id of the first device. A meter or a bus comes last."""
    ids = [unit.unit_id for unit in units]
    first = next((unit_id for unit_id in ids if unit_id < METER_UNIT_ID), next(iter(ids), None))
    return {} if first is None else {alias: first for alias in _DIRECT_IDS if alias not in ids}
