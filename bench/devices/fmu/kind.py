"""An FMU as a device on a site. Its setpoints and sensors are behind a point table that is made from its keys."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.core.compiled.steps import Phase, Step, record_of
from bench.core.compiled_device import CompiledDevice
from bench.core.controller_io import ControllerIo, TableIo
from bench.core.faults import Catalogue
from bench.core.labels import CheckLabel, label_from_name
from bench.core.mode import RunMode
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.ports import HYDROGEN, Port
from bench.core.series import Inputs
from bench.core.symbols import Symbol
from bench.devices.fmu.keys import FmuDeviceKeys, SetpointKeys, SignalKeys
from bench.devices.kinds import DeviceKind, Place
from bench.devices.tank.line import line_of
from bench.scenario.faults.modbus import UNIT_KINDS, PlcRestart
from plc_emulator import tables
from plc_emulator.devices.buses import ROUNDING_KW, Blocked, FirmFlow, report_cut
from plc_emulator.modbus.point import FLOAT32_ROUNDING, Point, Table
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.table import PointTable
from plc_emulator.modbus.unit import ServedDevice, TableUnit, Values

if TYPE_CHECKING:
    from bench.devices.fmu.simulation import Simulation

_TIME = tables.CLOCK["time_s"]

_CURE = "Change the setpoints earlier, as the signal nears the min or the max that the scenario gives for it."


class ServedFmu(ServedDevice):
    """Each value is a float32, in the order of the scenario. The input registers begin with the plant's time."""

    def __init__(self, keys: FmuDeviceKeys, readings: Callable[[], Values]) -> None:
        """`readings` gives the time and what faultless sensors show."""
        self.setpoints = {name: each.safe for name, each in keys.setpoints.items()}
        sensors = {name: each for name, each in keys.signals.items() if each.sensor}
        points = [*_points("holding", keys.setpoints, 0), _TIME, *_points("input", sensors, _TIME.words)]
        self.table = PointTable.of(points, sensors=list(sensors))
        self._keys = keys
        self._readings = readings

    def addresses(self, table: Table) -> dict[str, int]:
        """By name, the address of each point in that Modbus table."""
        return {name: point.address for name, point in self.table.points.items() if point.table == table}

    def values(self) -> Values:
        """The sensors, and the setpoints that stand."""
        return self._readings() | self.setpoints

    def write(self, values: Values) -> None:
        """It takes all of the values, or none."""
        taken = {}
        for name, value in values.items():
            limits = self._keys.setpoints[name]
            taken[name] = min(max(value, limits.min), limits.max)
            if not abs(value - taken[name]) <= FLOAT32_ROUNDING * abs(taken[name]):
                problem = f"{name} = {value:g} is not within {limits.min:g} to {limits.max:g}"
                raise Refused(ExceptionCode.ILLEGAL_VALUE, problem)
        self.setpoints |= taken


def _points(table: Table, entries: Mapping[str, SetpointKeys | SignalKeys], first_address: int) -> list[Point]:
    return [
        Point(
            table,
            first_address + 2 * place,
            type="float32",
            unit=each.unit,
            description=f"The FMU's {each.variable}",
            writable=table == "holding",
            name=name,
        )
        for place, (name, each) in enumerate(entries.items())
    ]


