"""No sequence of frames on a real hub gets past the protections of the fuel cell and the load."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from can_bus import codec
from can_bus.client import CanClient, FuelCellState, Request
from can_bus.parameters import FuelCell, Load
from tests.support.can import CanRig, new_nodes, tick_nodes

TIMEOUT_TICKS = 400
IN_USE = (FuelCellState.STARTING, FuelCellState.RUNNING)
LOADS = st.fixed_dictionaries(
    {
        "Remote": st.sampled_from([1, 1, 1, 0]),
        "InputOn": st.sampled_from([1, 1, 0]),
        "Mode": st.integers(0, 2),
        "Current": st.sampled_from([95, 150, 103, 200, 327]),
        "Power": st.floats(0, 32),
        "Resistance": st.sampled_from([0.9, 0, 0.01, 5]),
    }
)
COMMANDS = st.tuples(st.just("LoadCommand"), LOADS) | st.tuples(
    st.just("FuelCellCommand"), st.fixed_dictionaries({"Request": st.sampled_from([1, 1, 1, 0, 2, 3])})
)
STEPS = st.tuples(
    COMMANDS,
    st.sampled_from(["fresh"] * 5 + ["stale", "damaged"]),
    st.sampled_from([30, 0, 3, 250, 700]),
    st.sampled_from([100] * 5 + [0.3, 0]),
)


@pytest.fixture(scope="module")
def wire():
    with CanRig("hub") as rig, CanClient(rig.bus) as client:
        yield rig, client
        assert rig.errors == []


class Watch:
    def __init__(self, nodes):
        self.nodes, self.request = nodes, Request.STOP
        self.silent = dict.fromkeys(("FuelCellCommand", "LoadCommand"), 0)
        self.overdrawn = self.purged = 0

    def tick(self, supply_kwh):
        cell, load = self.nodes.fuel_cell, self.nodes.load
        was, was_c, was_a, was_v = cell.state, cell.temperature_c, cell.current_a, cell.voltage_v
        tick_nodes(self.nodes, supply_kwh)
        self.silent = {name: ticks + 1 for name, ticks in self.silent.items()}
        self.overdrawn = self.overdrawn + 1 if cell.current_a > cell.allowed_a + 2 else 0
        assert self.overdrawn <= 10
        assert 0 <= cell.current_a <= min(200, was_a + 5 + 1e-9)
        if cell.current_a:
            assert (cell.state, load.setting.remote, load.setting.input_on) == (FuelCellState.RUNNING, True, True)
            assert self.silent["LoadCommand"] <= TIMEOUT_TICKS
        if was in IN_USE and cell.state in IN_USE:
            assert (was_c < 88, supply_kwh > 0, not was_a or was_v >= 90) == (True, True, True)
            assert self.silent["FuelCellCommand"] <= TIMEOUT_TICKS
        if was in IN_USE and cell.state not in IN_USE:
            assert cell.state is FuelCellState.PURGING or self.request is Request.KILL
        if was is FuelCellState.PURGING and cell.state is not was:
            assert self.purged >= 600 or self.request is Request.KILL
            assert cell.state is (FuelCellState.FAULT if cell.trip else FuelCellState.OFF)
        if was is FuelCellState.FAULT and cell.state is not was:
            assert (self.request, cell.state, was_c < 88) == (Request.RESET, FuelCellState.OFF, True)
        self.purged = self.purged + 1 if cell.state is FuelCellState.PURGING else 0


@given(st.sampled_from([20, 70, 87]), st.sampled_from([12000, 0]), st.lists(STEPS, min_size=4, max_size=14))
def test_no_command_sequence_gets_past_the_protections(wire, stack_c, cooling_w, steps):
    rig, client = wire
    timeout_s = TIMEOUT_TICKS / 10
    cell = {"initial_c": stack_c, "heat": {"cooling_max_w": cooling_w}, "trips": {"heartbeat_s": timeout_s}}
    nodes = rig.nodes = new_nodes(FuelCell.model_validate(cell), Load(watchdog_s=timeout_s), 1e6)
    nodes._request_echo, watch = client._request, Watch(nodes)
    off = dict.fromkeys(("InputOn", "Mode", "Current", "Power", "Resistance"), 0)
    start = [
        (("FuelCellCommand", {"Request": 1}), "fresh", 320, 100),
        (("LoadCommand", off | {"Remote": 1}), "fresh", 0, 100),
    ]
    heard = set()
    for (name, values), quality, ticks, supply_kwh in [*start, *steps]:
        inbox, before = nodes._inboxes[name], (nodes.fuel_cell.request, replace(nodes.load.setting))
        rejected, stale = inbox.rejected, quality == "stale" and name in heard and watch.silent[name] < TIMEOUT_TICKS
        frame = codec.encode(name, values | {"Counter": (inbox.echo + (quality != "stale")) % 16})
        client._link.send(frame._replace(data=frame.data[:-1] + bytes([frame.data[-1] ^ (quality == "damaged")])))
        client.read()
        if inbox.rejected > rejected:
            assert (nodes.fuel_cell.request, nodes.load.setting) == before
        else:
            assert (stale, quality == "damaged") == (False, False)
            watch.silent[name], watch.request = 0, Request(values.get("Request", watch.request))
            heard.add(name)
        for _ in range(ticks):
            watch.tick(supply_kwh)
        seen = client.read()
        assert (seen.state, seen.current_a) == (nodes.fuel_cell.state, pytest.approx(nodes.load.current_a, abs=0.006))
