"""One second of each bus. 3600 kW move exactly 1 kWh."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plc_emulator.devices.buses import (
    Blocked,
    FirmFlow,
    Flows,
    HydrogenLine,
    PowerBus,
    balance_hydrogen,
    balance_power,
    clear_flows,
    report_cut,
)
from plc_emulator.parameters import Tank

KW = st.just(0) | st.floats(0.01, 5000)
FLOWS = st.builds(Flows, KW, KW, KW, KW)


def shares(bus):
    flows = bus.flows
    return (flows.fed_share, flows.offered_share, flows.drawn_share, flows.asked_share)


def granted_inflow_kw(flows):
    into_kw = flows.fed_kw * flows.fed_share + flows.offered_kw * flows.offered_share
    return into_kw - flows.drawn_kw * flows.drawn_share - flows.asked_kw * flows.asked_share


def power_bus(least_kw, most_kw, **flows):
    bus = PowerBus(Flows(**flows), least_kw, most_kw)
    balance_power(bus)
    return bus


def hydrogen_line(content_kwh, leak_kw=0, **flows):
    line = HydrogenLine(Tank(capacity_kwh=10), content_kwh, Flows(**flows), leak_kw=leak_kw)
    balance_hydrogen(line)
    return line


def test_a_second_begins_with_empty_sums():
    flows = Flows(1, 2, 3, 4)
    clear_flows(flows)
    assert flows == Flows()


def test_the_slack_gives_or_takes_what_the_others_leave_over():
    for offered_kw, slack_kw in ((20, 40), (90, -30)):
        bus = power_bus(-50, 50, fed_kw=10, offered_kw=offered_kw, drawn_kw=40, asked_kw=30)
        assert (bus.load_kw, bus.slack_kw, bus.spare_kw, bus.curtailed_kw) == (60, slack_kw, 50 - slack_kw, 0)
        assert (shares(bus), bus.lacks_power) == ((1, 1, 1, 1), False)


def test_a_surplus_that_the_slack_cannot_take_is_curtailed():
    bus = power_bus(-10, 50, offered_kw=100, drawn_kw=15)
    assert (bus.slack_kw, bus.curtailed_kw, shares(bus)) == (-10, 75, (1, 0.25, 1, 1))


def test_a_firm_source_is_never_curtailed_and_takes_the_slack_beyond_its_limit():
    bus = power_bus(-10, 50, fed_kw=30, offered_kw=100)
    assert (bus.slack_kw, bus.curtailed_kw, shares(bus)) == (-30, 100, (1, 0, 1, 1))


@pytest.mark.parametrize(("asked_kw", "share", "slack_kw"), [(25, 1, 5), (60, 0.5, 10)])
def test_a_deficit_cuts_off_the_firm_ports_and_gives_the_other_sinks_what_there_is(asked_kw, share, slack_kw):
    bus = power_bus(-10, 10, fed_kw=5, offered_kw=20, drawn_kw=40, asked_kw=asked_kw)
    assert (bus.lacks_power, shares(bus), bus.slack_kw, bus.spare_kw) == (
        True,
        (0, 1, 0, share),
        slack_kw,
        -5 - asked_kw,
    )


def test_rounding_is_no_deficit():
    assert not power_bus(0, 10, drawn_kw=10 + 1e-9).lacks_power
    assert power_bus(0, 10, drawn_kw=10.001).lacks_power


def test_a_deficit_leaves_nothing_behind_in_the_next_second():
    bus = power_bus(0, 10, drawn_kw=40, asked_kw=20)
    bus.most_slack_kw = math.inf
    balance_power(bus)
    assert (bus.lacks_power, shares(bus), bus.slack_kw) == (False, (1, 1, 1, 1), 60)


@given(FLOWS, KW, KW | st.just(math.inf))
def test_the_power_bus_conserves_power_and_never_overdraws_its_slack(flows, most_in_kw, most_kw):
    bus = PowerBus(flows, -most_in_kw, most_kw)
    balance_power(bus)
    assert granted_inflow_kw(flows) + bus.slack_kw == pytest.approx(0, abs=1e-9)
    assert bus.slack_kw <= most_kw + 2e-6
    assert all(0 <= share <= 1 for share in shares(bus))


def test_a_line_with_room_and_content_grants_every_flow():
    line = hydrogen_line(5, leak_kw=360, fed_kw=3600, offered_kw=3600, drawn_kw=720, asked_kw=1080)
    assert (line.before_kwh, line.content_kwh, shares(line)) == (5, pytest.approx(6.4), (1, 1, 1, 1))
    assert (line.made_kw, line.used_kw, line.served_kw, line.leaked_kw, line.leak_kw) == (7200, 720, 1080, 360, 0)


def test_full_tanks_cut_all_sources_alike():
    line = hydrogen_line(9.5, fed_kw=3600, offered_kw=3600, asked_kw=1800)
    assert (line.content_kwh, line.made_kw, *shares(line)) == pytest.approx((10, 3600, 0.5, 0.5, 1, 1))


@pytest.mark.parametrize(
    ("content_kwh", "flows_kw"), [(2.5, (3600, 3600, 1800)), (1.5, (3600, 1800, 0)), (0.5, (1800, 0, 0))]
)
def test_empty_tanks_fail_the_curtailable_sinks_then_the_leaks_and_then_the_firm_sinks(content_kwh, flows_kw):
    line = hydrogen_line(content_kwh, leak_kw=3600, drawn_kw=3600, asked_kw=3600)
    assert line.content_kwh == 0
    assert (line.used_kw, line.leaked_kw, line.served_kw) == pytest.approx(flows_kw)
    assert shares(line) == pytest.approx((1, 1, flows_kw[0] / 3600, flows_kw[2] / 3600))


@given(FLOWS, KW, st.sampled_from([0, 0.1, 5, 9.9, 10]), st.booleans())
def test_the_line_conserves_hydrogen_within_its_capacity(flows, leak_kw, content_kwh, pressure_effects):
    line = HydrogenLine(Tank(capacity_kwh=10, pressure_effects=pressure_effects), content_kwh, flows, leak_kw=leak_kw)
    balance_hydrogen(line)
    assert 3600 * (line.content_kwh - content_kwh) == pytest.approx(granted_inflow_kw(flows) - line.leaked_kw, abs=1e-8)
    assert 0 <= line.content_kwh <= 10
    assert all(0 <= share <= 1 for share in shares(line))


def test_a_real_tank_holds_what_was_measured_and_what_it_served_is_unknown():
    line = HydrogenLine(Tank(), 5, Flows(fed_kw=3600, asked_kw=10), is_real=True, measured_kwh=4)
    balance_hydrogen(line)
    assert (line.content_kwh, line.made_kw, line.flows.fed_share) == (4, 3600, 1)
    assert math.isnan(line.served_kw)
    assert math.isnan(line.flows.asked_share)


def test_a_firm_flow_that_was_cut_blocks_the_line_for_that_second():
    line = hydrogen_line(0)
    report_cut(FirmFlow(Blocked.EMPTY, 10, 10 - 1e-9), line)
    assert line.blocked is Blocked.NO
    report_cut(FirmFlow(Blocked.EMPTY, 10, 9), line)
    assert line.blocked is Blocked.EMPTY
    balance_hydrogen(line)
    assert line.blocked is Blocked.NO
