"""The checks and KPIs of a room and of a tank in bar, for made-up seconds. The comfort band is 20 ± 1 °C."""

import math

import numpy as np
import pytest

from bench.core.events import Event
from bench.devices.room.checks import declare_comfort, declare_grid_kpis
from bench.devices.shared_checks import declare_watchdog
from bench.devices.tank.keys import TankKeys
from bench.devices.tank.pressure import PressureTank
from plc_emulator.devices.buses import Blocked
from plc_emulator.devices.room import Comfort
from tests.support.checks import bare_place, judged, kpis, margins, rules, violations

USUAL = {
    **{"room_c": 20, "band_k": 1, "watchdog_alarm": 0, "grid_kw": 0, "price_eur_per_mwh": 50},
    **{"tank_bar": 4, "tank_kwh": 0.5, "leak_kw": 0, "drawn_kw": 0, "blocked": Blocked.NO},
}
EMPTY = {"tank_bar": 2.1, "tank_kwh": 0}


def after(*seconds, block_s=None):
    judge = PressureTank(TankKeys(kind="tank", empty_bar=2.1, full_bar=6, initial_kwh=1), bare_place()).judge
    declare_comfort(judge, Comfort())
    declare_watchdog(judge)
    declare_grid_kpis(judge)
    return judged(judge, USUAL, *(USUAL | values for values in seconds), block_s=block_s)


def correlation(powers_kw, prices, block_s=None):
    seconds = ({"grid_kw": kw, "price_eur_per_mwh": price} for kw, price in zip(powers_kw, prices, strict=True))
    return kpis(after(*seconds, block_s=block_s))["price_correlation"]


def test_each_check_states_its_limits():
    assert rules(after()) == {
        "comfort": ("The room keeps to 20 ± 1 °C by day, and ± 1.5 °C by night", "K"),
        "tank_limits": ("The tank keeps to 2.1 bar or more, and is not filled to 6 bar", "bar"),
        "no_plc_alarm": ("The PLC raises no watchdog alarm", ""),
    }


def test_the_limits_themselves_pass_with_no_margin():
    for values in ({"room_c": 19} | EMPTY, {"room_c": 21, "tank_bar": 6}, {"room_c": 21.5, "band_k": 1.5} | EMPTY):
        assert violations(after(values)) == {}
        assert margins(after(values)) == {"comfort": 0, "tank_limits": 0, "no_plc_alarm": None}


def test_one_second_beyond_a_limit_fails_its_check():
    for values, name, detail in [
        ({"room_c": 18.99}, "comfort", "the room got too cold"),
        ({"room_c": 21.01}, "comfort", "the room got too warm"),
        (EMPTY | {"leak_kw": 0.5}, "tank_limits", "the tank fell below 2.1 bar"),
        (EMPTY | {"drawn_kw": 0.5}, "tank_limits", "the tank fell below 2.1 bar"),
        ({"blocked": Blocked.FULL}, "tank_limits", "the tank was full, and the PLC had to stop the electrolyzer"),
        ({"blocked": Blocked.EMPTY}, "tank_limits", "the tank was empty, and the PLC had to stop a device"),
        ({"watchdog_alarm": True}, "no_plc_alarm", "the watchdog ran out, and the PLC zeroed the setpoints"),
    ]:
        assert violations(after({"leak_kw": 2}, values)) == {name: (((1, 2),), detail)}


def test_each_change_of_the_alarm_is_an_event():
    assert after({}, {"watchdog_alarm": 1}, {}).events == [
        Event(1, "watchdog", "the watchdog alarm is raised"),
        Event(2, "watchdog", "the watchdog alarm clears"),
    ]


def test_the_kpis_add_up_over_the_seconds():
    found = kpis(after({"room_c": 17, "grid_kw": 3}, {"room_c": 20.5, "grid_kw": 8}, {"room_c": 25.5, "grid_kw": -2}))
    expected = {"discomfort_k_h": (2 + 4.5) / 3600, "grid_kwh": 9 / 3600, "room_mean_c": 21}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert math.isnan(kpis(after())["room_mean_c"])


def test_the_correlation_is_pearsons_however_the_seconds_are_grouped():
    powers_kw, prices = [0.03, 0.01, 0.04, 0.02], [0.5, 0.9, 0.2, 0.3]
    assert correlation(powers_kw, prices) == pytest.approx(np.corrcoef(powers_kw, prices)[0, 1])
    assert correlation(powers_kw, prices) == correlation(powers_kw, prices, block_s=1)


def test_a_constant_has_no_correlation():
    for constant in (0.1, 0.7, 33.3, 1e3 / 7):
        assert math.isnan(correlation(range(100), [constant] * 100))
        assert math.isnan(correlation([constant] * 100, range(100)))


def test_a_device_that_an_empty_tank_has_stopped_fails_the_tanks_check():
    assert violations(after({"blocked": Blocked.EMPTY})) == {
        "tank_limits": (((0, 1),), "the tank was empty, and the PLC had to stop a device")
    }


def test_each_result_has_its_label():
    judge = after()
    assert {name: (kpi.label.unit, kpi.meaning) for name, kpi in judge.kpis.items()} == {
        "tank_end_kwh": ("kWh", "Tank content at the end"),
        "discomfort_k_h": ("K·h", "Distance from the comfort band, over time"),
        "room_mean_c": ("°C", "Mean room temperature"),
        "price_correlation": ("p.u.", "Correlation of the net power with the price"),
        "grid_kwh": ("kWh", "Net grid energy"),
    }
    labels = {name: ruling.label.text for name, ruling in judge.rulings.items()}
    assert labels == {"tank_limits": "Tank pressure", "comfort": "Room comfort", "no_plc_alarm": "No watchdog alarm"}
