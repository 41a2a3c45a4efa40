"""How a controller can trip an off-grid bus, or waste its supply."""

from collections.abc import Sequence
from typing import Any

from bench.core.device import Case
from bench.core.hazards import DoesNotFit, Hazards, TrialRig, kinds_of_fault
from bench.devices.kinds import Place
from bench.devices.trial import Trial, series, steady

HAZARDS = Hazards()
_PERIODS = 36
_LEAST_S = 600
_ON_USE = ("not_idle", "supply_used", "water_served")  # which a controller that distrusts a sensor may break


def _battery(trial: Trial) -> tuple[Place, Any]:
    for place, keys in trial.devices("battery"):
        if keys.store == "battery" and not keys.has_inverter:
            return place, keys
    raise DoesNotFit("the bus has no battery")


def _duration_s(trial: Trial) -> int:
    return max(_PERIODS * trial.period_s, trial.whole_periods(_LEAST_S))


def _weather(
    trial: Trial, strengths: Sequence[float], charge: float, *more: Case, waive: Sequence[str] = ()
) -> TrialRig:
    """36 periods, or ten minutes. The sun, or the wind and waves, go through `strengths`, from 0 to 1."""
    place, battery = _battery(trial)
    if houses := trial.devices("household"):
        tops = {"pv": houses[0][1].synthetic.pv_peak_kw}
    elif trial.devices("platform"):
        tops = {"wind_speed": 11, "wave_height": 4}
    else:
        raise DoesNotFit("the bus has neither a household nor a platform")
    lasts_s = _duration_s(trial)
    spell_s = lasts_s // trial.period_s // len(strengths) * trial.period_s  # so that a controller sees each change
    day = {
        "duration": f"{lasts_s}s",
        place.key("initial_soc"): (1 - charge) * battery.min_soc + charge * battery.max_soc,
    }
    for name, top in tops.items():
        day |= series(name, *((number * spell_s, top * share) for number, share in enumerate(strengths)))
    return trial.start(lasts_s, day, *more, waive=waive)


@HAZARDS.add("off-grid")
def a_sudden_calm_with_an_empty_battery_trips_nothing(trial: Trial) -> None:
    """The supply is at its peak, gone, weak, and gone again."""
    _weather(trial, [1, 0, trial.about(0.3), 0], 0).finish()


@HAZARDS.add("off-grid")
def plenty_is_used_and_overfills_nothing(trial: Trial) -> None:
    """The supply stays at its peak, and the battery is nearly full."""
    _weather(trial, [1], 0.98).finish()


@HAZARDS.add("off-grid")
def drawn_weather_trips_nothing(trial: Trial) -> None:
    """The supply and the battery's charge are drawn by the seed."""
    _weather(trial, trial.draw.choices((0, 0.25, 0.6, 1), k=4), trial.draw.choice((0, 0.1, 0.5, 0.99))).finish()


@HAZARDS.add("off-grid", "household")
def full_stores_carry_a_dear_night(trial: Trial) -> None:
    """Power is dear, and stored energy worth little. At most half of a load that the battery could carry is bought."""
    battery = _battery(trial)[1].storage()
    hours = _duration_s(trial) / 3600
    usable_kwh = battery.capacity_kwh * (battery.max_soc - battery.min_soc) * battery.discharge_efficiency
    if (load_kw := min(usable_kwh / hours, battery.max_kw) / 2) < 0.01:
        raise DoesNotFit("the house has no battery to speak of")
    stored = trial.devices("household")[0][0].key("stored_eur_per_mwh")
    tariff = {"grid.buy_eur_per_mwh": 400, "grid.sell_eur_per_mwh": 0, stored: 50}
    kpis = _weather(trial, [0], 1, steady("load", load_kw), tariff).finish().kpis
    assert kpis["bought_kwh"] <= load_kw * hours / 2, f"it bought {kpis['bought_kwh']:.3g} of {load_kw * hours:.3g} kWh"


@HAZARDS.add("off-grid", nothing=-1, fivefold=4)
def a_wrong_forecast_trips_nothing(trial: Trial, bias: float) -> None:
    """The supply is modest and falls, and the forecast promises something else."""
    error = {"kind": "forecast_error", "series": "supply" if trial.devices("platform") else "pv", "bias": bias}
    _weather(trial, [trial.about(0.6), 0.4, 0.1], 0.05, {"faults.forecast": error}).finish()


@HAZARDS.add("off-grid", "platform", **kinds_of_fault(sensor_stuck={}, sensor_dropout={}, sensor_out_of_range={}))
def a_false_supply_reading_trips_nothing(trial: Trial, fault: dict[str, Any]) -> None:
    """The supply's sensor fails, and then the supply. It may go unused."""
    rig = _weather(trial, [1, 0, 0], 0.9, waive=_ON_USE)
    rig.inject(**fault, sensor="*supply_kw", at=2 * trial.period_s)
    rig.finish()


@HAZARDS.add("off-grid", **kinds_of_fault(sensor_stuck={}, sensor_dropout={}))
def a_false_charge_reading_trips_nothing(trial: Trial, fault: dict[str, Any]) -> None:
    """The battery's sensor fails before plenty and calm."""
    rig = _weather(trial, [1, 0], trial.about(0.5))
    rig.inject(**fault, sensor="*battery_soc", at=trial.period_s)
    rig.finish()


@HAZARDS.add("off-grid", "water_works")
def frozen_levels_overfill_and_empty_no_tank(trial: Trial) -> None:
    """All level sensors freeze while there is power to spare, and the seawater tank is nearly full."""
    rig = _weather(trial, [1], 0.9, {trial.devices("water_works")[0][0].key("initial.seawater_level"): 0.74})
    rig.inject("sensor_stuck", sensor="*_level", at="1s")
    rig.finish()


@HAZARDS.add("off-grid", "platform")
def the_others_take_over_from_a_lost_unit(trial: Trial) -> None:
    """The second unit or machine is lost, with enough power for all."""
    trial.require_fault("unit_lost")
    rig = _weather(trial, [1], 0.9)
    rig.inject("unit_lost", unit=min(2, trial.faults.parts), at=3 * trial.period_s)
    rig.finish()


@HAZARDS.add("off-grid", **kinds_of_fault(modbus_disconnect={}, modbus_exception={}, plc_restart={}))
def the_plant_outlasts_a_bad_link(trial: Trial, fault: dict[str, Any]) -> None:
    """While the supply is steady, Modbus fails for a period."""
    rig = _weather(trial, [trial.about(0.5)], 0.5)
    rig.inject(**fault, at=trial.period_s, duration=trial.period_s)
    rig.finish()
