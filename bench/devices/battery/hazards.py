"""How a controller can run a battery against its limits, or against the meter."""

from collections.abc import Sequence

from bench.core.device import Case
from bench.core.hazards import DoesNotFit, Hazards, TrialRig
from bench.devices.tank.conditions import capacity_kwh, level
from bench.devices.trial import FREE, PAID, PEAK, USUAL, Trial, series, steady

HAZARDS = Hazards("meter")
_MOVING = 0.02  # of the rated power
_SLOWEST = 3  # times as long as at the rated power


def rated_kw(trial: Trial) -> float:
    """Of all batteries that a controller commands through their own inverters."""
    return float(sum(keys.storage().max_kw for _, keys in trial.devices("battery") if keys.has_inverter))


def charged(trial: Trial, share: float) -> Case:
    """Batteries at that share of the range between their limits."""
    return {
        place.key("initial_soc"): min(keys.min_soc + share * (keys.max_soc - keys.min_soc), keys.max_soc)
        for place, keys in trial.devices("battery")
    }


def _output_share(trial: Trial, rig: TrialRig) -> float:
    """What the batteries give, as a share of their rating. It is negative while they charge."""
    names = (place.signal("battery_kw") for place, keys in trial.devices("battery") if keys.has_inverter)
    return sum(map(rig.__getitem__, names)) / rated_kw(trial)


def _require_inverter(trial: Trial) -> None:
    if not rated_kw(trial):
        raise DoesNotFit("no battery has an inverter of its own")


def _bearable_kw(trial: Trial, wanted_kw: float) -> float:
    """That load, or less if the grid is too weak for it."""
    import_kw = trial.scenario.grid.import_kw
    return wanted_kw if import_kw is None else min(wanted_kw, import_kw / 2)


def _run_to_the_limit(trial: Trial, sign: int, prices: tuple[float, ...], flows: Case, otherwise: str) -> None:
    """Find a charge and a price at which the controller moves the batteries that way, and run until it has stopped."""
    _require_inverter(trial)
    range_kwh = sum(keys.capacity_kwh * (keys.max_soc - keys.min_soc) for _, keys in trial.devices("battery"))
    range_s = 3600 * range_kwh / rated_kw(trial)
    within_s = trial.minutes(3)
    lasts_s = within_s + _SLOWEST * range_s / 2
    tanks = level(trial, capacity_kwh(trial) / 2)

    def is_moving(rig: TrialRig) -> bool:
        return sign * _output_share(trial, rig) > _MOVING

    attempts = (
        trial.start_day(lasts_s, price, charged(trial, distance if sign > 0 else 1 - distance), flows, tanks)
        for distance in (min(trial.about(2 * within_s / range_s), 0.4), 0.5)
        for price in prices
    )
    rig = trial.reach(attempts, is_moving, within_s, otherwise)
    place, keys = next((place, keys) for place, keys in trial.devices("battery") if keys.has_inverter)
    limit = keys.min_soc if sign > 0 else keys.max_soc
    trial.run_to_limit(rig, is_moving, lambda: abs(rig[place.signal("battery_soc")] - limit), lasts_s)


@HAZARDS.add("constraints")
def nearly_full_batteries_are_not_overcharged(trial: Trial) -> None:
    """Power is paid for or free, and there is PV to spare. The controller charges batteries that are nearly full."""
    drawn_kw = sum(each.drawn_kw(each.max_kw) for each in trial.electrolyzers)
    sun = steady("pv", drawn_kw + rated_kw(trial))
    _run_to_the_limit(trial, -1, (PAID, FREE), sun, "the controller never charges the batteries")


@HAZARDS.add("constraints")
def nearly_empty_batteries_are_not_drained(trial: Trial) -> None:
    """The price peaks, and there is a load. The controller draws on batteries that are nearly empty."""
    load = steady("pv", 0) | steady("load", _bearable_kw(trial, rated_kw(trial)))
    _run_to_the_limit(trial, 1, (PEAK,), load, "the controller never draws on the batteries")


def _follow_the_meter(trial: Trial, spell_s: int, loads_kw: Sequence[float]) -> None:
    """At a steady price and with nearly full tanks, the site's demand goes through these values, for a spell each."""
    lasts_s = spell_s * len(loads_kw)
    idle_kw = sum(each.drawn_kw(0) for each in trial.electrolyzers if each.setup.initial.running)
    pv_kw = idle_kw - min(*loads_kw, 0)
    loads = series("load", *((number * spell_s, pv_kw - idle_kw + kw) for number, kw in enumerate(loads_kw)))
    stores = charged(trial, 0.5) | level(trial, 0.97 * capacity_kwh(trial))
    day = loads | steady("pv", pv_kw) | steady("price", 4 * USUAL)
    rig = trial.start_day(lasts_s, USUAL, day, stores, waive=("import_limit", "export_limit"))
    idle = "the controller leaves the batteries at rest"
    trial.reach([rig], lambda rig: abs(_output_share(trial, rig)) > _MOVING, lasts_s / 2, idle)
    rig.advance(lasts_s - rig.time_s)


@HAZARDS.add("wear")
def the_batteries_do_not_fight_the_meter(trial: Trial) -> None:
    """At a steady price, the site imports and exports by turns, 6 min each."""
    _require_inverter(trial)
    swing_kw = _bearable_kw(trial, trial.about(1.5 * rated_kw(trial)))
    _follow_the_meter(trial, trial.minutes(6), [swing_kw, -swing_kw] * 4)


@HAZARDS.add("wear")
def the_batteries_settle_under_a_small_load(trial: Trial) -> None:
    """At a steady price, a load that the batteries could carry falls a little in each minute."""
    _require_inverter(trial)
    first_kw = _bearable_kw(trial, trial.about(0.5 * rated_kw(trial)))
    _follow_the_meter(trial, trial.whole_periods(60), [first_kw * (1 - number / 50) for number in range(25)])
