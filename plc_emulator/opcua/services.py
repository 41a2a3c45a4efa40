"""The services Read and Write on the registers, and the sampling of those to which a client has subscribed."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from asyncua import ua
from asyncua.server.address_space import AddressSpace

from plc_emulator.modbus.refusals import ExceptionCode, Refused, Unreachable
from plc_emulator.opcua.address_space import RegisterNode, bad, status_of
from plc_emulator.opcua.gateway import ExceptionReply, Gateway, sample

_NO_UNIT = 0  # on record, for a write to a node that belongs to none
_LONGEST_NAME = 100

T = TypeVar("T")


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


@dataclass
class RegisterServices:
    """Carries out the items of a request in their order. Either service raises NoReply if a fault takes the request.

    `hold` is that of the Modbus server. `is_down` says whether a fault has taken the link to a unit id.
    """

    space: AddressSpace
    nodes: Mapping[ua.NodeId, RegisterNode]
    gateway: Gateway
    sampler: Sampler
    hold: Callable[[int, bool], asyncio.Future[None] | None]
    is_down: Callable[[int], bool]

    async def read(self, items: Sequence[ua.ReadValueId], severed: bool) -> list[ua.DataValue]:
        """Unless a fault refuses some, the values are all of the same plant step."""
        request = _Request(self.is_down)
        results = []
        for item in items:
            node = self.nodes.get(item.NodeId)
            if node is None or item.AttributeId != ua.AttributeIds.Value:
                results.append(self.space.read_attribute_value(item.NodeId, item.AttributeId))
            elif item.IndexRange:
                results.append(bad(ua.StatusCodes.BadIndexRangeInvalid))
            elif not node.variable.tag.readable:
                results.append(bad(ua.StatusCodes.BadNotReadable))
            else:
                try:
                    value = request.send(node, self.gateway.read, severed)
                    results.append(node.good(value))
                except ExceptionReply as reply:
                    results.append(bad(status_of(reply.code)))
        await self._wait(request, wrote=False)
        return results

    async def write(self, items: Sequence[ua.WriteValue], severed: bool) -> list[ua.StatusCode]:
        """Every item that is refused is on record, as a refused Modbus write is."""
        request = _Request(self.is_down)
        results = [ua.StatusCode(self._write(item, request, severed)) for item in items]
        await self.sampler.refresh()
        await self._wait(request, wrote=True)
        return results

    def _write(self, item: ua.WriteValue, request: "_Request", severed: bool) -> int:
        node = self.nodes.get(item.NodeId)
        if node is None:
            name = item.NodeId.to_string()[:_LONGEST_NAME]
            self.gateway.refuse(_NO_UNIT, ExceptionCode.ILLEGAL_ADDRESS, f"{name!r} is no register")
            return ua.StatusCodes.BadNotWritable if item.NodeId in self.space else ua.StatusCodes.BadNodeIdUnknown
        if misfit := _misfit(item, node):
            status, code, reason = misfit
            self.gateway.refuse(node.unit.unit_id, code, f"{node.variable.tag.name} {reason}")
            return status
        assert item.Value.Value
        value: float = item.Value.Value.Value
        try:
            request.send(node, self.gateway.write, value, severed)
        except ExceptionReply as reply:
            return status_of(reply.code)
        return ua.StatusCodes.Good

    async def _wait(self, request: "_Request", wrote: bool) -> None:
        holds = [self.hold(unit_id, wrote) for unit_id in request.unit_ids]
        if waiting := [hold for hold in holds if hold is not None]:
            await asyncio.wait(waiting)  # which, unlike `await`, leaves them alone if the client goes away


class _Request:
    """One service call. A fault refuses it once, however many items it has, since each refusal costs plant time."""

    def __init__(self, is_down: Callable[[int], bool]) -> None:
        self.unit_ids: set[int] = set()
        self._is_down = is_down
        self._injected: ExceptionReply | None = None

    def send(self, node: RegisterNode, action: Callable[..., T], *arguments: object) -> T:
        """Carry out one item's action on its unit and variable. Raises ExceptionReply if that is refused."""
        unit_id = node.unit.unit_id
        self.unit_ids.add(unit_id)
        is_down = self._is_down(unit_id)
        if is_down and self._injected:
            raise self._injected
        try:
            return action(node.unit, node.variable, *arguments)
        except ExceptionReply as reply:
            if is_down:
                self._injected = reply
            raise


def _misfit(item: ua.WriteValue, node: RegisterNode) -> tuple[int, ExceptionCode, str] | None:
    """The status, the Modbus exception and the reason, if the item is no write that the register could take."""
    if item.AttributeId != ua.AttributeIds.Value or not node.is_writable:
        return ua.StatusCodes.BadNotWritable, ExceptionCode.ILLEGAL_ADDRESS, "cannot be written"
    if item.IndexRange or not (item.Value.StatusCode is None or item.Value.StatusCode.is_good()):
        return ua.StatusCodes.BadWriteNotSupported, ExceptionCode.ILLEGAL_VALUE, "takes no index range and no status"
    variant = item.Value.Value or ua.Variant()
    if variant.VariantType != node.variant_type or variant.is_array:
        given = variant.VariantType.name + " array" * bool(variant.is_array)
        reason = f"has the type {node.variant_type.name}, and not {given}"
        return ua.StatusCodes.BadTypeMismatch, ExceptionCode.ILLEGAL_VALUE, reason
    return None
