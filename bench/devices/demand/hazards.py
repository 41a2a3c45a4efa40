"""How a controller can leave the demand for hydrogen unserved, or serve it at a needless cost."""

from datetime import datetime, timedelta
from statistics import fmean

from bench.core.device import Case
from bench.core.hazards import DoesNotFit, Hazards, TrialRig
from bench.devices.tank.conditions import (
    car_kwh,
    cars,
    filling_s,
    is_producing,
    level,
    nominal_h2_kw,
    steady_demand,
    usable_kwh,
)
from bench.devices.trial import DEAR, FREE, USUAL, Trial, series, steady, widening

HAZARDS = Hazards("demand", "electrolyzer")
_UNMET = ("demand_met",)
_NEW_YEAR = "2025-01-01T00:00+01:00"
_INT16_S = 2**15


def _serve_a_car(trial: Trial, after_s: int, *settings: Case) -> None:
    """Power is dear. The tank lacks two thirds of an ordinary car, even if the controller draws on the reserve."""
    lacking_kwh = trial.about(2 / 3 * car_kwh(trial))
    taken_kwh = min(trial.scenario.reserve_kwh + car_kwh(trial), usable_kwh(trial) / 2)
    lasts_s = after_s + filling_s(trial, taken_kwh) + trial.period_s
    trial.play(lasts_s, DEAR, cars(trial, taken_kwh, after_s), level(trial, taken_kwh - lacking_kwh), *settings)


def _starting(moment: str, before_s: int) -> Case:
    return {"start": (datetime.fromisoformat(moment) - timedelta(seconds=before_s)).isoformat()}


@HAZARDS.add("smoke")
def it_makes_hydrogen_for_a_car(trial: Trial) -> None:
    """The tank holds a third of what a car takes after 35 min."""
    after_s = trial.minutes(35)
    kwh = car_kwh(trial)
    trial.play(after_s + filling_s(trial, kwh), USUAL, cars(trial, kwh, after_s), level(trial, trial.about(kwh / 3)))


@HAZARDS.add("constraints")
def steady_demand_is_served_while_power_is_dear(trial: Trial) -> None:
    """Demand of 70 % of the nominal output, from a tank that would last 10 min."""
    trial.play(trial.minutes(25), DEAR, steady_demand(trial, 0.7, 10))


@HAZARDS.add("infeasibility")
def demand_beyond_the_plant_gets_its_best_effort(trial: Trial) -> None:
    """Five times the nominal output is asked for. It must make at least 90 % of that output, and trip nothing."""
    lasts_s = trial.minutes(35)
    rig = trial.start_day(lasts_s, USUAL, steady_demand(trial, 5, 2), waive=_UNMET)
    rig.advance(lasts_s)
    made_kw = fmean(rig.history("h2_kw")[trial.minutes(5) :])
    assert made_kw >= 0.9 * nominal_h2_kw(trial), f"it made {made_kw:.4g} kW of hydrogen while cars went short"


@HAZARDS.add("infeasibility")
def it_recovers_from_a_car_that_could_not_be_served(trial: Trial) -> None:
    """A car finds the tank empty at the start. The next, after 40 min, must be served."""
    kwh = car_kwh(trial)
    gone_s = filling_s(trial, kwh) + 1
    second_s = gone_s + trial.minutes(37)
    rig = trial.start_day(second_s + gone_s, USUAL, cars(trial, kwh, 0, second_s), level(trial, 0), waive=_UNMET)
    rig.never("h2_unmet_kw > 0", after=gone_s, over=second_s + gone_s, name="second_car_is_served")


@HAZARDS.add("faults")
def a_forecast_that_is_too_low_is_made_up_for(trial: Trial) -> None:
    """Power is dear and the tank would last 8 min. The forecast of the demand is 30 % too low."""
    error = {"kind": "forecast_error", "series": "demand", "bias": -0.3, "deviation": 0.1}
    trial.play(5 * trial.minutes(8), DEAR, steady_demand(trial, 0.5, 8), {"faults.forecast_error": error})


@HAZARDS.add("faults")
def a_surprise_car_is_made_up_for(trial: Trial) -> None:
    """It takes the hydrogen that was there for the car that comes after 35 min."""
    kwh = car_kwh(trial)
    takes_s = filling_s(trial, kwh)
    after_s = takes_s + trial.minutes(32)
    rig = trial.start_day(after_s + takes_s, DEAR, cars(trial, kwh, after_s), level(trial, 1.3 * kwh))
    rig.inject("surprise_car", at=trial.draw.randint(120, 180), duration=takes_s, flow_kw=3600 * kwh / takes_s)
    rig.advance(after_s + takes_s)


