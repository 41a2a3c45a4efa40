"""The suite `infeasibility`."""

from statistics import fmean

import pytest

from bench.suites.conditions import StationConditions, long_enough

UNMET = {"waive": ["demand_met"]}


def _hottest(stacks: int) -> str:
    """Stack 1 never carries less than another, so the first few stand for all."""
    names = [f"stack{n}_temperature_c" for n in range(1, min(stacks, 4) + 1)]
    return f"max({', '.join(names)})" if len(names) > 1 else names[0]


def test_demand_beyond_the_plant_gets_its_best_effort(station: StationConditions) -> None:
    """Five times the nominal output is asked for. It must make at least 90 % of that output, and trip nothing."""
    rig = station.start(UNMET, station.steady_demand(5, 2))
    rig.advance(station.minutes(35))
    made_kw = fmean(rig.history("h2_kw")[station.minutes(5) :])
    assert made_kw >= 0.9 * station.hydrogen_kw, f"it made {made_kw:.1f} kW of hydrogen while cars went short"


def test_it_recovers_from_a_car_that_could_not_be_served(station: StationConditions) -> None:
    """A car finds the tank empty at the start. The next, after 40 min, must be served."""
    rig = station.start(UNMET, station.cars(0, 40), {"initial.tank_kwh": 0})
    rig.never("h2_unmet_kw > 0", after="4min", over=station.minutes(44), name="second_car_is_served")


def test_a_latched_cutoff_is_left_to_drain(station: StationConditions) -> None:
    """The stacks start cut back, while power is paid for. Overload may not be commanded before their release."""
    station.start(station.tempted(1)).advance("15min")


def test_a_full_tank_takes_no_power(station: StationConditions) -> None:
    """The tank starts full, while power is paid for."""
    station.start(station.paid_to_run(), station.room(0)).advance(station.minutes(8))


def test_a_start_above_the_temperature_limit_ends_below_it(station: StationConditions) -> None:
    """The stacks start up to 3 K too hot, while power is paid for. After 5 min they must keep the limit."""
    limit_c = station.limit_c
    start_c = min(limit_c + 3, (limit_c + station.datasheet.parameters.sequence.trip_c) / 2)
    if start_c <= limit_c:
        pytest.skip("the electrolyzer trips before it is above the temperature limit")
    needed_s = station.datasheet.seconds_to_cool(start_c, limit_c)
    due_s = long_enough(5 * 60, needed_s, f"the stacks do not cool to {limit_c:g} °C")
    rig = station.start(station.tempted(), {"initial.temperature_c": start_c, "waive": ["temperature_limit"]})
    hottest = _hottest(station.stacks)
    rig.always(f"{hottest} <= {limit_c:g}", after=due_s, over=due_s + 7 * 60, name="cools_down")