class FmuDevice(CompiledDevice):
    """The user's model behind a Modbus unit. A port carries, for a whole second, the FMU's value at its end."""

    steps_in_python = True

    def __init__(self, keys: FmuDeviceKeys, place: Place) -> None:
        super().__init__()
        self._keys = keys
        self._table = place.table
        self._ports = {
            name: Port(each.bus, feeds=each.direction == "out", curtailable=False, signal=name)
            for name, each in keys.ports.items()
        }
        self._hydrogen = {
            name: record_of(FirmFlow(Blocked.FULL if port.feeds else Blocked.EMPTY))
            for name, port in self._ports.items()
            if port.bus_name == HYDROGEN
        }
        for name, flow in self._hydrogen.items():
            self._ports[name].carrying(flow, "granted_kw")
        self.ports = list(self._ports.values())
        self._served = ServedFmu(keys, self._readings)
        self._unit = TableUnit(self._served.table, self._served, place.unit_id)
        self.units = (self._unit,)
        self.setpoints = [(place.unit_id, name) for name, each in keys.setpoints.items() if each.required]
        self._sensors = [name for name, each in keys.signals.items() if each.sensor]
        self._limited = [name for name, each in keys.signals.items() if (each.min, each.max) != (None, None)]
        for name in self._limited:
            self._declare_limits(name, keys.signals[name])
        self._values = dict.fromkeys((*keys.signals, *keys.ports), math.nan)
        self._time_s = 0
        self._simulation: Simulation | None = None

    def _declare_limits(self, name: str, limits: SignalKeys) -> None:
        low = -math.inf if limits.min is None else limits.min
        high = math.inf if limits.max is None else limits.max
        self.judge.limit(
            f"{name}_limits",
            CheckLabel(f"{label_from_name(name).text} within limits", _CURE),
            f"{name} stays {_range_text(limits)}",
            limits.unit,
            lambda s: np.minimum(s[name] - low, high - s[name]),
            lambda s: f"{name} was {s[name]:g} {limits.unit}".strip(),
        )

    def signals(self) -> Sequence[Signal]:
        keys = self._keys
        variables = keys.signals | keys.setpoints | keys.ports
        return [Signal(name, each.unit, label_from_name(name).text) for name, each in variables.items()]

    def panels(self) -> Sequence[Panel]:
        panels = []
        for signal in self.signals():
            limits = _limit_lines(self._keys.signals[signal.name]) if signal.name in self._limited else ()
            panels.append(Panel(signal.label, signal.unit, (Trace(signal.name),), limits, (f"{signal.name}_limits",)))
        return panels

    def symbols(self) -> Sequence[Symbol]:
        return [replace(symbol, title="FMU") for symbol in super().symbols()]

    def faults(self) -> Catalogue:
        """It has no PLC of ours that could restart."""
        return Catalogue([kind for kind in UNIT_KINDS if kind is not PlcRestart], self._sensors)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        tables = self._keys.signals | self._keys.setpoints
        limits = {name: {"min": each.min, "max": each.max} for name, each in tables.items()}
        return {
            "limits": limits,
            "holding_registers": self._served.addresses("holding"),
            "input_registers": self._served.addresses("input"),
        }

    def connect(self, mode: RunMode) -> None:
        from bench.devices.fmu.simulation import Simulation  # only a run needs it

        keys = self._keys
        outputs = [*keys.signals.values(), *keys.ports.values()]
        self._simulation = Simulation(keys, self._table, mode.fmus, list(keys.setpoints.values()), outputs)
        self.notes.append(self._simulation.note)

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        assert self._simulation
        if outputs := self._simulation.initialise([list(self._served.setpoints.values())]):
            self._values = dict(zip(self._values, outputs[0], strict=True))

    def controller_io(self) -> Sequence[ControllerIo]:
        setpoints = {name: (each.min, each.max) for name, each in self._keys.setpoints.items()}
        return [TableIo(self._unit.unit_id, self._unit.table, setpoints)]

    def step(self, time_s: int) -> None:
        assert self._simulation
        (outputs,) = self._simulation.step([list(self._served.setpoints.values())])
        self._values = dict(zip(self._values, outputs, strict=True))
        for name, port in self._ports.items():
            port.kw = self._values[name]
        for name, flow in self._hydrogen.items():
            if flow.granted_kw < -ROUNDING_KW:
                self._simulation.fail(f"gave {flow.granted_kw:g} kW for {name}, and hydrogen cannot flow backwards")
            flow.granted_kw = max(flow.granted_kw, 0.0)
            flow.wanted_kw = flow.granted_kw

    def steps(self) -> Sequence[Step]:
        """The FMU does not learn that a flow was cut, so that must fail the tanks' check."""
        lines = {name: line_of(self._ports[name]).record for name in self._hydrogen}
        return [Step(Phase.SETTLE, report_cut, flow, lines[name]) for name, flow in self._hydrogen.items()]

    def observe(self, time_s: int) -> Mapping[str, float]:
        self._time_s = time_s + 1
        return self._values | self._served.setpoints | {name: port.kw for name, port in self._ports.items()}

    def true_readings(self) -> dict[str, float]:
        return {name: self._values[name] for name in self._sensors}

    def _readings(self) -> dict[str, float]:
        assert self._simulation
        self._simulation.require_working()
        return self.true_readings() | {"time_s": self._time_s}

    def make_safe(self) -> None:
        """It also raises the failure of an FMU that the run never came to step."""
        self._served.setpoints = {name: each.safe for name, each in self._keys.setpoints.items()}
        if self._simulation:
            self._simulation.require_working()

    def close(self) -> None:
        if self._simulation:
            self._simulation.close()


def _range_text(limits: SignalKeys) -> str:
    bounds = (("at or above", limits.min), ("at or below", limits.max))
    return " and ".join(f"{words} {value:g} {limits.unit}".strip() for words, value in bounds if value is not None)


def _limit_lines(limits: SignalKeys) -> tuple[LimitLine, ...]:
    bounds = (("min", limits.min), ("max", limits.max))
    return tuple(LimitLine(value, label, below=label == "min") for label, value in bounds if value is not None)


KIND = DeviceKind(FmuDeviceKeys, FmuDevice)
