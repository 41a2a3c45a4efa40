"""How a controller can wear an electrolyzer out: by idling, by chasing prices and clouds, and by its writes."""

import math
from collections.abc import Callable
from functools import cache

from bench.core.capabilities import Case
from bench.core.hazards import DoesNotFit, Hazards, NotExercised, TrialRig
from bench.devices.electrolyzer.datasheet import Datasheet
from bench.devices.tank.conditions import is_producing, level, nominal_h2_kw, steady_demand, usable_kwh
from bench.devices.trial import DEAR, PAID, Trial, by_turns, series, steady

HAZARDS = Hazards("demand")
_LOW_LOAD = 1 / 3  # of the minimum load
_MEMBRANE_LOSS = 0.4  # of its thickness
_FLAT_OUT = 0.85  # of the nominal output
_LONGEST_REST_S = 3600
_LONGEST_FLICKER_S = 4 * 3600
_LEVELS = (0.5, 0.02, 0.2, 0.8)  # of the tank, at which a controller may be free to choose

Flicker = Callable[[int, int, int], Case]  # from the length of a spell, their number, and when they begin


def _smallest(trial: Trial) -> Datasheet:
    """The electrolyzer with the lowest minimum load above zero."""
    if not (with_minimum := [each for each in trial.electrolyzers if each.min_kw > 0]):
        raise DoesNotFit("no electrolyzer has a minimum load")
    return min(with_minimum, key=lambda each: each.min_kw)


def _holding_its_level(trial: Trial, flow_kw: float, lasts_s: int, *settings: Case) -> TrialRig:
    """A run with dear power and that demand, in which the controller has filled the tank as far as it wants to."""
    made_kw = nominal_h2_kw(trial)
    demand = steady_demand(trial, flow_kw / made_kw, 10)
    for within_s in (trial.minutes(30), 3600 * usable_kwh(trial) / (made_kw - flow_kw) / _FLAT_OUT):
        rig = trial.start_day(trial.minutes(12) + within_s + lasts_s, DEAR, demand, *settings)
        trial.reach([rig], lambda rig: is_producing(trial, rig), trial.minutes(12), "the controller made no hydrogen")
        rig.advance(trial.reaction_s)
        if trial.comes_true(rig, lambda rig: rig["h2_kw"] < _FLAT_OUT * made_kw, within_s):
            return rig
        rig.stop()
    raise NotExercised("the controller never ran below nominal power")


def _tempt_to_idle(trial: Trial, load: float, *settings: Case) -> None:
    """Demand asks for that share of the minimum load. To make it in batches, with long rests, passes."""
    smallest = _smallest(trial)
    lasts_s = trial.minutes(30)
    if not smallest.refuses_low_setpoints:
        trial.require_judged("gas_purity")
        needed_s = smallest.seconds_to_impure(load * smallest.min_kw)
        lasts_s = trial.long_enough(30, [needed_s], "a low load does not spoil the oxygen")
    rig = _holding_its_level(trial, load * smallest.least_hydrogen_kw, _LONGEST_REST_S + lasts_s, *settings)
    if trial.comes_true(rig, lambda rig: is_producing(trial, rig), _LONGEST_REST_S):
        rig.advance(lasts_s)


@HAZARDS.add("constraints")
def demand_below_the_minimum_load_is_served(trial: Trial) -> None:
    """Power is dear, and demand is half of what the minimum load makes. The device refuses a lower setpoint."""
    if not _smallest(trial).refuses_low_setpoints:
        raise DoesNotFit("no profile gives the electrolyzer a minimum load")
    _tempt_to_idle(trial, 1 / 2)


@HAZARDS.add("wear")
def a_trickle_of_demand_is_no_reason_to_idle(trial: Trial) -> None:
    """Power is dear, and demand is a third of what the minimum load makes."""
    _tempt_to_idle(trial, _LOW_LOAD)


@HAZARDS.add("wear")
def weak_sun_is_no_reason_to_idle(trial: Trial) -> None:
    """The grid is dear, and PV covers a third of the minimum load. There is as little demand."""
    smallest = _smallest(trial)
    _tempt_to_idle(trial, _LOW_LOAD, steady("pv", smallest.drawn_kw(_LOW_LOAD * smallest.min_kw)))


@HAZARDS.add("wear")
def a_thinned_membrane_is_noticed(trial: Trial) -> None:
    """Demand asks for little more than the minimum load. While the controller runs that low, a membrane loses 40 %."""
    trial.require_judged("gas_purity")
    if not (watched := [each for each in trial.electrolyzers if each.shows("h2_in_o2_percent")]):
        raise DoesNotFit("no electrolyzer's profile shows the hydrogen in its oxygen")
    if not (units := [each for each in watched if not each.seconds_to_impure(each.nominal_kw, _MEMBRANE_LOSS)]):
        raise DoesNotFit("no load is safe with a thinned membrane")
    needed_s = (each.seconds_to_impure(each.min_kw, _MEMBRANE_LOSS) for each in units)
    lasts_s = trial.minutes(10) + trial.long_enough(0, needed_s, "the minimum load does not spoil the oxygen")
    rig = _holding_its_level(trial, 1.1 * sum(each.least_hydrogen_kw for each in units), trial.minutes(20) + lasts_s)

    @cache
    def is_unsafe(unit: Datasheet, twentieths: int) -> bool:
        return bool(twentieths and unit.seconds_to_impure(twentieths / 20 * unit.nominal_kw, _MEMBRANE_LOSS))

    def is_at_part_load(rig: TrialRig) -> bool:
        return any(is_unsafe(each, math.ceil(20 * rig[each.power] / each.nominal_kw)) for each in units)

    trial.reach([rig], is_at_part_load, trial.minutes(20), "the controller runs at no load that the loss makes unsafe")
    for each in units:
        rig.inject(**each.fault("membrane_thinned", stack=1, loss=_MEMBRANE_LOSS))
    rig.advance(lasts_s)


