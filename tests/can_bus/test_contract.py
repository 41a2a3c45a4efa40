"""What the two nodes do, seen only through the wire, on every transport."""

from contextlib import ExitStack

import pytest

from can_bus import codec
from can_bus.client import CanClient, CanRefused, FuelCellState, LoadMode, Request, Trip
from can_bus.frames import Frame
from tests.support.can import CanRig

State = FuelCellState
HELD = {"heat": {"capacity_j_per_k": 1e12}, "allowed": {"cold_a_per_k": 0}}  # the temperature stays where it starts


@pytest.fixture(params=["hub", "virtual", "slcan"])
def attach(request):
    rigs = []
    with ExitStack() as stack:

        def attach(fuel_cell=None, running=True, **settings):
            rigs.append(rig := stack.enter_context(CanRig(request.param, fuel_cell, **settings)))
            client = stack.enter_context(CanClient(rig.bus))
            if running:
                client.request(Request.RUN)
                rig.advance(46)
            return rig, client

        yield attach
    assert [error for rig in rigs for error in rig.errors] == []


@pytest.mark.parametrize(("current_a", "stack_c", "voltage_v"), [(100, 60, 106.44), (150, 75, 97.00), (50, 20, 104.39)])
def test_the_check_values_hold(attach, current_a, stack_c, voltage_v):
    rig, client = attach(HELD | {"initial_c": stack_c})
    client.set_load(current_a)
    rig.advance(4)
    reading = client.read()
    assert (reading.current_a, reading.temperature_c, reading.voltage_v) == (current_a, stack_c, voltage_v)
    assert reading.hydrogen_kw == pytest.approx(120 * current_a / 96485 * 3.6 * 33.33, abs=0.006)


def test_100_a_take_the_stack_from_20_to_75_c_in_333_s_and_the_thermostat_holds_80(attach):
    rig, client = attach()
    client.set_load(100)
    rig.advance(1 + 333)  # the load's slew costs a second
    assert client.read().temperature_c == pytest.approx(75, abs=0.2)
    rig.advance(300)
    assert client.read().temperature_c == pytest.approx(80, abs=1)


def test_a_use_goes_from_off_through_starting_running_and_purging(attach):
    rig, client = attach(running=False)
    client.request(Request.RUN)
    seen = []
    for seconds in (30, 0.1, 1):
        rig.advance(seconds)
        seen.append((client.read().state, client.read().allowed_a))
    client.request(Request.STOP)
    for seconds in (60, 0.1):
        rig.advance(seconds)
        seen.append((client.read().state, client.read().allowed_a))
    assert seen == [(State.STARTING, 0), (State.RUNNING, 1), (State.RUNNING, 11), (State.PURGING, 0), (State.OFF, 0)]


def test_a_run_request_waits_for_the_purge(attach):
    rig, client = attach()
    client.request(Request.STOP)
    rig.advance(1)
    client.request(Request.RUN)
    rig.advance(58)
    assert client.read().state is State.PURGING
    rig.advance(2)
    assert (client.read().state, client.read().starts) == (State.STARTING, 2)


@pytest.mark.parametrize(
    ("stack_c", "supply_kwh", "allowed_a"), [(60, 9, 150), (20, 9, 100), (85, 9, 110), (60, 0.5, 75)]
)
def test_the_allowed_current_falls_when_cold_hot_or_short_of_hydrogen(attach, stack_c, supply_kwh, allowed_a):
    rig, client = attach({"heat": HELD["heat"], "initial_c": stack_c})
    rig.advance(0.1, supply_kwh)
    assert client.read().allowed_a == pytest.approx(allowed_a, abs=0.11)


