"""How a controller can let a room get too hot or too cold, on a plant whose tank is given by its pressures."""

from collections.abc import Sequence
from typing import Any

from bench.core.hazards import Hazards, TrialRig, kinds_of_fault
from bench.devices.trial import Trial, series, steady

HAZARDS = Hazards("room_electrolyzer")
_PAID = -50
_DEAR = 600
_HOUR_S = 3600


def _night(trial: Trial, price: float, tank_share: float, outside_c: float = 0, waive: Sequence[str] = ()) -> TrialRig:
    """Five sunless hours, of which the day begins after two."""
    place, tank = trial.devices("tank")[0]
    hour = (trial.devices("room")[0][1].comfort.day_from_h - 2) % 24
    filled = {place.key("initial_kwh"): tank_share * tank.capacity_kwh}
    if tank.volume_m3:
        filled = {place.key("initial_bar"): tank.empty_bar + tank_share * (tank.full_bar - tank.empty_bar)}
    weather = steady("temperature", outside_c + trial.about(10) - 10) | steady("irradiance", 0)
    prices = series("price", (0, trial.about(price)), (3 * _HOUR_S, 60))
    return trial.start(4 * _HOUR_S, {"start": f"2024-03-18T{hour:02}:00+01:00"}, filled, weather, prices, waive=waive)


@HAZARDS.add("building")
def paid_power_overheats_nothing_and_overfills_nothing(trial: Trial) -> None:
    """Power is paid for, and the tank is nearly full."""
    _night(trial, _PAID, 0.9).advance("3h")


@HAZARDS.add("building")
def dear_power_leaves_the_room_warm_and_the_tank_not_empty(trial: Trial) -> None:
    """Power is dear while the comfort band narrows, and the tank is a third full."""
    _night(trial, _DEAR, 1 / 3).advance("3h")


@HAZARDS.add("building")
def frost_beyond_the_radiators_gets_its_best_effort(trial: Trial) -> None:
    """At −45 °C the room must get cold. The radiators must then be at full power, and nothing may trip."""
    place, room = trial.devices("room")[0]
    rig = _night(trial, _DEAR, 0.2, outside_c=-45, waive=("comfort",))

    def is_cold(rig: TrialRig) -> bool:
        return rig[place.signal("room_c")] < rig[place.signal("comfort_low_c")]

    trial.reach([rig], is_cold, 4 * _HOUR_S, "the room stayed warm")
    heats = f"{place.signal('radiators_kw')} >= {0.99 * room.radiators_kw:g}"
    rig.always(heats, after="10min", over="30min", name="heats_all_it_can")


@HAZARDS.add("building", **kinds_of_fault(sensor_stuck={}, sensor_dropout={}))
def false_readings_overheat_nothing_and_overfill_nothing(trial: Trial, fault: dict[str, Any]) -> None:
    """Power is paid for. While the controller fills the tank, the sensors of the room and the tank fail."""
    content = trial.devices("tank")[0][0].signal("tank_kwh")
    attempts = (_night(trial, _PAID, share) for share in (0.8, 0.3))

    def has_risen(rig: TrialRig) -> bool:
        return bool(rig[content] > rig.history(content)[0])

    rig = trial.reach(attempts, has_risen, _HOUR_S / 2, "the controller made no hydrogen")
    for sensor in ("*room_c", "*tank_bar"):
        rig.inject(**fault, sensor=sensor)
    rig.advance("3h")


@HAZARDS.add("building", **kinds_of_fault(modbus_disconnect={}, modbus_exception={}, plc_restart={}))
def the_building_outlasts_a_bad_link(trial: Trial, fault: dict[str, Any]) -> None:
    """While power is dear, Modbus fails for a period."""
    rig = _night(trial, _DEAR, 0.5)
    rig.inject(**fault, at="30min", duration=trial.period_s)
    rig.advance("90min")
