"""A running plant: devices that are joined, stepped together, and reported under their names."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace

from bench.core.checks import CheckResult
from bench.core.controller_io import ControllerIo
from bench.core.device import Device, Distortion, Setpoint
from bench.core.faults import Fault
from bench.core.mode import RunMode
from bench.core.relaxation import BoundScope, NoBound, Part
from bench.core.series import Inputs
from bench.plants.can_network import joint_can_side
from bench.plants.naming import own, qualified
from bench.plants.site import Site
from bench.plants.stepping import Stepper
from plc_emulator.modbus.registers import Unit


class Plant:
    """The devices of a site, joined, stepped together and judged on their true state. It is what the rig runs."""

    def __init__(self, site: Site, signal_names: Sequence[str], inputs: Inputs, mode: RunMode) -> None:
        """Each row has the signals in that order. Raises BadInput, and then leaves nothing open."""
        devices = site.devices
        self._devices = devices
        buses = {bus.name: bus for bus in site.buses}
        for device in devices:
            for port in device.ports:
                buses[port.bus_name].join(port)
        with ExitStack() as opened:
            for device in devices:
                opened.callback(device.close)
                device.connect(mode)
            for device in devices:
                device.start(inputs, mode)
            self.can = joint_can_side(devices)
            self.stepper = Stepper(devices, site.buses, signal_names, inputs)
            self._opened = opened.pop_all()

        self.ticks_per_s = self.stepper.ticks_per_s
        self.emulated = all(device.emulated for device in devices)
        self.units: Sequence[Unit] = [unit for device in devices for unit in device.units]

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

    def make_safe(self) -> None:
        """Every device is told, even if another raises."""
        with ExitStack() as stack:
            for device in reversed(self._devices):
                stack.callback(device.make_safe)
            self.stepper.judge()

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        """Tell each device of the active faults that reach it. Only a wholly emulated plant can have faults."""
        self.stepper.judge()
        for device in self._devices:
            reaching = [fault for fault in active if fault.reaches(device.name)]
            device.apply_faults(reaching, begun if begun and begun.reaches(device.name) else None)

    def true_readings(self) -> Mapping[str, float]:
        """What all sensors would show without a fault."""
        return {each.qualified(name): value for each in self._devices for name, value in each.true_readings().items()}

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
        self.stepper.judge()
        return [_named(device, check) for device in self._devices for check in device.checks()]

    def cautions(self, time_s: int) -> list[CheckResult]:
        """The devices' cautions, as they stand if the run ends at that time."""
        self.stepper.judge()
        return [_named(device, caution) for device in self._devices for caution in device.cautions(time_s)]

    def controller_io(self) -> list[tuple[str, ControllerIo]]:
        """The devices' measurements and commands, each with the prefix of its names."""
        return [(device.qualified(""), io) for device in self._devices for io in device.controller_io()]

    def relaxation(self, scope: BoundScope) -> list[Part]:
        """The devices' parts of the lower bound behind `regret_eur`. Raises NoBound."""
        return [part for device in self._devices for part in _parts_of(device, scope)]

    def kpis(self) -> dict[str, float]:
        """KPIs of the same name add up, unless the least of them counts."""
        self.stepper.judge()
        found: dict[str, float] = {}
        costs_eur = [cost_eur for device in self._devices if (cost_eur := device.cost_eur()) is not None]
        if costs_eur:
            found["objective_eur"] = sum(costs_eur)
            found["total_cost_eur"] = sum(costs_eur) + sum(device.later_cost_eur() or 0 for device in self._devices)
        for device in self._devices:
            values = device.kpis()
            totals = {name: values[name] for name in (*device.summed_kpis, *device.least_kpis) if name in values}
            for name, value in (qualified(device, values) | totals).items():
                is_least = name in device.least_kpis
                found[name] = min(found.get(name, value), value) if is_least else found.get(name, 0) + value
        return found


def _named(device: Device, check: CheckResult) -> CheckResult:
    return replace(check, name=device.qualified(check.name))


def _parts_of(device: Device, scope: BoundScope) -> list[Part]:
    """Each has the device's name. Only a device with no ports and no cost may have none, since it only watches."""
    name = device.name or device.default_name or "this plant"
    parts = device.relaxation(replace(scope, is_enforced=lambda check: scope.is_enforced(device.qualified(check))))
    if not parts and (device.ports or device.cost_eur() is not None or device.later_cost_eur() is not None):
        raise NoBound(f"none is known for {name}")
    return [part | {"device": name} for part in parts]


def _under_its_name(device: Device, distortion: Distortion) -> Distortion:
    return lambda time_s, readings: own(device, distortion(time_s, qualified(device, readings)))
