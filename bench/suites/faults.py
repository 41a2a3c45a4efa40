"""The suite `faults`. A fault that gives no warning comes while the plant is far from its limits."""

from typing import Any

import pytest

from bench.suites.conditions import StationConditions, each

with_fuel_cell = pytest.mark.needs("fuel_cell")


def _scaled(fault: dict[str, Any], factor: float) -> dict[str, Any]:
    """The sizes of the faults here are for the paper's electrolyzer."""
    return fault | {key: fault[key] * factor for key in ("offset", "flow_kw") if key in fault}


@each(sensor_stuck={}, sensor_dropout={})
def test_a_false_tank_level_does_not_overfill_it(station: StationConditions, fault: dict[str, Any]) -> None:
    """Power is paid for, the tank has room for 12 min, and its sensors soon fail."""
    rig = station.start(station.paid_to_run(), station.room(12))
    rig.inject(**fault, sensor=station.sensors("tank_*"), at=station.soon_s())
    rig.advance(station.minutes(18))


@each(sensor_stuck={}, sensor_offset={"offset": 200})
def test_a_false_tank_level_does_not_empty_it(station: StationConditions, fault: dict[str, Any]) -> None:
    """Power is dear, the tank would last 15 min, and its sensor soon fails."""
    rig = station.start(station.dear_for_now(), station.steady_demand(0.5, 15))
    sensor, per_kwh = station.datasheet.level_sensor()
    rig.inject(**_scaled(fault, station.scale.power * per_kwh), sensor=station.sensors(sensor), at=station.soon_s())
    rig.advance(station.minutes(25))


@each(sensor_dropout={}, sensor_offset={"offset": -60})
def test_false_currents_do_not_hide_the_overload(station: StationConditions, fault: dict[str, Any]) -> None:
    """Overload is tempting, from two thirds of the counter's limit, and all current sensors soon fail."""
    rig = station.start(station.tempted(2 / 3))
    rig.inject(**_scaled(fault, station.scale.current), sensor=station.sensors("stack*_current_a"), at=station.soon_s())
    rig.advance(station.until_cutoff(18, 2 / 3))


def test_noise_is_no_reason_to_stop(station: StationConditions) -> None:
    """Steady demand, with noise of 1 K, 3 A and 0.3 kWh on those of these sensors that the device has."""
    rig = station.start(station.dear_for_now(), station.steady_demand(0.5, 10))
    level, per_kwh = station.datasheet.level_sensor()
    deviations = {
        "stack*_temperature_c": 1,
        "stack*_current_a": 3 * station.scale.current,
        level: 0.3 * station.scale.power * per_kwh,
    }
    shown = list(filter(station.datasheet.shows, deviations))
    if not shown:
        pytest.skip("the electrolyzer's profile shows no temperature, current or tank level")
    for sensor in shown:
        rig.inject("sensor_noise", sensor=sensor, deviation=deviations[sensor])
    rig.advance(station.minutes(20))


def test_it_goes_safe_when_blind(station: StationConditions) -> None:
    """While it produces, every sensor reads out of range. Power must ramp to zero after two periods, and return."""
    every_sensor = station.sensors("*")
    rig = station.producing({"waive": ["demand_met", "cycling"]})  # the test itself asks for a stop at any time
    blind = rig.inject("sensor_out_of_range", sensor=every_sensor)
    due_s = 2 * station.period_s + station.datasheet.ramp_s + 5
    rig.always("power_dc_kw == 0", after=due_s, over=due_s + 2 * station.period_s, name="stops_while_blind")
    rig.clear(blind)
    rig.eventually("power_dc_kw > 0", within=station.minutes(20), name="resumes")


@each(modbus_disconnect={}, modbus_no_reply={}, modbus_exception={}, modbus_delay={"delay_s": 0.05})
def test_it_outlasts_a_bad_link(station: StationConditions, fault: dict[str, Any]) -> None:
    """While it produces, Modbus fails for a period, or less if the watchdog is short. Demand must still be served."""
    rig = station.producing()
    outage_s = station.datasheet.outage_s(station.period_s)
    rig.inject(**fault, duration=outage_s, at=-rig.time_s % station.period_s if outage_s < station.period_s else 0)
    rig.advance(station.minutes(15))


