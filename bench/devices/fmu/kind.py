"""An FMU as a device on a site."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bench.core.checks import Check, CheckResult
from bench.core.controller_io import ControllerIo, TableIo
from bench.core.capabilities import Distortion
from bench.core.device import Device
from bench.core.faults import Catalogue
from bench.core.labels import CheckLabel, label_from_name
from bench.core.mode import RunMode
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.ports import HYDROGEN, Port
from bench.core.series import Inputs
from bench.core.symbols import Symbol
from bench.devices.fmu.mapping import FmuDeviceKeys, SignalKeys
from bench.devices.fmu.unit import ServedFmu
from bench.devices.kinds import DeviceKind, Place
from bench.scenario.faults.modbus import MODBUS_KINDS, PlcRestart
from bench.scenario.faults.sensors import SENSOR_KINDS
from plc_emulator.modbus.unit import TableUnit

if TYPE_CHECKING:
    from bench.devices.fmu.simulation import Simulation

_ROUNDING_KW = 1e-6
_CURE = "Change the setpoints earlier, as the signal nears the min or the max that the scenario gives for it."


class FmuDevice(Device):
    """The user's model behind a Modbus unit. A port carries, for a whole second, the FMU's value at its end."""

    def __init__(self, keys: FmuDeviceKeys, place: Place) -> None:
        super().__init__()
        self._keys = keys
        self._table = place.table
        self._ports = {
            name: Port.sink(each.bus, signal=name) if each.direction == "in" else Port.source(each.bus, signal=name)
            for name, each in keys.ports.items()
        }
        self.ports = list(self._ports.values())
        self._served = ServedFmu(keys, self._readings)
        self._unit = TableUnit(self._served.table, self._served, place.unit_id)
        self.units = (self._unit,)
        self.setpoints = [(place.unit_id, name) for name, each in keys.setpoints.items() if each.required]
        self._sensors = [name for name, each in keys.signals.items() if each.sensor]
        self._checks = {
            name: Check(f"{name}_limits", f"{name} stays {_range_text(each)}", each.unit)
            for name, each in keys.signals.items()
            if (each.min, each.max) != (None, None)
        }
        self.check_labels = {
            f"{name}_limits": CheckLabel(f"{label_from_name(name).text} within limits", _CURE) for name in self._checks
        }
        self._values = dict.fromkeys((*keys.signals, *keys.ports), math.nan)
        self._time_s = 0
        self._simulation: Simulation | None = None

    def signals(self) -> Sequence[Signal]:
        keys = self._keys
        return [
            *(
                Signal(name, each.unit, label_from_name(name).text)
                for name, each in (keys.signals | keys.setpoints).items()
            ),
            *(Signal(name, "kW", label_from_name(name).text) for name in keys.ports),
        ]

    def panels(self) -> Sequence[Panel]:
        panels = []
        for signal in self.signals():
            limits = _limit_lines(self._keys.signals[signal.name]) if signal.name in self._checks else ()
            panels.append(Panel(signal.label, signal.unit, (Trace(signal.name),), limits, (f"{signal.name}_limits",)))
        return panels

    def symbols(self) -> Sequence[Symbol]:
        return [replace(symbol, title="FMU") for symbol in super().symbols()]

    def faults(self) -> Catalogue:
        """It has no PLC of ours that could restart."""
        return Catalogue((*SENSOR_KINDS, *(kind for kind in MODBUS_KINDS if kind is not PlcRestart)), self._sensors)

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
            if port.bus.name == HYDROGEN and port.kw < 0:
                if port.kw < -_ROUNDING_KW:
                    self._simulation.fail(f"gave {port.kw:g} kW for {name}, and hydrogen cannot flow backwards")
                port.kw = 0.0

    def settle(self) -> None:
        """The FMU does not learn that a flow was cut, so that must fail the tanks' check."""
        for name, port in self._ports.items():
            port.blocked = None
            if port.bus.name == HYDROGEN and port.kw < self._values[name] - _ROUNDING_KW:
                port.blocked = f"the tank was {'full' if port.feeds else 'empty'}, and cut {self.qualified(name)}"

    def observe(self, time_s: int) -> Mapping[str, float]:
        self._time_s = time_s + 1
        for name, check in self._checks.items():
            limits = self._keys.signals[name]
            value = self._values[name]
            above_min = math.inf if limits.min is None else value - limits.min
            below_max = math.inf if limits.max is None else limits.max - value
            check.observe(min(above_min, below_max))
            if above_min < 0 or below_max < 0:
                check.violate(time_s, f"{name} was {value:g} {limits.unit}".strip())
        return self._values | self._served.setpoints | {name: port.kw for name, port in self._ports.items()}

    def true_readings(self) -> dict[str, float]:
        return {name: self._values[name] for name in self._sensors}

    def distort_readings(self, distortion: Distortion) -> None:
        self._unit.distort = distortion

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

    def checks(self) -> Sequence[CheckResult]:
        return [check.result() for check in self._checks.values()]


def _range_text(limits: SignalKeys) -> str:
    bounds = (("at or above", limits.min), ("at or below", limits.max))
    return " and ".join(f"{words} {value:g} {limits.unit}".strip() for words, value in bounds if value is not None)


def _limit_lines(limits: SignalKeys) -> tuple[LimitLine, ...]:
    bounds = (("min", limits.min), ("max", limits.max))
    return tuple(LimitLine(value, label, below=label == "min") for label, value in bounds if value is not None)


KIND = DeviceKind(FmuDeviceKeys, FmuDevice)
