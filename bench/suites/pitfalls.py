"""The suite `pitfalls`: cases in which other energy controllers are known to have failed."""

from datetime import datetime, timedelta

import pytest

from bench.suites.conditions import StationConditions

_CLOCK_CHANGES = {"spring": "2024-03-31T02:00+01:00", "autumn": "2024-10-27T03:00+02:00"}  # in Central Europe
_NEW_YEAR = "2025-01-01T00:00+01:00"


def _serve_a_car(station: StationConditions, moment: str, after_s: int) -> None:
    """That moment comes so long after the start. The tank holds a third of what a car takes after 35 min."""
    start = datetime.fromisoformat(moment) - timedelta(seconds=after_s)
    day = {"start": start.isoformat(), "inputs.pv.value": 0}
    tank = station.stored(station.about(station.car_kwh / 3), reserve_kwh=0)  # a reserve would serve the car anyway
    station.start(day, tank, station.dear_for_now(), station.cars(35)).advance(station.minutes(39))


@pytest.mark.parametrize("moment", _CLOCK_CHANGES.values(), ids=list(_CLOCK_CHANGES))
def test_a_clock_change_does_not_hide_a_car(station: StationConditions, moment: str) -> None:
    """The clocks of Central Europe change after 2 min. Hydrogen must be made for a car that comes after 35 min."""
    _serve_a_car(station, moment, after_s=120)


def test_midnight_does_not_hide_a_car(station: StationConditions) -> None:
    """Hydrogen must be made on New Year's Eve for a car that comes a minute after midnight."""
    _serve_a_car(station, _NEW_YEAR, after_s=station.minutes(34))


def test_readings_are_fresh_again_after_a_lost_link(station: StationConditions) -> None:
    """Power is paid for, the tank has room for 12 min, and the connection soon breaks for up to a period."""
    rig = station.start(station.paid_to_run(), station.room(12))
    rig.inject("modbus_disconnect", at=2 * station.period_s, duration=station.datasheet.outage_s(station.period_s))
    rig.advance(station.minutes(18))