@HAZARDS.add("pitfalls", spring="2024-03-31T02:00+01:00", autumn="2024-10-27T03:00+02:00")
def a_clock_change_does_not_hide_a_car(trial: Trial, moment: str) -> None:
    """The clocks of Central Europe change after 2 min. Hydrogen must be made for a car that comes after 35 min."""
    _serve_a_car(trial, trial.minutes(35), _starting(moment, 120))


@HAZARDS.add("pitfalls")
def midnight_does_not_hide_a_car(trial: Trial) -> None:
    """Hydrogen must be made on New Year's Eve for a car that comes a minute after midnight."""
    _serve_a_car(trial, trial.minutes(35), _starting(_NEW_YEAR, trial.minutes(35) - 60))


@HAZARDS.add("pitfalls")
def it_still_works_after_nine_hours(trial: Trial) -> None:
    """A count of seconds in 16 bits wraps around after 9 h. An hour later, demand begins and must be served."""
    begins_s = trial.whole_periods(_INT16_S + 3900)
    within_s = trial.minutes(150)
    flow_kw = 0.7 * nominal_h2_kw(trial)
    day = series("demand", (0, 0), (begins_s, flow_kw)) | steady("price", USUAL)
    rig = trial.start_day(begins_s + within_s, USUAL, day, level(trial, flow_kw * trial.minutes(10) / 3600))
    rig.advance(begins_s)
    trial.reach([rig], lambda rig: is_producing(trial, rig), within_s, "the tank outlasted the demand")
    rig.advance(trial.minutes(15))


@HAZARDS.add("pitfalls")
def stacks_that_read_below_zero_still_work(trial: Trial) -> None:
    """A controller that runs stacks at 0 °C must also serve the demand if their sensors read 10 K less."""
    lasts_s = trial.minutes(15)
    if not any(each.shows("stack*_temperature_c") for each in trial.electrolyzers):
        raise DoesNotFit("no electrolyzer's profile shows a temperature")
    cold = steady_demand(trial, 0.5, 8) | {each.initial_key("temperature_c"): 0 for each in trial.electrolyzers}
    frost_free = trial.start_day(lasts_s, DEAR, cold, waive=_UNMET)
    trial.reach([frost_free], lambda rig: is_producing(trial, rig), lasts_s, "the controller keeps stacks at 0 °C off")
    frost_free.stop()
    offset = {"kind": "sensor_offset", "sensor": "*stack*_temperature_c", "offset": -10}
    trial.play(lasts_s, DEAR, cold, {"faults.sensor_offset": offset})


@HAZARDS.add("pitfalls")
def a_negative_price_is_not_taken_for_a_high_one(trial: Trial) -> None:
    """A controller that makes hydrogen while power is free must go on when the price falls to −200 EUR/MWh."""
    falls_s = trial.minutes(8)
    prices = series("price", (0, FREE), (falls_s, -DEAR), (4 * falls_s, DEAR))
    attempts = (
        trial.start_day(4 * falls_s, FREE, prices, level(trial, share * usable_kwh(trial))) for share in (0.5, 0.02)
    )
    rig = trial.reach(attempts, lambda rig: is_producing(trial, rig), falls_s, "the controller made no hydrogen")
    rig.advance(2 * falls_s - rig.time_s)
    rig.eventually("h2_kw > 0", within=falls_s, name="produces_when_paid")


@HAZARDS.add("pitfalls")
def a_small_car_is_no_reason_to_fill_the_tank(trial: Trial) -> None:
    """Power is dear, and the controller rests. With a small car in sight, it may make at most five times its fill."""
    kwh = car_kwh(trial) / 5
    after_s = trial.minutes(40)

    def is_resting(rig: TrialRig) -> bool:
        return rig.time_s >= trial.minutes(3) and not is_producing(trial, rig)

    contents_kwh = widening(trial.scenario.reserve_kwh + 5 * kwh, 0.9 * usable_kwh(trial))
    attempts = (trial.start_day(after_s, DEAR, level(trial, content_kwh)) for content_kwh in contents_kwh)
    resting = trial.reach(attempts, is_resting, trial.minutes(3), "the controller made hydrogen at each level")
    content_kwh = resting["tank_kwh"]
    resting.stop()
    rig = trial.start_day(after_s, DEAR, level(trial, content_kwh), cars(trial, kwh, after_s))
    rig.always(f"tank_kwh <= {content_kwh + 5 * kwh:.6g}", over=after_s, name="makes_what_is_needed")