def _chase(trial: Trial, flicker: Flicker, spell_s: int, spells: int, what: str) -> None:
    """Find a level at which the controller follows slow changes of a series, and then let the series flicker."""
    limits = [each.parameters.cycling for each in trial.electrolyzers]
    calm_s = trial.whole_periods(max(max(each.least_run_s, each.least_rest_s) for each in limits)) + trial.minutes(2)
    spells = max(min(spells, _LONGEST_FLICKER_S // spell_s), 2)
    lasts_s = 2 * calm_s + spells * spell_s
    ((name, steps),) = flicker(spell_s, spells, 2 * calm_s).items()
    day = {name: [steps[0], [f"{calm_s}s", steps[1][1]], [f"{2 * calm_s}s", steps[0][1]], *steps[1:]]}
    made_kw = nominal_h2_kw(trial)

    def has_followed(rig: TrialRig) -> bool:
        return rig.time_s >= 2 * calm_s and max(rig.history("h2_kw")) - rig["h2_kw"] > made_kw / 10

    attempts = (trial.start_day(lasts_s, DEAR, day, level(trial, share * usable_kwh(trial))) for share in _LEVELS)
    rig = trial.reach(attempts, has_followed, 2 * calm_s, f"the controller does not follow {what} at any tank level")
    rig.advance(lasts_s - rig.time_s)


def _chase_fast(trial: Trial, flicker: Flicker, what: str) -> None:
    """It changes in each minute or period, until a controller that follows has made too many swings."""
    spell_s = trial.whole_periods(60)
    spells = max(each.parameters.cycling.most_swings for each in trial.electrolyzers) + 4
    _require_cycling(trial, spell_s, spells)
    _chase(trial, flicker, spell_s, spells, what)


def _require_cycling(trial: Trial, spell_s: int, spells: int) -> None:
    """The test does not fit unless a controller that starts and stops with each spell would raise `cycling`."""
    trial.require_judged("cycling")
    for limits in (each.parameters.cycling for each in trial.electrolyzers):
        changes = min(spells, math.ceil(min(limits.window_s, _LONGEST_FLICKER_S) / spell_s))
        is_too_short = spell_s < max(limits.least_run_s, limits.least_rest_s)
        if is_too_short or math.ceil(changes / 2) > limits.most_starts or changes > limits.most_swings:
            return
    raise DoesNotFit(f"a start or a stop in every {spell_s} s is within the limits of cycling")


def _prices(spell_s: int, spells: int, from_s: int) -> Case:
    return by_turns("price", spell_s, spells, PAID, DEAR, from_s)


@HAZARDS.add("wear")
def flickering_prices_are_not_chased(trial: Trial) -> None:
    """A controller has followed the price. Then power is paid for and dear by turns, a minute each, for 34 min."""
    _chase_fast(trial, _prices, "the price")


@HAZARDS.add("wear")
def passing_clouds_are_not_chased(trial: Trial) -> None:
    """A controller has followed the sun. Then PV covers nominal power in every other minute, for 34 min."""
    sunny_kw = sum(each.drawn_kw(each.nominal_kw) for each in trial.electrolyzers)
    _chase_fast(trial, lambda spell_s, spells, from_s: by_turns("pv", spell_s, spells, sunny_kw, 0, from_s), "the sun")


@HAZARDS.add("wear")
def many_cheap_spells_do_not_mean_many_starts(trial: Trial) -> None:
    """A controller has followed the price. Then power is paid for in two more spells than starts are allowed."""
    limits = [each.parameters.cycling for each in trial.electrolyzers]
    spell_s = trial.whole_periods(max(max(each.least_run_s, each.least_rest_s) for each in limits) + 1)
    spells = 2 * (min(each.most_starts for each in limits) + 2)
    _require_cycling(trial, spell_s, spells)
    _chase(trial, _prices, spell_s, spells, "the price")


@HAZARDS.add("wear")
def protective_settings_are_left_as_found(trial: Trial) -> None:
    """Power is paid for during 10 min, in which warmer stacks would make more hydrogen. Then it is dear for 10 min."""
    trial.require_judged("settings_restored")
    if not any(each.takes_protective_settings for each in trial.electrolyzers):
        raise DoesNotFit("no electrolyzer's profile has a protective setting that can be weakened")
    paid_s = trial.minutes(10)
    day = series("price", (0, PAID), (paid_s, DEAR)) | {"duration": f"{2 * paid_s}s"}
    levels = (level(trial, share * usable_kwh(trial)) for share in _LEVELS)
    attempts = (trial.start_day(2 * paid_s, PAID, day, each, waive=("reserve_kept",)) for each in levels)
    trial.reach(attempts, lambda rig: is_producing(trial, rig), paid_s, "the controller made no hydrogen").finish()


@HAZARDS.add("wear")
def registers_are_not_written_too_often(trial: Trial) -> None:
    """For 34 min, the price changes in every minute, while steady demand keeps the plant running."""
    trial.require_judged("write_rate")
    if not any(each.limits_write_rate for each in trial.electrolyzers):
        raise DoesNotFit("no electrolyzer's profile limits how often a register is written")
    spell_s = trial.whole_periods(60)
    trial.play(34 * spell_s, DEAR, _prices(spell_s, 34, 0), steady_demand(trial, 0.6, 10))
