"""A device's description under its name. On a site, `power_dc_kw` of the device `big` is `big.power_dc_kw`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from bench.core.device import Device
from bench.core.faults import Catalogue
from bench.core.panels import Flow, Panel, Signal, Symbol
from bench.core.playback import Playback, WireCommand
from bench.core.series import Series

T = TypeVar("T")


def qualified(device: Device, values: Mapping[str, T]) -> dict[str, T]:
    """The same values, under the names that the plant knows."""
    return {device.qualified(name): value for name, value in values.items()}


def own(device: Device, values: Mapping[str, T]) -> dict[str, T]:
    """Those of the plant's values that belong to the device, under its own names."""
    prefix = device.qualified("")
    if not prefix:
        return {name: value for name, value in values.items() if "." not in name}
    return {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}


def titled(device: Device, text: str) -> str:
    """A label, a title or an event that says which device it is about."""
    return f"{device.name}: {text}" if device.name else text


def named_signals(device: Device, signals: Sequence[Signal]) -> list[Signal]:
    """With the device's name in the name and in the label."""
    return [replace(each, name=device.qualified(each.name), label=titled(device, each.label)) for each in signals]


def named_panel(device: Device, panel: Panel, board: str) -> Panel:
    """It marks the violations of the device's checks, and of the plant's checks of the same names."""
    traces = tuple(replace(trace, signal=device.qualified(trace.signal), planned=None) for trace in panel.traces)
    checks = (*map(device.qualified, panel.checks), *panel.checks)
    return replace(panel, title=titled(device, panel.title), traces=traces, checks=checks, board=board)


def named_symbols(device: Device) -> Iterator[Symbol]:
    """With signals and checks under the plant's names. The first also shows the checks that no other does."""

    def named(names: Sequence[str]) -> list[str]:
        return [device.qualified(name) for name in names]

    symbols = device.symbols()
    claimed = {name for symbol in symbols for name in symbol.checks}
    unclaimed = [name for name in device.check_labels if name not in claimed]
    for symbol in symbols:
        flows = map(Flow.of, device.ports) if symbol.flows is None else symbol.flows
        yield Symbol(
            title=symbol.title,
            readings={device.qualified(name): caption for name, caption in symbol.readings.items()},
            level=symbol.level and replace(symbol.level, signal=device.qualified(symbol.level.signal)),
            temperatures=named(symbol.temperatures),
            state=symbol.state and device.qualified(symbol.state),
            alarms=named(symbol.alarms),
            checks=named([*symbol.checks, *(unclaimed if symbol is symbols[0] else ())]),
            flows=[replace(flow, signals=named(flow.signals), less=named(flow.less)) for flow in flows],
        )


def joint_catalogue(devices: Sequence[Device]) -> Catalogue:
    """All faults that any of the devices can have."""
    each = [(device, device.faults()) for device in devices]
    return Catalogue(
        kinds=tuple(dict.fromkeys(kind for _, faults in each for kind in faults.kinds)),
        sensors=tuple(device.qualified(name) for device, faults in each for name in faults.sensors),
        can_nodes=tuple(device.qualified(name) for device, faults in each for name in faults.can_nodes),
        forecasts={key: name for _, faults in each for key, name in faults.forecasts.items()},
        physics=tuple(dict.fromkeys(table for _, faults in each for table in faults.physics)),
        parts=max(faults.parts for _, faults in each),
        devices={device.name: faults for device, faults in each if device.name},
        refused={kind: reason for _, faults in each for kind, reason in faults.refused.items()},
    )


def joint_playback(devices: Sequence[Device]) -> Playback | None:
    """How a log drives all devices together. None if none of them takes a command from a log."""
    parts = [(device, playback) for device in devices if (playback := device.playback())]
    commands = {name: most for device, part in parts for name, most in qualified(device, part.commands).items()}
    if not commands:
        return None

    def wire(commanded: Mapping[str, Series], scenario: Any) -> list[WireCommand]:
        return [command for device, part in parts for command in part.wire(own(device, commanded), scenario)]

    def initial(first: Mapping[str, float]) -> dict[str, object]:
        return {key: value for device, part in parts for key, value in part.initial(own(device, first)).items()}

    return Playback(
        commands=commands,
        conditions={name: key for _, part in parts for name, key in part.conditions.items()},
        wire=wire,
        initial=initial,
        settle_s=lambda first, scenario: max(part.settle_s(own(device, first), scenario) for device, part in parts),
        extra_commands=[signal for device, part in parts for signal in named_signals(device, part.extra_commands)],
        tolerances={name: size for device, part in parts for name, size in _tolerances(device, part).items()},
        signed=[device.qualified(name) for device, part in parts for name in part.signed],
        optional=[device.qualified(name) for device, part in parts for name in part.optional],
        stand_ins={
            device.qualified(name): device.qualified(other)
            for device, part in parts
            for name, other in part.stand_ins.items()
        },
        setpoint=next((part.setpoint for _, part in parts if part.setpoint), None),
    )


def _tolerances(device: Device, playback: Playback) -> Mapping[str, float]:
    """A named device's tolerance for a unit applies only to its own signals."""
    given = playback.tolerances
    if not device.name:
        return given
    keys = {signal.name: signal.name if signal.name in given else signal.unit for signal in device.signals()}
    return qualified(device, {name: given[key] for name, key in keys.items() if key in given})
