"""The CAN nodes on each kind of bus, with the test in charge of time."""

import asyncio
import os
import select
import socket
import threading
import tty
import uuid
from contextlib import ExitStack, contextmanager

from can_bus.fuel_cell import new_fuel_cell, tick_cell
from can_bus.hub import Hub
from can_bus.link import Link, Port
from can_bus.load import DcLoad
from can_bus.nodes import Nodes
from can_bus.parameters import FuelCell, Load


def new_nodes(fuel_cell, load, cycle_s):
    """The nodes of an emulator that runs in plain Python."""
    return Nodes(new_fuel_cell(fuel_cell), DcLoad(load), cycle_s)


def tick_nodes(nodes, supply_kwh):
    tick_cell(nodes.fuel_cell, nodes.load, supply_kwh)
    nodes.count_ticks(1)


@contextmanager
def serial_cable():
    """Two pseudo-terminals, each of which hears what the other is told."""
    pairs, done = [os.openpty() for _ in range(2)], threading.Event()
    masters = [master for master, _ in pairs]
    for _, slave in pairs:
        tty.setraw(slave)

    def carry():
        while not done.is_set():
            for master in select.select(masters, [], [], 0.05)[0]:
                os.write(masters[1 - masters.index(master)], os.read(master, 4096))

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield [os.ttyname(slave) for _, slave in pairs]
    finally:
        done.set()
        thread.join(5)
        for descriptor in (descriptor for pair in pairs for descriptor in pair):
            os.close(descriptor)


class CanRig(ExitStack):
    """`bus` is what a client attaches to."""

    def __init__(self, transport, fuel_cell=None, timeout_s=1000.0, cycle_s=1000.0):
        super().__init__()
        settings = {"trips": {"heartbeat_s": timeout_s}} | (fuel_cell or {})
        self.nodes = new_nodes(FuelCell.model_validate(settings), Load(watchdog_s=timeout_s), cycle_s)
        self.errors = []
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda _, context: self.errors.append(context))
        thread = threading.Thread(target=self._loop.run_forever)
        thread.start()
        for step in (self._loop.close, thread.join, lambda: self._loop.call_soon_threadsafe(self._loop.stop)):
            self.callback(step)
        if transport == "hub":
            listener = socket.create_server(("127.0.0.1", 0))
            self.bus, self.wire = f"127.0.0.1:{listener.getsockname()[1]}", Hub(self._on_frame)
            asyncio.run_coroutine_threadsafe(self.wire.start(listener), self._loop).result()
        else:
            channels = self.enter_context(serial_cable()) if transport == "slcan" else [uuid.uuid4().hex] * 2
            extra = {"sleep_after_open": 0} if transport == "slcan" else {}
            ours, self.bus = ({"interface": transport, "channel": channel, **extra} for channel in channels)
            link = Link.to_interface(ours)
            self.callback(link.close)
            self.wire = self.call(lambda: Port(link, self._on_frame, self.errors.append))
        self.callback(self.call, self.wire.close)

    def call(self, function):
        async def run():
            return function()

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result()

    def advance(self, seconds, supply_kwh=100.0):
        def tick():
            for _ in range(round(seconds * 10)):
                tick_nodes(self.nodes, supply_kwh)
            self._flush()

        self.call(tick)

    def _on_frame(self, frame):
        self.nodes.receive(frame)
        self._flush()

    def _flush(self):
        self.wire.send(self.nodes.outbox)
        self.nodes.outbox.clear()
