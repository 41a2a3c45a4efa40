"""Keeps the variables to which a client has subscribed up to date."""

import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

from asyncua import ua
from asyncua.server.address_space import AddressSpace

from plc_emulator.modbus.refusals import Refused, Unreachable
from plc_emulator.opcua.address_space import RegisterNode, bad, status_of
from plc_emulator.opcua.gateway import sample


class LinkState(Protocol):
    """What the faults of the link do to a unit at this moment."""

    def is_down(self, unit_id: int) -> bool:
        """Whether requests to that unit are lost or refused."""

    def delay_s(self, unit_id: int) -> float:
        """By how much its values come late, in plant time on the wall clock and in wall time in lock-step."""


@dataclass
class Sampler:
    """While a unit's link is down, its variables have a bad status. While the link is slow, they change late."""

    space: AddressSpace
    nodes: Mapping[ua.NodeId, RegisterNode]
    link: LinkState
    speed: float  # which turns a delay into wall time

    def __post_init__(self) -> None:
        self._watched: dict[RegisterNode, deque[tuple[float, ua.DataValue]]] = {}  # the samples that are under way
        self._published: dict[RegisterNode, str] = {}

    async def watch(self, node_ids: Iterable[ua.NodeId]) -> bool:
        """Call it just before a client subscribes, so that its first values are new. Returns if any is a register."""
        nodes = [self.nodes[node_id] for node_id in node_ids if node_id in self.nodes]
        for node in nodes:
            if node not in self._watched:
                self._watched[node] = deque()
                await self._publish(node, bad(ua.StatusCodes.BadWaitingForInitialData))
            await self._update(node)
        return bool(nodes)

    async def refresh(self) -> None:
        """Take one sample of all subscribed variables. The plant does not step in between."""
        for node in list(self._watched):
            if self.space[node.node_id].attributes[ua.AttributeIds.Value].datachange_callbacks:
                await self._update(node)
            else:
                del self._watched[node]

    async def _update(self, node: RegisterNode) -> None:
        now = time.monotonic()
        under_way = self._watched[node]
        under_way.append((now + self.link.delay_s(node.unit.unit_id) / self.speed, self._sample(node)))
        while under_way and under_way[0][0] <= now:
            await self._publish(node, under_way.popleft()[1])

    async def _publish(self, node: RegisterNode, value: ua.DataValue) -> None:
        content = repr((value.StatusCode, value.Value))  # as text, since NaN differs from itself
        if self._published.get(node) != content:
            self._published[node] = content
            await self.space.write_attribute_value(node.node_id, ua.AttributeIds.Value, value)

    def _sample(self, node: RegisterNode) -> ua.DataValue:
        if not node.variable.tag.readable:
            return bad(ua.StatusCodes.BadNotReadable)
        if self.link.is_down(node.unit.unit_id):
            return bad(ua.StatusCodes.BadNoCommunication)
        try:
            return node.good(sample(node.unit, node.variable))
        except Refused as refusal:
            return bad(status_of(refusal.code))
        except Unreachable:
            return bad(ua.StatusCodes.BadNoCommunication)