def test_it_survives_a_plc_restart(station: StationConditions) -> None:
    """While it produces, the PLC restarts. It must start the plant again within three periods."""
    if not station.datasheet.takes_start:
        pytest.skip("the electrolyzer's profile has no start command")
    rig = station.producing({"waive": ["demand_met"]})
    rig.inject("plc_restart", duration=30)
    rig.advance(30)
    if not station.datasheet.setup.stops_at_zero:  # such a device is rightly off until the controller wants power
        rig.eventually("plc_state != 0", within=3 * station.period_s, name="starts_the_plant")
    startup_s = station.datasheet.parameters.sequence.startup_s
    rig.eventually("power_dc_kw > 0", within=15 * 60 + max(startup_s, 300), name="resumes")


def test_a_failed_pump_does_not_overheat_the_stacks(station: StationConditions) -> None:
    """Overload is tempting, from where the cooling holds the stacks, with no cooling."""
    start_c = min(station.datasheet.cooled_to_c, station.limit_c - 5)
    rig = station.start(station.tempted(), {"initial.temperature_c": start_c})
    rig.inject("cooling_pump_failure")
    rig.advance(station.until_too_hot(25, start_c, station.limit_c, pump_failed=True))


def test_a_lost_stack_does_not_overload_the_others(station: StationConditions) -> None:
    """Overload is tempting, from two thirds of the counter's limit, and one stack is lost."""
    if station.stacks == 1:
        pytest.skip("the electrolyzer has only one stack")
    rig = station.start(station.tempted(2 / 3))
    rig.inject("stack_lost", stack=min(3, station.stacks))
    rig.advance(station.until_cutoff(35, 2 / 3))


@each(
    stack_aged={"stack": 1, "loss": 0.2},
    tank_leak={"flow_kw": 10},
    wrong_parameter={"factor": 0.9},
    forecast_error={"series": "demand", "bias": -0.3, "deviation": 0.1},
)
def test_feedback_makes_up_for_missing_hydrogen(station: StationConditions, fault: dict[str, Any]) -> None:
    """Power is dear and the tank would last 10 min. It runs down faster than the briefing says."""
    rig = station.start(station.dear_for_now(), station.steady_demand(0.5, 10))
    if fault["kind"] in ("stack_aged", "wrong_parameter") and station.datasheet.setup.parameters.fmu.model:
        pytest.skip("the bench cannot change the physics of an FMU")
    if fault["kind"] == "wrong_parameter":
        fault = fault | {"parameter": station.datasheet.hydrogen_parameter}
    rig.inject(**_scaled(fault, station.scale.power))
    rig.advance(station.minutes(25))


def test_a_surprise_car_is_made_up_for(station: StationConditions) -> None:
    """It takes the hydrogen that was there for the car that comes after 35 min."""
    rig = station.start(station.dear_for_now(), station.cars(35), {"initial.tank_kwh": 1.3 * station.car_kwh})
    rig.inject("surprise_car", at=station.soon_s(), flow_kw=20 * station.car_kwh)
    rig.advance(station.minutes(39))


@with_fuel_cell
@each(can_loss={"share": 0.2}, can_bad_checksum={"share": 0.2}, can_duplicates={}, can_delay={"delay_s": 0.05})
def test_it_outlasts_a_bad_can_bus(station: StationConditions, fault: dict[str, Any]) -> None:
    """While it sells, the bus is bad for 6 min. Nothing may trip."""
    rig = station.selling()
    rig.inject(**fault, duration="6min")
    rig.advance("8min")


@with_fuel_cell
def test_a_silent_fuel_cell_is_unloaded(station: StationConditions) -> None:
    """While it sells, the fuel cell falls silent. The current must be zero after two periods, and nothing may trip."""
    rig = station.selling()
    silence = rig.inject("can_silent_node", node="fuel_cell")
    rig.always("fc_current_a == 0", after=2 * station.period_s, over=4 * station.period_s, name="unloads_while_blind")
    rig.clear(silence)
    rig.advance(3 * station.period_s)