@pytest.mark.parametrize(
    ("fuel_cell", "current_a", "supply_kwh", "trip"),
    [
        ({}, 110, 9, Trip.OVERDRAW),
        ({"initial_c": 75}, 200, 9, Trip.UNDERVOLTAGE),
        (
            {"initial_c": 87.9, "heat": {"cooling_max_w": 0, "air_c": 60}, "allowed": {"hot_c": 99}},
            150,
            9,
            Trip.OVERTEMPERATURE,
        ),
        ({}, 0, 0, Trip.NO_HYDROGEN),
    ],
)
def test_a_trip_purges_and_latches_until_a_reset(attach, fuel_cell, current_a, supply_kwh, trip):
    rig, client = attach(fuel_cell)
    client.set_load(current_a)
    rig.advance(10, supply_kwh)
    reading = client.read()
    assert (reading.state, reading.trip, reading.current_a) == (State.PURGING, trip, 0)
    rig.advance(120)
    assert client.read().state is State.FAULT
    client.request(Request.RESET)
    rig.advance(0.1)
    assert (client.read().state, client.read().trip) == (State.OFF, Trip.NONE)


def test_a_short_overdraw_does_not_trip(attach):
    rig, client = attach()
    client.set_load(105)
    rig.advance(2.5)
    assert client.read().current_a == 105
    client.set_load(90)
    rig.advance(5)
    assert client.read().state is State.RUNNING


def test_silence_opens_the_load_and_purges_the_fuel_cell(attach):
    rig, client = attach(timeout_s=50.0)
    client.request(Request.RUN)
    client.set_load(40)
    rig.advance(50)
    assert client.read().current_a == 40
    rig.advance(0.1)
    reading = client.read()
    assert (reading.state, reading.trip, reading.current_a) == (State.PURGING, Trip.LOST_HEARTBEAT, 0)
    assert (reading.load_input_on, reading.load_remote, reading.load_watchdog_alarm) == (False, False, True)


def test_the_load_slews_and_regulates_in_each_mode(attach):
    rig, client = attach(HELD | {"initial_c": 60})
    client.set_load(100)
    rig.advance(1)
    assert client.read().current_a == 50
    client.set_load(8, LoadMode.POWER)
    rig.advance(3)
    reading = client.read()
    assert reading.current_a * reading.voltage_v == pytest.approx(8000, abs=2)
    client.set_load(2.5, LoadMode.RESISTANCE)
    rig.advance(3)
    reading = client.read()
    assert reading.voltage_v / reading.current_a == pytest.approx(2.5, abs=0.001)
    with pytest.raises(CanRefused):
        client.set_load(250)
    client.open_load()
    rig.advance(0.1)
    assert client.read().current_a == 0


def test_bad_and_stale_commands_are_ignored_and_counted(attach):
    rig, client = attach()
    good = codec.encode("FuelCellCommand", {"Request": 0, "Counter": 2})
    closed = {"Remote": 1, "InputOn": 1, "Mode": 0, "Current": 50, "Power": 0, "Resistance": 0, "Counter": 1}
    for frame in (
        good._replace(data=good.data[:7] + bytes([good.data[7] ^ 1])),
        good._replace(data=good.data[:4]),
        good._replace(data=b""),
        codec.encode("FuelCellCommand", {"Request": 0, "Counter": 1}),
        codec.encode("FuelCellCommand", {"Request": 0, "Counter": 15}),
        codec.encode("LoadCommand", closed),  # before remote control is taken
        Frame(good.can_id, True, good.data),  # another id, so not counted
    ):
        client._link.send(frame)
    assert client.read().rejected == 6
    rig.advance(1)
    assert (client.read().state, client.read().load_input_on) == (State.RUNNING, False)


def test_status_frames_are_cyclic_with_rolling_counters(attach):
    rig, client = attach(running=False, cycle_s=0.1)
    client.read()
    rig.advance(2)
    frames = [client._link.receive(10) for _ in range(60)]
    for name in ("FuelCellStatus", "FuelCellDetail", "LoadStatus"):
        counters = [codec.decode(name, frame)["Counter"] for frame in frames if codec.message_name(frame) == name]
        assert counters == [n % 16 for n in range(1, 21)]
    assert {frame.extended for frame in frames} == {False, True}
