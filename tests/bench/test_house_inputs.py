"""The house's prices, and the diode model of its PV."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from bench.cli.arguments import read_experiment
from bench.core.errors import BadInput
from plc_emulator.physics.pv_array import PvModules, array_power_kw

PRICES = 'inputs.price.steps=[["0s", 300], ["1h", -80], ["2h", 40]]'
ONE_MODULE = PvModules(modules=1, noct_c=20.0, converter_efficiency=1.0)


def power_w(irradiance, cell_c):
    return 1000 * array_power_kw(ONE_MODULE, np.array([irradiance], float), np.array([cell_c], float))[0]


def test_the_array_runs_at_the_peak_of_the_diode_equation():
    thermal_v = 60 * 1.380649e-23 * 298.15 / 1.602176634e-19
    light_a = 9.8 * (1 + 0.3 / 400)
    saturation_a = (light_a - 39.8 / 400) / math.expm1(39.8 / thermal_v)

    def surplus_a(current_a, voltage_v):
        diode_v = voltage_v + 0.3 * current_a
        return light_a - saturation_a * math.expm1(diode_v / thermal_v) - diode_v / 400 - current_a

    peak_w = max(voltage_v * brentq(surplus_a, 0, 10, args=(voltage_v,)) for voltage_v in np.arange(30, 35, 0.02))
    assert power_w(1000, 25) == pytest.approx(peak_w, rel=1e-5)
    assert peak_w == pytest.approx(300, rel=0.01)


def test_the_array_loses_power_with_heat_and_in_weak_light():
    per_kelvin = (power_w(1000, 65) / power_w(1000, 25) - 1) / 40
    assert -0.005 < per_kelvin < -0.003  # as on the data sheets of silicon modules
    assert 0.08 < power_w(100, 25) / power_w(1000, 25) < 0.1
    assert power_w(0, 25) == 0


def test_the_diode_model_turns_the_weather_into_the_supply():
    weather = ['inputs.irradiance.steps=[["0s", 0], ["1h", 800]]', 'inputs.temperature.steps=[["0s", 20], ["2h", 0]]']
    series = read_experiment("house", ["duration=3h", "inputs.pv_array.modules=10", *weather]).inputs.series
    expected_kw = [0, *(10 * 0.96 * power_w(800, cell_c) / 1000 for cell_c in (45, 25))]
    assert series["supply_kw"].means(3600) == pytest.approx(expected_kw)
    with pytest.raises(BadInput, match=r"inputs\.pv_array\.modules"):
        read_experiment("house", weather)


def test_a_selling_price_above_a_fixed_price_of_buying_is_refused():
    with pytest.raises(BadInput, match="must not be above"):
        read_experiment("house", ["prices.sell_eur_per_mwh=900"])
    assert (
        read_experiment("house", ["prices.sell_eur_per_mwh=900", PRICES]).inputs.series["price_eur_per_mwh"].values[0]
        == 300
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("sell", "sold_kwh", "cost_eur"), [(100, [2, 0, 2], -0.2 - 0.08 - 0.08), (-5, [0, 0, 0], -0.08)]
)
def test_the_house_pays_each_hours_price_and_never_sells_at_a_loss(bench, sell, sold_kwh, cost_eur):
    no_stores = ["battery.capacity_kwh=0", "house.tank_kwh=0", "inputs.pv.value=3", "inputs.load.value=1"]
    run = bench.run(PRICES, *no_stores, f"prices.sell_eur_per_mwh={sell}", "duration=3h", scenario="house")
    assert run.status == 0
    assert [run.signals()["grid_kw"][3600 * hour + 5] for hour in range(3)] == [-sold_kwh[0], 1, -sold_kwh[2]]
    assert run.kpis["energy_cost_eur"] == pytest.approx(cost_eur)
    assert bench.start("replay", run.folder).finish().status == 0


@pytest.mark.long
def test_the_mpc_follows_the_prices_as_the_optimum_does(bench):
    runs = [
        bench.run(PRICES, "duration=4h", f"--controller={name}", scenario="house", regret=True)
        for name in ("mpc", "baseline")
    ]
    assert runs[0].status == 0
    assert 0 <= runs[0].kpis["regret_eur"] < 0.01 < 0.5 < runs[1].kpis["regret_eur"]
