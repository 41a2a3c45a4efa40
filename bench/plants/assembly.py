"""A running plant: devices that are joined, stepped together, and reported under their names."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from operator import itemgetter

from bench.core.checks import CheckResult
from bench.core.controller_io import ControllerIo
from bench.core.device import Device, Distortion, Setpoint
from bench.core.events import Event
from bench.core.faults import Fault
from bench.core.mode import RunMode
from bench.core.ports import Bus
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.plants.can_network import joint_can_side
from bench.plants.definition import Layout
from bench.plants.naming import own, qualified, titled
from plc_emulator.modbus.registers import Unit


class Assembly:
    """The devices of a layout, joined and stepped together. It is the one implementation of `RigPlant`."""

    def __init__(self, layout: Layout, signal_names: Sequence[str], inputs: Inputs, mode: RunMode) -> None:
        """Each row has the signals in that order. Raises BadInput, and then leaves nothing open."""
        self._layout = layout
        devices = layout.devices
        self._devices = devices
        _join(layout)
        with ExitStack() as opened:
            for device in devices:
                opened.callback(device.close)
                device.connect(mode)
            for device in devices:
                device.start(inputs, mode)
            self.can = joint_can_side(devices)
            self._opened = opened.pop_all()

        self.ticks_per_s = max(device.ticks_per_s for device in devices)
        self.emulated = all(device.emulated for device in devices)
        self.units: Sequence[Unit] = [unit for device in devices for unit in device.units]
        self.events: list[Event] = []
        self._time_s = 0
        self._ticks = 0  # within this second

        self._ticking = [
            (device.tick, self.ticks_per_s // device.ticks_per_s) for device in _overriding("tick", devices)
        ]
        self._steps = [device.step for device in _overriding("step", devices)]
        self._balances = [bus.balance for bus in layout.buses if type(bus).balance is not Bus.balance]
        self._settles = [device.settle for device in _overriding("settle", devices)]
        self._observers = [(device, [signal.name for signal in device.signals()]) for device in devices]
        names = [device.qualified(signal.name) for device in devices for signal in device.signals()]
        places = {name: place for place, name in enumerate(names)}
        self._in_order = _picker([places[name] for name in signal_names])

    @property
    def setpoints(self) -> Sequence[Setpoint]:
        """What a controller must write in every period. Optional setpoints count only if there are no others."""
        required = [setpoint for device in self._devices for setpoint in device.setpoints]
        if required or any(not (device.emulated or device.optional_setpoints) for device in self._devices):
            return required
        return [
            (unit_id, device.qualified(name) if unit_id is None else name)
            for device in self._devices
            for unit_id, name in device.optional_setpoints
        ]

    @property
    def unit_names(self) -> Mapping[int, str]:
        """By unit id, the name of each device that has just one unit."""
        named = ((device.units, device.name or device.default_name) for device in self._devices)
        return {units[0].unit_id: name for units, name in named if name and len(units) == 1}

    @property
    def can_names(self) -> Mapping[int, str]:
        """By CAN id, the name of the device that uses it."""
        named = ((device.can, device.name or device.default_name) for device in self._devices)
        return {can_id: name for side, name in named if side and name for can_id, _ in side.ids}

    @property
    def notes(self) -> list[str]:
        """The devices' notes for the user, each once."""
        return list(dict.fromkeys(note for device in self._devices for note in device.notes))

    def tick(self) -> Sequence[float] | None:
        """Advance by one tick. The last tick of a second steps all devices, and returns their signals."""
        self._ticks += 1
        for tick, every in self._ticking:
            if self._ticks % every == 0:
                tick()
        if self._ticks < self.ticks_per_s:
            return None
        self._ticks = 0
        time_s = self._time_s
        self._time_s += 1

        for step in self._steps:
            step(time_s)
        for balance in self._balances:
            balance()
        for settle in self._settles:
            settle()
        row: list[float] = []
        for device, names in self._observers:
            values = device.observe(time_s)
            if isinstance(values, list):
                if len(values) != len(names):
                    raise ValueError(f"{type(device).__name__} gave {len(values)} values for {len(names)} signals")
                row += values
            else:
                for name in names:
                    row.append(values[name])
            if device.events:
                self.events += (replace(event, text=titled(device, event.text)) for event in device.events)
                device.events.clear()
        return self._in_order(row)

    def make_safe(self) -> None:
        """Every device is told, even if another raises."""
        with ExitStack() as stack:
            for device in reversed(self._devices):
                stack.callback(device.make_safe)

    def suffer(self, active: Sequence[Fault], begun: Fault | None) -> None:
        """Tell each device of the active faults that reach it."""
        for device in self._devices:
            reaching = [fault for fault in active if fault.reaches(device.name)]
            device.apply_faults(reaching, begun if begun and begun.reaches(device.name) else None)

    def true_readings(self) -> Mapping[str, float]:
        """What all sensors would show without a fault."""
        readings: dict[str, float] = {}
        for device in self._devices:
            readings |= qualified(device, device.true_readings())
        return readings

    def distort_readings(self, distortion: Distortion) -> None:
        """From now on, sensor faults change the readings in this way."""
        for device in self._devices:
            device.distort_readings(_under_its_name(device, distortion) if device.name else distortion)

    def at_rest(self) -> bool:
        """The run-down is faster than the wall clock. So with real equipment, only that decides."""
        return all(device.at_rest() for device in self._devices if self.emulated or not device.emulated)

    def close(self) -> None:
        """Close every device."""
        self._opened.close()

    def checks(self) -> list[CheckResult]:
        """The devices' checks."""
        return [
            replace(check, name=device.qualified(check.name)) for device in self._devices for check in device.checks()
        ]

    def cautions(self, time_s: int) -> list[CheckResult]:
        """The devices' cautions, as they stand if the run ends at that time."""
        return [
            replace(caution, name=device.qualified(caution.name))
            for device in self._devices
            for caution in device.cautions(time_s)
        ]

    def controller_io(self) -> list[tuple[str, ControllerIo]]:
        """The devices' measurements and commands, each with the prefix of its names."""
        return [(device.qualified(""), io) for device in self._devices for io in device.controller_io()]

    def relaxation(self, scope: BoundScope) -> list[Part]:
        """The devices' parts of the lower bound behind `regret_eur`. Raises NoBound."""
        return [part for device in self._devices for part in device.relaxation(_scope_of(device, scope))]

    def kpis(self) -> dict[str, float]:
        """KPIs of the same name add up."""
        found: dict[str, float] = {}
        costs_eur = [cost_eur for device in self._devices if (cost_eur := device.cost_eur()) is not None]
        if costs_eur:
            found["objective_eur"] = sum(costs_eur)
            found["total_cost_eur"] = sum(costs_eur) + sum(device.later_cost_eur() for device in self._devices)
        for device in self._devices:
            values = device.kpis()
            totals = {name: values[name] for name in device.summed_kpis if name in values} if device.name else {}
            for name, value in (qualified(device, values) | totals).items():
                found[name] = found.get(name, 0) + value
        return found


def _join(layout: Layout) -> None:
    """A port that no bus is named for leads to the open air."""
    buses = {bus.name: bus for bus in layout.buses}
    for device in layout.devices:
        for port in device.ports:
            buses.setdefault(port.bus.name, Bus(port.bus.name)).join(port)


def _overriding(method: str, devices: Sequence[Device]) -> list[Device]:
    """Those that override the method. To leave the others out saves time in every second."""
    return [device for device in devices if getattr(type(device), method) is not getattr(Device, method)]


def _picker(keys: Sequence[int]) -> Callable[[Sequence[float]], Sequence[float]]:
    """Takes the items at these places from a list."""
    if len(keys) > 1:
        return itemgetter(*keys)
    if keys:
        (only,) = keys
        return lambda values: (values[only],)
    return lambda values: ()


def _scope_of(device: Device, scope: BoundScope) -> BoundScope:
    return replace(scope, is_enforced=lambda name: scope.is_enforced(device.qualified(name)))


def _under_its_name(device: Device, distortion: Distortion) -> Distortion:
    return lambda time_s, readings: own(device, distortion(time_s, qualified(device, readings)))
