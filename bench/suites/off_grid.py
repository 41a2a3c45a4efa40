"""The suite `off-grid`."""

from typing import Any

import pytest

from bench.plants.studies.off_grid import bus_battery, checks_on_use, duration_s, steps
from bench.suites.conditions import each, scenario_of
from bench.testing import HilRig, StartRig

at_sea = pytest.mark.needs("platform")


def weather(start_rig: StartRig, strengths: list[float], charge: float, more: dict[str, Any] | None = None) -> HilRig:
    """36 periods, or ten minutes. The sun, or the wind and waves, go through `strengths`, from 0 to 1."""
    scenario = scenario_of(start_rig)
    battery = bus_battery(scenario).keys
    households = scenario.keys_of("household")
    tops = {"pv": households[0].synthetic.pv_peak_kw} if households else {"wind_speed": 11, "wave_height": 4}
    settings = {
        "duration": f"{duration_s(scenario)}s",
        "initial.battery_soc": (1 - charge) * battery.min_soc + charge * battery.max_soc,
        **{f"inputs.{key}.steps": steps(scenario, [top * share for share in strengths]) for key, top in tops.items()},
    }
    return start_rig(settings=settings | (more or {}))


def test_a_sudden_calm_with_an_empty_battery_trips_nothing(start_rig: StartRig) -> None:
    """The supply is at its peak, gone, weak, and gone again."""
    weather(start_rig, [1, 0, 0.3, 0], 0).finish()


def test_plenty_is_used_and_overfills_nothing(start_rig: StartRig) -> None:
    """The supply stays at its peak, and the battery is nearly full."""
    weather(start_rig, [1], 0.98).finish()


@pytest.mark.needs("household")
def test_full_stores_carry_a_dear_night(start_rig: StartRig) -> None:
    """Power is dear, and stored energy worth little. At most half of a load that the battery could carry is bought."""
    scenario = scenario_of(start_rig)
    battery = bus_battery(scenario).keys.storage()
    hours = duration_s(scenario) / 3600
    usable_kwh = battery.capacity_kwh * (battery.max_soc - battery.min_soc) * battery.discharge_efficiency
    if (load_kw := min(usable_kwh / hours, battery.max_kw) / 2) < 0.01:
        pytest.skip("the house has no battery to speak of")
    prices = {"buy_eur_per_mwh": 400, "sell_eur_per_mwh": 0, "stored_eur_per_mwh": 50}
    kpis = weather(start_rig, [0], 1, {"inputs.load.value": load_kw, "prices": prices}).finish().kpis
    assert kpis["bought_kwh"] <= load_kw * hours / 2, f"it bought {kpis['bought_kwh']:.3g} of {load_kw * hours:.3g} kWh"


@pytest.mark.parametrize("bias", [-1, 4], ids=["nothing", "fivefold"])
def test_a_wrong_forecast_trips_nothing(start_rig: StartRig, bias: float) -> None:
    """The supply is modest and falls, and the forecast promises something else."""
    series = "pv" if scenario_of(start_rig).keys_of("household") else "supply"
    weather(
        start_rig,
        [0.6, 0.4, 0.1],
        0.05,
        {"faults.forecast": {"kind": "forecast_error", "series": series, "bias": bias}},
    ).finish()


@at_sea
@each(sensor_stuck={}, sensor_dropout={}, sensor_out_of_range={})
def test_a_false_supply_reading_trips_nothing(start_rig: StartRig, fault: dict[str, Any]) -> None:
    """The supply's sensor fails, and then the supply. It may go unused."""
    rig = weather(start_rig, [1, 0, 0], 0.9, {"waive": checks_on_use(scenario_of(start_rig))})
    rig.inject(**fault, sensor="supply_kw", at=2 * scenario_of(start_rig).control_period)
    rig.finish()


@each(sensor_stuck={}, sensor_dropout={})
def test_a_false_charge_reading_trips_nothing(start_rig: StartRig, fault: dict[str, Any]) -> None:
    """The battery's sensor fails before plenty and calm."""
    rig = weather(start_rig, [1, 0], 0.5)
    rig.inject(**fault, sensor="battery_soc", at=scenario_of(start_rig).control_period)
    rig.finish()


@pytest.mark.needs("water_works")
def test_frozen_levels_overfill_and_empty_no_tank(start_rig: StartRig) -> None:
    """All level sensors freeze while there is power to spare, and the seawater tank is nearly full."""
    rig = weather(start_rig, [1], 0.9, {"initial.seawater_level": 0.74})
    rig.inject("sensor_stuck", sensor="*_level", at="1s")
    rig.finish()


@at_sea
def test_the_others_take_over_from_a_lost_unit(start_rig: StartRig) -> None:
    """The second unit or machine is lost, with enough power for all."""
    rig = weather(start_rig, [1], 0.9)
    rig.inject(
        "unit_lost",
        unit=min(2, start_rig._choices.base().plant.faults.parts),
        at=3 * scenario_of(start_rig).control_period,
    )
    rig.finish()


@each(modbus_disconnect={}, modbus_exception={}, plc_restart={})
def test_the_plant_outlasts_a_bad_link(start_rig: StartRig, fault: dict[str, Any]) -> None:
    """While the supply is steady, Modbus fails for a period."""
    period_s = scenario_of(start_rig).control_period
    rig = weather(start_rig, [0.5], 0.5)
    rig.inject(**fault, at=period_s, duration=period_s)
    rig.finish()
