"""An emulator in plain Python, bare or behind a real Modbus server."""

import asyncio
import threading
from collections import deque
from contextlib import contextmanager
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from plc_emulator import tables
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import Electrolyzer, new_electrolyzer, sense_tank, sum_up_stacks
from plc_emulator.devices.standalone import step_alone
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.logic.states import State
from plc_emulator.modbus.server import ModbusServer, listen
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.parameters import ElectrolyzerParameters, ElectrolyzerStart, Tank, Wear, paper
from plc_emulator.physics.gas import crossover_of
from plc_emulator.served.electrolyzer import ServedElectrolyzer


class Second(NamedTuple):
    """The true values of one step: flows and flags during it, stores and temperatures at its end."""

    state: State
    setpoint_kw: float
    power_dc_kw: float
    power_ac_kw: float
    h2_kw: float
    served_kw: float
    tank_kwh: float
    tank_blocked: bool
    watchdog_alarm: bool
    cooling_on: bool
    valve: float
    h2_in_o2_percent: float
    powers_kw: tuple[float, ...]
    currents_a: tuple[float, ...]
    voltages_v: tuple[float, ...]
    temperatures_c: tuple[float, ...]
    overloads_ah: tuple[float, ...]
    cutoffs: tuple[bool, ...]
    tripped: tuple[int, ...]  # the numbers of the stacks whose cutoff latched at the end of this step


class InitialState(ElectrolyzerStart):
    """An electrolyzer and its tank at time 0."""

    tank_kwh: float = paper(100.0, "Tank content", ge=0)


class ElectrolyzerOnItsTank(Electrolyzer):
    """The emulator with nothing on its tank but the cars. It keeps a `log` of its seconds, and wear does not act."""

    def __init__(self, parameters, tank, initial):
        super().__init__(
            **vars(new_electrolyzer(parameters, initial, Wear(feedback=False), crossover_of(parameters.gas)))
        )
        self.line = HydrogenLine(tank, initial.tank_kwh)
        sense_tank(self, self.line)
        self.log = deque(maxlen=tables.LOG_S)
        self.latest = self._second()

    def step(self, demand_kw=0.0):
        step_alone(self, self.line, demand_kw)
        self.latest = self._second()
        self.log.append(self.latest)
        return self.latest

    def of_stacks(self, quantity):
        return tuple(getattr(stack, quantity) for stack in self.stacks)

    def set_temperatures(self, *temperatures_c):
        for stack, temperature_c in zip(self.stacks, temperatures_c, strict=True):
            stack.temperature_c = temperature_c
        sum_up_stacks(self)

    def unit(self):
        """Its Modbus unit, with our own table."""
        table = tables.electrolyzer(self.parameters.stacks, self.parameters.overload.publish)
        return TableUnit(table, ServedElectrolyzer(self, self.line, self._history))

    def _history(self, first_s, count):
        seconds = [self.log[time_s - self.time_s] for time_s in range(first_s, first_s + count)]
        of_the_whole = ("power_dc_kw", "power_ac_kw", "h2_kw", "tank_kwh")
        of_stacks = {"current_a": "currents_a", "temperature_c": "temperatures_c", "voltage_v": "voltages_v"}
        columns = {name: np.array([getattr(each, name) for each in seconds]) for name in of_the_whole}
        for name, plural in of_stacks.items():
            columns[name] = np.reshape([getattr(each, plural) for each in seconds], (count, self.parameters.stacks)).T
        return SimpleNamespace(**columns)

    def _second(self):
        return Second(
            self.sequencer.state,
            self.sequencer.setpoint_kw,
            self.power_dc_kw,
            self.power_ac_kw,
            self.h2_kw,
            self.line.served_kw,
            self.line.content_kwh,
            self.tank_blocked,
            self.sequencer.watchdog.alarm,
            self.cooling.pump_on,
            self.cooling.valve,
            self.h2_in_o2_percent,
            *map(self.of_stacks, ("power_kw", "current_a", "voltage_v", "temperature_c", "overload_ah", "cutoff")),
            tuple(number for number, stack in enumerate(self.stacks, start=1) if stack.tripped),
        )


def electrolyzer(parameters=None, **initial):
    return ElectrolyzerOnItsTank(
        ElectrolyzerParameters.model_validate(parameters or {}), Tank(), InitialState(**initial)
    )


def hold(device, power_kw, seconds, demand_kw=0.0):
    steps = []
    for _ in range(seconds):
        write_setpoint(device.sequencer, power_kw)
        steps.append(device.step(demand_kw))
    return steps


@contextmanager
def served(device):
    """Yields host:port. The test steps the device itself, between its requests."""
    errors = []
    server = ModbusServer([device.unit()], on_error=errors.append)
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
