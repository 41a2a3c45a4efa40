"""The projection on the station, as the bench briefs it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpc.briefing import Briefing
from mpc.devices.electrolyzer.model import CurrentError
from mpc.devices.electrolyzer.state import ElectrolyzerState
from mpc.projection.project import project
from mpc.site import Site
from mpc.state import Command, SiteState
from tests.support.emulator import electrolyzer, hold
from tests.support.station import briefing

STATION = Site(Briefing.parse(briefing()))


def situation(temperature_c=55, overload_ah=0, tank_kwh=100, power_kw=0, demand_kw=0, tank_doubt_kwh=0, **flags):
    now = ElectrolyzerState(temperature_c, temperature_c, overload_ah, power_kw, **flags)
    return SiteState(0, {"electrolyzer": now}, tank_kwh, tank_kwh + tank_doubt_kwh, float(demand_kw))


def projected(now, asked_kw):
    """The setpoint, and the reasons for a change."""
    sent = project(STATION, now, {"electrolyzer": Command(asked_kw, on=True)})
    return sent.commands["electrolyzer"].power_kw, [change.reason for change in sent.changes]


def test_an_admissible_command_is_unchanged():
    assert projected(situation(), 187.65) == (187.65, [])


@pytest.mark.parametrize(
    ("now", "asked_kw", "low_kw", "high_kw", "reason"),
    [
        (situation(), 250, 200, 200, "range"),
        (situation(), -5, 0, 0, "range"),
        (situation(), float("nan"), 0, 0, "range"),
        (situation(overload_ah=73), 200, 140, 180, "overload"),
        (situation(overload_ah=75), 200, 105, 113, "overload"),
        (situation(latched=True), 200, 105, 113, "cutoff"),
        (situation(temperature_c=68), 200, 100, 125, "temperature"),
        (situation(temperature_c=68.5), 200, 50, 60, "temperature"),
        (situation(blind=True), 50, 0, 0, "blind"),
        (situation(tank_doubt_kwh=4100), 50, 0, 0, "tank full"),
        (situation(overload_ah=75, current_error=CurrentError(4 / 3)), 200, 79, 85, "overload"),
        (situation(tank_kwh=4198), 200, 30, 60, "tank full"),
        (situation(tank_kwh=4200), 30, 0, 0, "tank full"),
        (situation(can_run=False), 50, 0, 0, "plant not ready"),
        (situation(tank_kwh=10, demand_kw=600), 0, 100, 150, "demand"),
        (situation(tank_kwh=0, demand_kw=600, overload_ah=75), 0, 105, 113, "demand"),
    ],
)
def test_each_limit_moves_the_command_and_is_named(now, asked_kw, low_kw, high_kw, reason):
    sent_kw, reasons = projected(now, asked_kw)
    assert low_kw <= sent_kw <= high_kw
    assert reasons == [reason]


@given(st.floats(20, 66), st.floats(60, 74), st.floats(4185, 4198), st.lists(st.floats(0, 200), max_size=10))
def test_projected_commands_never_trip_the_emulator(temperature_c, overload_ah, tank_kwh, commands_kw):
    device = electrolyzer(temperature_c=temperature_c, overload_ah=overload_ah, tank_kwh=tank_kwh)
    for asked_kw in [200, 200, *commands_kw, 200, 200, 0]:
        true = device.latest
        now = situation(round(max(true.temperatures_c)), max(true.overloads_ah), true.tank_kwh, true.power_dc_kw)
        for second in hold(device, projected(now, asked_kw)[0], 60):
            assert not second.tripped
            assert not second.tank_blocked
            assert max(second.temperatures_c) <= 70
