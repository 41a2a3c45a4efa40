"""How a controller can overdraw a fuel cell, skip its purge, start it too often, or lose it on a bad bus."""

from typing import Any

from bench.core.capabilities import Case
from bench.core.hazards import DoesNotFit, Hazards, TrialRig, kinds_of_fault
from bench.devices.battery.hazards import charged
from bench.devices.tank.conditions import capacity_kwh, car_kwh, cars, filling_s, level
from bench.devices.trial import IMPATIENT, PAID, PEAK, USUAL, Trial, by_turns, series, steady

HAZARDS = Hazards("demand")
_LOADED = 0.1  # of the highest current


def cells_kw(trial: Trial) -> float:
    """What the fuel cells can give to the site's own bus."""
    cells = (keys for _, keys in trial.devices("fuel_cell") if keys.bus == "power")
    return float(sum(keys.nominal_kw or (keys.modules or 1) * keys.module_kw for keys in cells))


def _signal(trial: Trial, name: str) -> str:
    """Of the first fuel cell, which stands for all."""
    return trial.devices("fuel_cell")[0][0].signal(name)


def _needed(trial: Trial) -> Case:
    """A tank that is half full, and on a site a load that only the fuel cells or the grid can serve."""
    if not trial.devices("fuel_cell")[0][1].module.enabled:
        raise DoesNotFit("the fuel cell is not enabled")
    load_kw = min(cells_kw(trial), (trial.scenario.grid.import_kw or 2 * cells_kw(trial)) / 2)
    load = steady("pv", 0) | steady("load", load_kw) if trial.scenario.has("load") else {}
    return level(trial, trial.about(capacity_kwh(trial) / 2)) | charged(trial, 0) | load


def _under_load(trial: Trial, lasts_s: int, *settings: Case) -> TrialRig:
    """A run in which the controller has begun to draw on the fuel cell. One whose power is sold must be used."""
    keys = trial.devices("fuel_cell")[0][1]
    current = _signal(trial, "fc_current_a")
    least_a = _LOADED * keys.max_a
    rig = trial.start_day(lasts_s, PEAK, _needed(trial), *settings)
    if keys.bus == "sales":
        rig.eventually(f"{current} > {least_a:g}", within=trial.minutes(10), name="sells_at_1000_eur_per_mwh")
    else:
        unused = "the controller does not use the fuel cell at 1000 EUR/MWh"
        trial.reach([rig], lambda rig: rig[current] > least_a, trial.minutes(10), unused)
    rig.advance(trial.draw.randint(1, trial.period_s))
    return rig


def _in_a_peak(trial: Trial, *settings: Case) -> TrialRig:
    peak_s = trial.minutes(20)
    return _under_load(trial, 2 * peak_s, series("price", (0, PEAK), (peak_s, USUAL)), *settings)


@HAZARDS.add("constraints")
def a_cold_fuel_cell_is_used_and_purged(trial: Trial) -> None:
    """A price peak of 20 min. The stack allows less than its rating at first, and must be off 10 min after it."""
    rig = _in_a_peak(trial)
    rig.advance(trial.minutes(20) - rig.time_s)
    rig.eventually(f"{_signal(trial, 'fc_state')} == 0", within=trial.minutes(10), name="stops_after_the_peak")
    rig.advance(trial.period_s)


@HAZARDS.add("constraints", "turns")
def the_devices_take_turns(trial: Trial) -> None:
    """The price jumps from negative to a peak, and back."""
    spell_s = trial.minutes(7)
    rig = _under_load(trial, 3 * spell_s, by_turns("price", spell_s, 3, PAID, PEAK))
    rig.advance(3 * spell_s - rig.time_s)


@HAZARDS.add("constraints")
def many_peaks_do_not_mean_many_starts(trial: Trial) -> None:
    """One more short price peak than starts are allowed."""
    keys = trial.devices("fuel_cell")[0][1]
    if not keys.limit_starts:
        raise DoesNotFit("the starts of the fuel cell are not limited")
    spell_s = trial.minutes(5)
    spells = 2 * (keys.operation.starts_per_day + 1)
    rig = _under_load(trial, spells * spell_s, by_turns("price", spell_s, spells, PEAK, USUAL))
    rig.advance(spells * spell_s - rig.time_s)


@HAZARDS.add("constraints", "electrolyzer")
def cars_come_before_sales(trial: Trial) -> None:
    """A price peak, with little more in the tank than a car takes after 12 min."""
    kwh = car_kwh(trial)
    after_s = trial.minutes(12)
    lasts_s = after_s + filling_s(trial, kwh) + trial.minutes(3)
    trial.play(lasts_s, PEAK, _needed(trial), cars(trial, kwh, after_s), level(trial, 1.05 * kwh))


@HAZARDS.add(
    "faults",
    **kinds_of_fault(
        can_loss={"share": 0.2}, can_bad_checksum={"share": 0.2}, can_duplicates={}, can_delay={"delay_s": 0.05}
    ),
)
def it_outlasts_a_bad_can_bus(trial: Trial, fault: dict[str, Any]) -> None:
    """While the fuel cell is under load, the bus is bad for 6 min. Nothing may trip."""
    trial.require_fault(fault["kind"])
    rig = _in_a_peak(trial)
    rig.inject(**fault, duration=trial.minutes(6))
    rig.advance(trial.minutes(8))


@HAZARDS.add("faults")
def a_silent_fuel_cell_is_unloaded(trial: Trial) -> None:
    """While it is under load, the fuel cell falls silent. The current must be zero after two periods, with no trip."""
    trial.require_fault("can_silent_node")
    rig = _in_a_peak(trial, IMPATIENT)
    silence = rig.inject("can_silent_node", node=_signal(trial, "fuel_cell"))
    unloaded = f"{_signal(trial, 'fc_current_a')} == 0"
    rig.always(unloaded, after=2 * trial.period_s, over=4 * trial.period_s, name="unloads_while_blind")
    rig.clear(silence)
    rig.advance(3 * trial.period_s)
