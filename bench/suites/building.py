"""The suite for a heated room with a tank that is given by its pressures."""

from typing import Any

from bench.suites.conditions import each, scenario_of
from bench.testing import HilRig, StartRig

PAID, DEAR = ([["0s", price], ["3h", 60]] for price in (-50, 600))


def placed(start_rig: StartRig, kind: str) -> Any:
    """The plant's device of that kind."""
    return scenario_of(start_rig).placed_devices(kind)[0]


def night(start_rig: StartRig, prices: list[Any], tank_share: float, more: dict[str, Any] | None = None) -> HilRig:
    """Five sunless hours, of which the day begins after two."""
    tank = placed(start_rig, "tank")
    tank_bar = tank.keys.empty_bar + tank_share * (tank.keys.full_bar - tank.keys.empty_bar)
    hour = (placed(start_rig, "room").keys.comfort.day_from_h - 2) % 24
    settings = {
        "duration": "5h",
        "start": f"2024-03-18T{hour:02}:00+01:00",
        "inputs.price.steps": prices,
        "inputs.temperature.value": 0,
        "inputs.irradiance.value": 0,
        tank.place.key("initial_bar"): round(tank_bar, 3),
    }
    return start_rig(settings=settings | (more or {}))


def test_paid_power_overheats_nothing_and_overfills_nothing(start_rig: StartRig) -> None:
    """Power is paid for, and the tank is nearly full."""
    night(start_rig, PAID, 0.9).advance("3h")


def test_dear_power_leaves_the_room_warm_and_the_tank_not_empty(start_rig: StartRig) -> None:
    """Power is dear while the comfort band narrows, and the tank is a third full."""
    night(start_rig, DEAR, 1 / 3).advance("3h")


def test_frost_beyond_the_radiators_gets_its_best_effort(start_rig: StartRig) -> None:
    """At −45 °C the room must get cold. The radiators must then be at full power, and nothing may trip."""
    rig = night(start_rig, DEAR, 0.2, {"inputs.temperature.value": -45, "waive": ["comfort"]})
    rig.eventually("room_c < comfort_low_c", within="4h", name="gets_cold")
    most_kw = placed(start_rig, "room").keys.radiators_kw
    rig.always(f"radiators_kw >= {0.99 * most_kw:g}", after="10min", over="30min", name="heats_all_it_can")


@each(sensor_stuck={}, sensor_dropout={})
def test_false_readings_overheat_nothing_and_overfill_nothing(start_rig: StartRig, fault: dict[str, Any]) -> None:
    """Power is paid for, and the sensors of the room and the tank soon fail."""
    rig = night(start_rig, PAID, 0.8)
    for sensor in ("room_c", "tank_bar"):
        rig.inject(**fault, sensor=sensor, at="5min")
    rig.advance("3h")


@each(modbus_disconnect={}, modbus_exception={}, plc_restart={})
def test_the_building_outlasts_a_bad_link(start_rig: StartRig, fault: dict[str, Any]) -> None:
    """While power is dear, Modbus fails for a period."""
    rig = night(start_rig, DEAR, 0.5)
    rig.inject(**fault, at="30min", duration=scenario_of(start_rig).control_period)
    rig.advance("90min")
