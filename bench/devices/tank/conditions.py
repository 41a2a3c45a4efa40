"""Tank levels and demand for the tests of hazards. They scale with the site's electrolyzers and tanks."""

import math
from collections.abc import Sequence

from bench.core.device import Case
from bench.core.hazards import DoesNotFit, TrialRig
from bench.devices.trial import PAID, Trial, series, steady

_PRODUCING = 0.02  # of the nominal output


def nominal_h2_kw(trial: Trial) -> float:
    """What all electrolyzers make at nominal power."""
    return sum(each.hydrogen_kw for each in trial.electrolyzers)


def capacity_kwh(trial: Trial) -> float:
    """Of all tanks."""
    return float(sum(keys.capacity_kwh for _, keys in trial.devices("tank")))


def usable_kwh(trial: Trial) -> float:
    """The content up to which each electrolyzer is sure to produce."""
    return min((each.usable_kwh for each in trial.electrolyzers), default=capacity_kwh(trial))


def level(trial: Trial, content_kwh: float) -> Case:
    """Tanks that hold so much together, or as near to that as they can."""
    tanks = trial.devices("tank")
    share = min(max(content_kwh / capacity_kwh(trial), 0), 1) if tanks else 0
    return {place.key("initial_kwh"): share * keys.capacity_kwh for place, keys in tanks}


def steady_demand(trial: Trial, share: float, lasts_min: float) -> Case:
    """About that share of the nominal output, from tanks that would last so long with no production.

    A demand that can be served is lowered if the tanks are too small for that.
    """
    lasts_h = trial.minutes(lasts_min) / 3600
    most_kwh = usable_kwh(trial) / 2
    flow_kw = trial.about(share * nominal_h2_kw(trial))
    if share < 1:
        flow_kw = min(flow_kw, most_kwh / lasts_h)
    return steady("demand", flow_kw) | level(trial, min(flow_kw * lasts_h, most_kwh))


def car_kwh(trial: Trial) -> float:
    """What a car takes: the nominal output of half an hour, or less if the tanks are small."""
    return min(nominal_h2_kw(trial), usable_kwh(trial)) / 2


def filling_s(trial: Trial, kwh: float) -> int:
    """The time in which a car takes that much: 3 min, or more where the dispenser is slow."""
    dispenser_kw = sum(keys.dispenser_kw for _, keys in trial.devices("tank"))
    return 60 * max(3, math.ceil(2 * 60 * kwh / dispenser_kw))


def cars(trial: Trial, kwh: float, *arrivals_s: int) -> Case:
    """A car that takes that much comes at each of these times."""
    lasts_s = filling_s(trial, kwh)
    changes = {0: 0.0} | {at_s + lasts_s: 0.0 for at_s in arrivals_s} | dict.fromkeys(arrivals_s, 3600 * kwh / lasts_s)
    return series("demand", *sorted(changes.items()))


def is_producing(trial: Trial, rig: TrialRig) -> bool:
    """Whether the site makes hydrogen now."""
    return rig["h2_kw"] > _PRODUCING * nominal_h2_kw(trial)


def producing(trial: Trial, lasts_s: int, *settings: Case, waive: Sequence[str] = ()) -> TrialRig:
    """A run in which the controller has begun to make hydrogen, as demand forces it to. It can go on for that long."""
    within_s = trial.minutes(17)
    rig = trial.start_day(within_s + lasts_s, PAID, steady_demand(trial, 0.5, 15), *settings, waive=waive)
    trial.reach([rig], lambda rig: is_producing(trial, rig), within_s, "the controller made no hydrogen")
    rig.advance(trial.draw.randint(1, trial.period_s))
    return rig


def sensors(trial: Trial, pattern: str) -> str:
    """The pattern for those sensors of all devices. It does not fit unless a controller can read one of them."""
    is_on_the_meter = pattern.startswith("tank_") and trial.scenario.has("meter")
    if not (is_on_the_meter or any(each.shows(pattern) for each in trial.electrolyzers)):
        raise DoesNotFit(f"no electrolyzer's profile shows a sensor {pattern}")
    return f"*{pattern}"


def level_sensor(trial: Trial) -> tuple[str, float]:
    """The sensor that tells a controller the level, and what it reads for each kWh."""
    return ("tank_kwh", 1.0) if trial.scenario.has("meter") else trial.electrolyzers[0].level_sensor()
