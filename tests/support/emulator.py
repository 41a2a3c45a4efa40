"""An emulator, bare or behind a real Modbus server."""

import asyncio
import threading
from contextlib import contextmanager

from plc_emulator.electrolyzer import Electrolyzer
from plc_emulator.physics.tank import HydrogenTank

from plc_emulator.modbus.server import ModbusServer, listen
from plc_emulator.parameters import InitialState, Silyzer, Tank
from plc_emulator.served.electrolyzer import electrolyzer_unit
from plc_emulator.tables import LOG_S


class ElectrolyzerOnItsTank(Electrolyzer):
    """The emulator with nothing on its tank but the cars."""

    def __init__(self, plant, tank, initial, log_s=1):
        super().__init__(plant, HydrogenTank(tank, initial.tank_kwh), initial, log_s)

    def step(self, demand_kw=0.0):
        _, made_kw = self.produce()
        return self.finish(*self.tank.exchange(made_kw, demand_kw))


def electrolyzer(plant=None, **initial):
    return ElectrolyzerOnItsTank(Silyzer.model_validate(plant or {}), Tank(), InitialState(**initial), LOG_S)


def hold(device, power_kw, seconds, demand_kw=0.0):
    steps = []
    for _ in range(seconds):
        device.sequencer.write_setpoint(power_kw)
        steps.append(device.step(demand_kw))
    return steps


@contextmanager
def served(device):
    """Yields host:port. The test steps the device itself, between its requests."""
    errors = []
    server = ModbusServer([electrolyzer_unit(device)], on_error=errors.append)
    listener, loop = listen("127.0.0.1", 0), asyncio.new_event_loop()
    loop.set_exception_handler(lambda _, context: errors.append(context))
    loop.run_until_complete(server.start(listener))
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield f"127.0.0.1:{listener.getsockname()[1]}"
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        server.close()
        loop.run_until_complete(asyncio.sleep(0))
        loop.close()
    assert errors == []
