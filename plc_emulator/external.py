"""A real electrolyzer in the emulator's place: polled through its profile, and shown to controllers behind our map."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from plc_emulator import tables
from plc_emulator.connection import PlcError
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import Electrolyzer, age_stack
from plc_emulator.logic.states import RUNNING, Command, State
from plc_emulator.modbus.point import Table
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.unit import Columns, ServedDevice, Values
from plc_emulator.parameters import MOST_STACKS, ElectrolyzerParameters, Tank
from plc_emulator.profile_link import ProfileLink
from plc_emulator.served.electrolyzer import command_of, setpoint_in_range, without_unset_cooling
from plc_emulator.tables import stack_names

_LAST_TRIES = 3
_RETRY_S = 0.2
_LARGEST = 1e9

_PASSED_ON = {"power_setpoint_kw", "command", "run"}
_NOT_PASSED_ON = "only the setpoint and the command are passed on to a real device"
_NO_LOAD = 0.02  # of the nominal current: a sensor may show so much at rest, and the stack a voltage
_BEYOND_RATING = 3  # so many times its highest rating is no longer a device in trouble, but a false value


@dataclass
class Poller:
    """Works in a thread of its own, so that a slow device never stalls the bench. It writes only when told to."""

    link: ProfileLink
    ranges: Mapping[str, tuple[float, float]]
    interval_s: float
    timeout_s: float

    def __post_init__(self) -> None:
        """Reads the device once, and raises PlcError if that fails.

        A poll with a value outside its range in `ranges`, or with a mark for "not available", counts as no answer.
        """
        self._wake = threading.Event()
        self._closing = False
        self._lock = threading.Lock()
        self._waiting: dict[object, Callable[[], None]] = {}  # in order, and only the latest of each kind
        self._may_be_running = False  # because of something that was sent
        self._read_problem = ""
        self.write_problem: str | None = None
        try:
            self._read()
        except PlcError:
            self.link.connection.close()
            raise
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def silence(self) -> str | None:
        """What is wrong, if `values` is older than the time-out."""
        if time.monotonic() - self._read_at <= self.timeout_s + self.interval_s:
            return None
        return self._read_problem or f"no answer from {self.link.connection.endpoint}"

    def set_power(self, power_kw: float, time_s: int) -> None:
        """Send that setpoint soon."""
        self._enqueue("setpoint", partial(self.link.set_power, power_kw, time_s))

    def send(self, command: Command) -> None:
        """Send that command soon."""
        self._enqueue(command, partial(self.link.send, command))

    def close(self, stop: bool = False) -> str | None:
        """End the polling.

        With `stop`, or if it was ever commanded, the device is stopped. Returns the problem, if that failed.
        """
        self._closing = True
        self._wake.set()
        self._thread.join()
        problem = None
        for attempt in range(_LAST_TRIES if stop or self._may_be_running else 0):
            time.sleep(attempt * _RETRY_S)
            if (problem := _problem_of(self.link.make_safe)) is None:
                break
        self._may_be_running = False
        self.link.connection.close()
        return problem

    def _enqueue(self, kind: object, request: Callable[[], None]) -> None:
        with self._lock:
            self._waiting.pop(kind, None)
            self._waiting[kind] = request
        self._may_be_running = True
        self._wake.set()

    def _work(self) -> None:
        while True:
            self._wake.wait(self.interval_s)
            self._wake.clear()
            if self._closing:
                return
            with self._lock:
                requests = list(self._waiting.values())
                self._waiting.clear()
            for request in requests:
                self.write_problem = _problem_of(request) or self.write_problem
            self._read_problem = _problem_of(self._read) or ""

    def _read(self) -> None:
        values = self.link.read()
        for name, value in values.items():
            low, high = self.ranges.get(name, (-_LARGEST, _LARGEST))
            if not low <= value <= high:
                raise PlcError(
                    f"{name} reads as {value:g}, which cannot be: the scenario's plant allows {low:g} to {high:g}. "
                    "Either its type, scale or word order is wrong, or the scenario has another size"
                )
        self.values = values
        self._read_at = time.monotonic()


def _problem_of(request: Callable[[], None]) -> str | None:
    try:
        request()
    except PlcError as error:
        return str(error)
    return None


def possible_ranges(parameters: ElectrolyzerParameters, tank: Tank) -> dict[str, tuple[float, float]]:
    """By register name, the least and the most that a device of this size can truly show."""
    most_kw = _BEYOND_RATING * parameters.max_kw
    most_a = _BEYOND_RATING * parameters.stack_max_a
    most_v = _BEYOND_RATING * max(
        parameters.stack.max_voltage_v, 1000 * parameters.stack.nominal_kw / parameters.stack.nominal_a
    )
    highest = {
        "power_setpoint_kw": most_kw,
        "power_dc_kw": most_kw,
        "power_ac_kw": most_kw + parameters.ac.auxiliary_kw,
        "h2_flow_nm3_per_h": most_kw / parameters.hydrogen.kwh_per_nm3,
        "valve_percent": 110.0,
        "h2_in_o2_percent": 100.0,
        "tank_kwh": 1.5 * tank.capacity_kwh,
        "tank_bar": _BEYOND_RATING * tank.full_bar,
    }
    highest |= dict.fromkeys(stack_names("current_a", MOST_STACKS), most_a)
    highest |= dict.fromkeys(stack_names("voltage_v", MOST_STACKS), most_v)
    highest |= dict.fromkeys(stack_names("overload_ah", MOST_STACKS), _BEYOND_RATING * parameters.overload.limit_ah)
    # A sensor at rest may show a little below zero.
    ranges = {name: (-most / 10, most) for name, most in highest.items()}
    return ranges | dict.fromkeys(stack_names("temperature_c", MOST_STACKS), (-50.0, 300.0))


class ExternalElectrolyzer(ServedDevice):
    """Shows a real electrolyzer behind our point table, and passes commands on to it.

    A value that the device does not publish is NaN in the record `device`, and reads as zero over Modbus.
    """

    def __init__(
        self,
        poller: Poller,
        parameters: ElectrolyzerParameters,
        device: Electrolyzer,
        line: HydrogenLine,
        may_write: bool,
    ) -> None:
        self._poller = poller
        self._parameters = parameters
        self._may_write = may_write
        own = tables.electrolyzer(parameters.stacks)
        settings = {name for name, point in own.points.items() if point.writable and point.shows not in _PASSED_ON}
        self.table = replace(own, hidden=settings)
        self._unpublished = {point.shows: 0.0 for point in own.points.values()} | {"stacks": parameters.stacks}
        self.time_s = 0
        self._setpoint_kw = math.nan
        self._run: bool | None = None  # what the coil was last set to, until the command start overrules it
        self._log: deque[dict[str, float]] = deque(maxlen=tables.LOG_S)
        self._device = device
        self._line = line
        self._sample(poller.values)
        device.totals.cutoffs = 0  # one from before the run is not the controller's
        line.is_real = True
        line.content_kwh = line.measured_kwh

    def step(self) -> None:
        """Take the latest poll for one second."""
        values = self._poller.values
        self._sample(values)
        self._estimate_gas_and_wear()
        self._log.append(values)
        self.time_s += 1

    def make_safe(self) -> str | None:
        """Ends the polling, so that nothing can follow the stop. Returns the problem, if it did not get through."""
        return self._poller.close(stop=self._may_write)

    def admit(self, table: Table, is_write: bool) -> None:
        """While the device does not answer, none of its readings is served. A write needs the user's permission."""
        if is_write and not self._may_write:
            raise Refused(ExceptionCode.ILLEGAL_FUNCTION, "writing to external equipment needs --allow-writes")
        if not is_write and table != "holding" and (silence := self._poller.silence):
            raise Refused(ExceptionCode.NO_SUCH_UNIT, silence)

    def values(self) -> Values:
        """The latest poll."""
        polled = self._poller.values
        state = self._poller.link.controllers_state(polled)
        status = {
            "time_s": self.time_s,
            "state": state,
            "run": state in RUNNING and self._run is not False,
            "power_setpoint_kw": 0
            if math.isnan(self._device.sequencer.setpoint_kw)
            else self._device.sequencer.setpoint_kw,
        }
        return self._unpublished | polled | status

    def log(self, names: Sequence[str], start_s: int, end_s: int) -> Columns:
        """The polls that were taken for these seconds."""
        oldest_s = self.time_s - len(self._log)
        polls = list(self._log)[max(start_s - oldest_s, 0) : max(end_s - oldest_s, 0)]
        return {name: np.array([poll.get(name, 0.0) for poll in polls]) for name in names}

    def meaning(self, values: Values) -> Values:
        """Without the cooling settings that a PLC has left unset."""
        return without_unset_cooling(values)

    def write(self, values: Values) -> None:
        """Check a setpoint, a command or the coil, and pass it on to the device."""
        if "run" in values:
            self._switch(run=bool(values["run"]))
            return
        values = self.meaning(values)
        if values.keys() - _PASSED_ON:
            raise Refused(ExceptionCode.ILLEGAL_ADDRESS, _NOT_PASSED_ON)
        command = self._command(values.get("command", Command.NONE))
        power_kw = self._power_kw(values["power_setpoint_kw"]) if "power_setpoint_kw" in values else None
        if command is not Command.NONE:
            self._poller.send(command)
        if command is Command.START:
            self._run = None
        if power_kw is not None:
            if self._poller.link.starts_with_its_setpoint and (self._run is False or command is Command.STOP):
                power_kw = 0.0  # any other would start it again
            self._setpoint_kw = power_kw
            self._poller.set_power(power_kw, self.time_s)

    def _switch(self, run: bool) -> None:
        """A PLC repeats the coil in every scan. It is passed on if it has changed, or the state is against it."""
        if run and not self._poller.link.interface.takes("start"):
            self._run = run
            return
        command = self._command(Command.START if run else Command.STOP)
        contrary = (State.OFF, State.STOPPING) if run else RUNNING
        if run != self._run or self._poller.values.get("state") in contrary:
            self._poller.send(command)
        self._run = run

    def _command(self, number: float) -> Command:
        command = command_of(number)
        if command is not Command.NONE and not self._poller.link.interface.takes(command.name.lower()):
            raise Refused(ExceptionCode.ILLEGAL_ADDRESS, f"the device's profile has no {command.name.lower()}")
        return command

    def _power_kw(self, written_kw: float) -> float:
        power_kw = setpoint_in_range(written_kw, self._parameters)
        setpoint = self._poller.link.setpoint
        if setpoint and power_kw:
            least_kw = setpoint.power_kw(setpoint.least, self._parameters.cooling.setpoint_c)
            if power_kw < least_kw * (1 - 1e-6):
                raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{power_kw:g} kW is below its minimum of {least_kw:g} kW")
        return power_kw

    def _sample(self, values: dict[str, float]) -> None:
        def get(name: str) -> float:
            return values.get(name, math.nan)

        device = self._device
        sequencer = device.sequencer
        sequencer.state = State(int(values.get("state", State.ON)))
        sequencer.setpoint_kw = values.get("power_setpoint_kw", self._setpoint_kw)
        sequencer.watchdog.alarm = get("watchdog_alarm") > 0
        device.power_dc_kw = get("power_dc_kw")
        device.power_ac_kw = get("power_ac_kw")
        device.h2_kw = get("h2_flow_nm3_per_h") * self._parameters.hydrogen.kwh_per_nm3
        device.h2_in_o2_percent = get("h2_in_o2_percent")
        device.tank_blocked = get("tank_full") > 0 and sequencer.setpoint_kw > 0 and math.isinf(device.stop_bar)
        device.cooling.pump_on = get("cooling_on") > 0
        device.cooling.valve = get("valve_percent") / 100
        self._line.measured_kwh = get("tank_kwh")

        stacks = device.stacks[: self._parameters.stacks]
        for number, stack in enumerate(stacks, start=1):
            for quantity in ("current_a", "voltage_v", "temperature_c", "overload_ah"):
                setattr(stack, quantity, get(f"stack{number}_{quantity}"))
            stack.power_kw = stack.current_a * stack.voltage_v / 1000
            is_cut_back = get(f"stack{number}_cutoff") > 0
            stack.tripped = is_cut_back and not stack.cutoff
            stack.cutoff = is_cut_back
            device.totals.cutoffs += stack.tripped
        temperatures_c = [stack.temperature_c for stack in stacks]
        device.mean_temperature_c = sum(temperatures_c) / len(stacks)
        device.highest_temperature_c = np.fmax.reduce(temperatures_c)
        device.highest_overload_ah = np.fmax.reduce([stack.overload_ah for stack in stacks])

    def _estimate_gas_and_wear(self) -> None:
        """With no analyser, the gas is estimated from the currents. That can fail its check, but not pass it."""
        device = self._device
        stacks = device.stacks[: self._parameters.stacks]
        for stack in stacks:
            age_stack(device, stack, stack.current_a > _NO_LOAD * self._parameters.stack.nominal_a)
        if math.isnan(device.h2_in_o2_percent) and not any(math.isnan(stack.current_a) for stack in stacks):
            device.h2_in_o2_percent = 100 * max(stack.h2_in_o2 for stack in stacks)
