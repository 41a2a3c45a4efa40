"""What the stores must hold, on a site with round numbers. A period is a minute, so 60 kW move 1 kWh."""

import pytest

from tests.support.round_site import round_site


def reserves(*units, import_kw=100, steps=4, **site):
    return round_site(*units, import_kw=import_kw, steps=steps, **site).reserves


def test_a_deficit_is_the_worst_second_that_pv_and_the_grid_cannot_carry_with_the_auxiliaries():
    kept = reserves({}, load_kw=[90, 150, 150, 80, 0], pv_kw=[0, 0, 40, 0, 0], load_above_kw=[0, 0, 0, 15, 0])
    assert (kept.deficit_kw.tolist(), kept.last_deficit) == ([0, 60, 20, 5, 0], 3)
    assert reserves({}, load_kw=[90]).last_deficit == -1


def test_the_batteries_keep_a_tenth_more_than_all_later_deficits_take():
    kept = reserves(batteries=[{"discharge_efficiency": 0.5}], load_kw=[100, 160, 100, 220, 100])
    assert kept.charge_share == pytest.approx([0.066, 0.066, 0.044, 0.044, 0])


def test_room_before_a_deficit_lowers_the_reserve_by_what_the_batteries_can_surely_take():
    battery = {"charge_efficiency": 0.5, "power_kw": 132}
    kept = reserves(batteries=[battery], import_kw=1000, load_kw=[0, 0, 934, 1120, 1000])
    assert kept.charge_share == pytest.approx([0, 0.007, 0.017, 0.022, 0])


def test_no_reserve_is_more_than_a_full_battery_or_nine_tenths_of_the_tanks():
    kept = reserves(batteries=[{}], load_kw=[1e4], h2_demand_kw=[1e4])
    assert (kept.charge_share.tolist(), kept.tank_kwh.tolist()) == ([1] * 5, [90] * 5)


def test_the_tanks_keep_the_demand_that_the_electrolyzers_cannot_surely_make_and_the_reserve_for_the_end():
    # The grid has room for 55 kW of power in the second period, which make 22 kW of hydrogen, counted as 20 kW.
    kept = reserves({}, tank={"reserve_kwh": 5}, load_kw=[90, 35, 90], h2_demand_kw=[0, 80, 120, 0])
    assert kept.tank_kwh == pytest.approx([8, 8, 7, 5, 5])


def test_the_tanks_keep_what_a_cold_fuel_cell_burns_in_a_deficit_above_the_content_that_it_needs():
    # Cold, 4.8 kW take 60 A, and so 15 kW of hydrogen.
    kept = reserves(cells=[{}], load_kw=[100, 104.8, 104.8, 100])
    assert kept.tank_kwh == pytest.approx([1.5, 1.5, 1.25, 0, 0])
    assert not reserves(cells=[{"bus": "sales"}], load_kw=[104.8]).tank_kwh.any()


def test_the_projection_keeps_the_tanks_reserve_only_where_power_can_lack():
    tank = {"reserve_kwh": 5}
    assert reserves(tank=tank).kept_kwh(3, 4).tolist() == [5] * 4
    assert reserves(tank=tank, import_kw=float("inf")).kept_kwh(3, 4).tolist() == [0] * 4


def test_an_update_reckons_those_periods_anew_and_keeps_what_the_later_ones_need():
    def site_under(load_kw):
        return round_site(batteries=[{}], cells=[{}], import_kw=100, steps=4, load_kw=load_kw)

    site, expected = site_under([100, 100, 100, 160, 100]), site_under([100, 220, 100, 160, 100]).reserves
    kept = site.reserves
    site.briefing.forecast["load_kw"][1] = 220
    kept.update(slice(0, 2))
    assert kept.charge_share == pytest.approx([0.033, 0.033, 0.011, 0.011, 0])
    assert (kept.deficit_kw.tolist(), kept.tank_kwh.tolist()) == ([0, 120, 0, 60, 0], expected.tank_kwh.tolist())
