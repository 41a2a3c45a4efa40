"""How a controller sees the fuel cell and the load: through our DBC, or through the user's."""

import math
from dataclasses import dataclass

from bench.core.can_side import CanSide
from bench.core.errors import BadInput
from bench.core.mode import RunMode
from bench.devices.fuel_cell.keys import FuelCellSetup
from bench.scenario.can_maps import read_can_map
from bench.scenario.faults.can import CanBadChecksum
from can_bus.foreign.served import ServedNodes, sender_of
from can_bus.nodes import OwnNodes


@dataclass(frozen=True)
class BusSide:
    """The nodes on the controller's bus, the command that keeps the fuel cell alive, and notes for the user."""

    can: CanSide
    heartbeat: str = "FuelCellCommand"
    notes: tuple[str, ...] = ()


def bus_side(nodes: OwnNodes, setup: FuelCellSetup, mode: RunMode) -> BusSide:
    """Raises BadInput if the user's map cannot be served in this run."""
    interface = setup.can.python_can()
    if (path := setup.keys.can_map) is None:
        return BusSide(CanSide(nodes, interface, nodes.ids))
    description = read_can_map(path)
    if mode.built_in_controller:
        raise BadInput(f"{path}: the built-in controllers speak only our DBC. Use --controller-cmd or `h2bench serve`.")
    if mode.speed is None:
        raise BadInput(f"{path}: frames of your DBC run on the wall clock, and not in lock-step. Pass --speed 1.")
    protocol = description.protocol
    with description.located():
        served = ServedNodes(nodes, protocol, mode.speed)
    notes = tuple(
        f"{path.name} says nothing about {', '.join(message.undescribed)} in {message.name}, "
        "so the bench took any value there."
        for message in protocol.command_messages
        if message.undescribed
    )
    heartbeat = protocol.paths["fc_request"].partition(".")[0]
    timeouts_s = {
        message.name: message.timeout_s
        for message in protocol.command_messages
        if message.name == heartbeat or message.timeout_s < math.inf
    }
    return BusSide(CanSide(served, interface, served.ids, served.report, timeouts_s), heartbeat, notes)


def served_fault_limits(setup: FuelCellSetup) -> tuple[tuple[str, ...], dict[str, str]]:
    """Behind the user's map: the nodes that can fall silent, and why a kind of fault cannot be had."""
    assert setup.keys.can_map
    protocol = read_can_map(setup.keys.can_map).protocol
    nodes = tuple(dict.fromkeys(map(sender_of, protocol.status_messages)))
    for message in (*protocol.command_messages, *protocol.status_messages):
        if not message.protects(0):
            reason = (
                f"{setup.keys.can_map.name} gives {message.name} no checksum over its first byte, which this damages"
            )
            return nodes, {CanBadChecksum.KIND: reason}
    return nodes, {}
