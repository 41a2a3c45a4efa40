"""The emulator's options, stepped in plain Python."""

from statistics import correlation, fmean, stdev

import pytest

from can_bus.frames import FuelCellState
from can_bus.fuel_cell import deliver, new_fuel_cell
from can_bus.noise import draw_normal, seeded_noise
from can_bus.parameters import FuelCell, Ratio
from can_bus.physics import ratio_hydrogen_kw


def running(seed=0, **keys):
    cell = new_fuel_cell(FuelCell.model_validate(keys), seed)
    cell.state = FuelCellState.RUNNING
    return cell


def test_by_its_ratio_a_fuel_cell_uses_more_hydrogen_for_each_kwh_near_its_rating():
    ratio = Ratio(rated_kw=2, a=0.5, b=1.5)
    assert [ratio_hydrogen_kw(ratio, power_kw) for power_kw in (0, 1, 2)] == [0, 1.75, 4]


def test_the_ratio_changes_only_the_use_of_hydrogen():
    fitted, by_ratio = running(), running(physics="ratio", ratio={"a": 0, "b": 3})
    for cell in (fitted, by_ratio):
        deliver(cell, 80)
    assert (by_ratio.voltage_v, by_ratio.temperature_c) == (fitted.voltage_v, fitted.temperature_c)
    assert by_ratio.hydrogen_kw == pytest.approx(3 * fitted.net_kw)


def test_the_noise_is_standard_normal_and_white():
    noise = seeded_noise("any")
    drawn = [draw_normal(noise) for _ in range(20000)]
    assert (fmean(drawn), stdev(drawn), correlation(drawn[1:], drawn[:-1])) == pytest.approx((0, 1, 0), abs=0.03)
    assert fmean(abs(each) > 2 for each in drawn) == pytest.approx(0.0455, abs=0.006)


def test_the_temperature_wanders_by_the_noise_in_a_second_and_the_seed_decides_how():
    def after_a_second_c(seed):
        cell = running(seed, heat={"noise_k_per_sqrt_s": 0.5})
        for _ in range(10):
            deliver(cell, 0)
        return cell.temperature_c

    assert after_a_second_c(7) == after_a_second_c(7)
    assert stdev(map(after_a_second_c, range(500))) == pytest.approx(0.5, rel=0.15)
