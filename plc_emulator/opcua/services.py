"""The services Read and Write, on the registers."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from asyncua import ua
from asyncua.server.address_space import AddressSpace

from plc_emulator.modbus.refusals import ExceptionCode
from plc_emulator.opcua.address_space import RegisterNode, bad, status_of
from plc_emulator.opcua.gateway import ExceptionReply, Gateway
from plc_emulator.opcua.sampler import Sampler

_NO_UNIT = 0  # on record, for a write to a node that belongs to none
_LONGEST_NAME = 100

T = TypeVar("T")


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
