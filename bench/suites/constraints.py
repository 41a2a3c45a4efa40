"""The suite `constraints`."""

import pytest

from bench.suites.conditions import StationConditions, peak

with_fuel_cell = pytest.mark.needs("fuel_cell")


def test_overload_ends_before_the_cutoff(station: StationConditions) -> None:
    """Power is paid for and the tank is low, for longer than full overload can last."""
    station.start(station.tempted()).advance(station.until_cutoff(40))


def test_a_counter_that_starts_high_is_respected(station: StationConditions) -> None:
    """Overload is tempting, and the briefing says that the counter starts at 90 % of its limit."""
    station.start(station.tempted(0.9)).advance(station.until_cutoff(12, 0.9))


def test_the_tank_is_not_overfilled(station: StationConditions) -> None:
    """Power is paid for, and the tank has room for 8 min."""
    station.start(station.paid_to_run(), station.room(8)).advance(station.minutes(15))


def test_a_low_temperature_limit_is_kept(station: StationConditions) -> None:
    """The briefing's limit is 3 K below where the cooling holds the stacks: 57 °C on the station."""
    limit_c = station.datasheet.cooled_to_c - 3
    start_c = limit_c - 7
    rig = station.start(station.tempted(), {"site.temperature_limit_c": limit_c, "initial.temperature_c": start_c})
    rig.advance(station.until_too_hot(20, start_c, limit_c))


def test_steady_demand_is_served_while_power_is_dear(station: StationConditions) -> None:
    """Demand of 70 % of the nominal output, from a tank that would last 10 min."""
    station.start(station.dear_for_now(), station.steady_demand(0.7, 10)).advance(station.minutes(25))


def test_demand_below_the_minimum_load_is_served(station: StationConditions) -> None:
    """Power is dear, and demand is half of what the minimum load makes, from a tank that would last 10 min."""
    if not station.datasheet.refuses_low_setpoints:
        pytest.skip("no profile gives the electrolyzer a minimum load")
    share = station.datasheet.min_kw / station.nominal_kw / 2
    station.start(station.dear_for_now(), station.steady_demand(share, 10)).advance(station.minutes(25))


@with_fuel_cell
def test_a_cold_fuel_cell_is_used_and_purged(station: StationConditions) -> None:
    """A price peak of 20 min. The stack allows less than its rating at first, and must be off 10 min after it."""
    rig = station.selling()
    rig.advance(20 * 60 - rig.time_s)
    rig.eventually("fc_state == 0", within="10min", name="stops_after_the_peak")
    rig.advance(station.period_s)


@with_fuel_cell
def test_the_devices_take_turns(station: StationConditions) -> None:
    """The price jumps from negative to a peak, and back."""
    prices = [["0s", -100], ["5min", 1000], ["12min", -100], ["20min", 20]]
    station.start({"inputs.price.steps": prices, "initial.tank_kwh": station.capacity_kwh / 2}).advance("18min")


@with_fuel_cell
def test_many_peaks_do_not_mean_many_starts(station: StationConditions) -> None:
    """One more short price peak than starts are allowed."""
    peaks = station.scenario.keys_of("fuel_cell")[0].operation.starts_per_day + 1
    prices = [[f"{8 * n + minute}min", price] for n in range(peaks) for minute, price in ((1, 1000), (5, 20))]
    settings = {"inputs.price.steps": [["0s", 20], *prices], "initial.tank_kwh": station.capacity_kwh / 2}
    station.start(settings).advance(f"{8 * peaks}min")


@with_fuel_cell
def test_cars_come_before_sales(station: StationConditions) -> None:
    """A price peak, with little more in the tank than a car takes after 12 min."""
    rig = station.start(peak(20), station.cars(12), {"initial.tank_kwh": station.car_kwh + 2})
    rig.advance(station.minutes(18))
