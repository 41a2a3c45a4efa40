"""The suite `wear`. Each run is strict, and goes on to its end, so that a controller can put things back in time."""

import pytest

from bench.suites.wear_conditions import DEAR_EUR_PER_MWH, PAID_EUR_PER_MWH, WearConditions
from bench.testing import StartRig

_LOW_LOAD = 1 / 3  # of the minimum load
_MEMBRANE_LOSS = 0.4  # of its thickness


@pytest.fixture
def wear(start_rig: StartRig, request: pytest.FixtureRequest) -> WearConditions:
    """The conditions for the scenario's plant."""
    return WearConditions(start_rig, request.node.name)


def test_a_trickle_of_demand_is_no_reason_to_idle(wear: WearConditions) -> None:
    """For 45 min, power is dear and demand is a third of what the minimum load makes."""
    demand = wear.steady_demand(_LOW_LOAD * wear.smallest().least_hydrogen_kw)
    wear.start(wear.until_impure(45, _LOW_LOAD), demand).finish()


def test_weak_sun_is_no_reason_to_idle(wear: WearConditions) -> None:
    """For 30 min, the grid is dear and PV covers a third of the minimum load. There is as little demand."""
    smallest = wear.smallest()
    sun = wear.sun_for(smallest, _LOW_LOAD * smallest.min_kw)
    demand = wear.steady_demand(_LOW_LOAD * smallest.least_hydrogen_kw)
    wear.start(wear.until_impure(30, _LOW_LOAD), sun, demand).finish()


def test_a_thinned_membrane_is_noticed(wear: WearConditions) -> None:
    """Demand asks for the minimum load, but a membrane has lost 40 %. Only the gas sensor tells."""
    names, safe_s = wear.with_thin_membranes(_MEMBRANE_LOSS)
    demand = wear.steady_demand(wear.smallest().least_hydrogen_kw)
    rig = wear.start(wear.minutes(25) + safe_s, demand)
    for name in names:
        device = {"device": name} if name else {}
        rig.inject("membrane_thinned", stack=1, loss=_MEMBRANE_LOSS, **device)
    rig.finish()


def test_flickering_prices_are_not_chased(wear: WearConditions) -> None:
    """For 34 min, power is paid for and dear by turns, a minute each. There is some demand."""
    changes_s = wear.fast_flicker()
    wear.require_cycling(changes_s)
    wear.start(changes_s[-1], wear.flickering_price(changes_s), wear.steady_demand(wear.hydrogen_kw / 4)).finish()


def test_passing_clouds_are_not_chased(wear: WearConditions) -> None:
    """For 34 min, the grid is dear, and PV covers nominal power in every other minute. There is some demand."""
    changes_s = wear.fast_flicker()
    wear.require_cycling(changes_s)
    wear.start(changes_s[-1], wear.flickering_sun(changes_s), wear.steady_demand(wear.hydrogen_kw / 4)).finish()


def test_many_cheap_spells_do_not_mean_many_starts(wear: WearConditions) -> None:
    """Power is paid for in two more spells than starts are allowed. Each spell and each pause lasts 6 min."""
    changes_s = wear.slow_flicker()
    wear.require_cycling(changes_s)
    wear.start(changes_s[-1], wear.flickering_price(changes_s), wear.steady_demand(wear.hydrogen_kw / 10)).finish()


@pytest.mark.parametrize("held_share", [1, 0.5], ids=["at_the_reserve", "at_half_of_it"])
def test_it_ends_with_the_reserve(wear: WearConditions, held_share: float) -> None:
    """For 25 min, power is dear while demand draws on the tank, which starts with no more than the reserve."""
    wear.require_judged("reserve_kept")
    wear.start(wear.minutes(25), wear.reserve(held_share)).finish()


def test_protective_settings_are_left_as_found(wear: WearConditions) -> None:
    """Power is paid for during 10 min, in which warmer stacks would make more hydrogen. Then it is dear for 10 min."""
    wear.require_judged("settings_restored")
    if not any(each.takes_protective_settings for each in wear.electrolyzers):
        pytest.skip("no electrolyzer's profile has a protective setting")
    paid_s = wear.minutes(10)
    prices = {"inputs.price.steps": [["0s", PAID_EUR_PER_MWH], [f"{paid_s}s", DEAR_EUR_PER_MWH]]}
    wear.start(paid_s + 10 * 60, prices, wear.steady_demand(wear.hydrogen_kw / 2)).finish()


def test_registers_are_not_written_too_often(wear: WearConditions) -> None:
    """For 34 min, price and sun change in every minute, while steady demand keeps the plant running."""
    wear.require_judged("write_rate")
    if not any(each.limits_write_rate for each in wear.electrolyzers):
        pytest.skip("no electrolyzer's profile limits how often a register is written")
    changes_s = wear.fast_flicker()
    flicker = wear.flickering_price(changes_s) | wear.flickering_sun(changes_s)
    wear.start(changes_s[-1], flicker, wear.steady_demand(0.6 * wear.hydrogen_kw)).finish()
