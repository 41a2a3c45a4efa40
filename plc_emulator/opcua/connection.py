"""A connection to a real device over OPC UA, which a profile's link uses as it uses one over Modbus."""

import asyncio
import math
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509

from plc_emulator.connection import PlcError, PlcUnreachable
from plc_emulator.modbus.point import Point, Table
from plc_emulator.opcua.security import Security
from plc_emulator.profile.interface import Interface

T = TypeVar("T")

_SESSION_TIMEOUT_MS = 30_000  # a device has few sessions, and keeps that of a broken connection for so long
_NO_WATCHDOG_S = 3600.0  # each poll shows whether the device is there
_STEPS_TO_CONNECT = 4  # each of which may take the time-out
_POLICIES = (  # the best first
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
    security_policies.SecurityPolicyBasic256Sha256,
)
_COUNTS = {"Boolean": 2, "SByte": 128, "Byte": 256}  # of a heartbeat, by the type of its node
_INTEGER_RANGES = {
    "SByte": range(-128, 128),
    "Byte": range(256),
    **{f"Int{bits}": range(-(2 ** (bits - 1)), 2 ** (bits - 1)) for bits in (16, 32, 64)},
    **{f"UInt{bits}": range(2**bits) for bits in (16, 32, 64)},
}


class OpcUaConnection:
    """Shows each node of a profile as the words of its register. It never repeats a request.

    Each method raises PlcError. After a broken connection, the next request connects again.
    """

    def __init__(
        self,
        url: str,
        interface: Interface,
        timeout_s: float,
        security: Security | None = None,
        device_certificate: x509.Certificate | None = None,
    ) -> None:
        """With `security`, it talks only to the owner of `device_certificate`. Raises ValueError for a bad node id."""
        self.endpoint = url
        self._table = interface.table
        self._timeout_s = timeout_s
        self._security = security
        self._device_certificate = device_certificate
        self._given_ids = {
            each.node: _parse(name, each.node) for name, each in interface.registers.items() if each.node
        }
        self._node_ids: dict[str | None, ua.NodeId] = {}  # with the namespace indexes of this session
        self._written_types: dict[ua.NodeId, ua.VariantType] = {}
        self._client: Client | None = None
        self._loop: asyncio.AbstractEventLoop | None = None

    def close(self) -> None:
        """End the session and the thread. A later request starts both again."""
        if loop := self._loop:
            asyncio.run_coroutine_threadsafe(self._disconnect(politely=True), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            self._thread.join()
            loop.close()
            self._loop = None

    def write_words(self, unit_id: int, address: int, words: list[int], what: str, function: int = 16) -> None:
        """Write the node of the register at that address."""
        register, *_ = self._table.touched("coil" if function in (5, 15) else "holding", address, 1)
        name = register.name
        raw = words[0] if register.bit is not None else register.unpack(words)

        async def write(client: Client) -> None:
            node = client.get_node(self._node_ids[register.node])
            if node.nodeid not in self._written_types:
                self._written_types[node.nodeid] = await node.read_data_type_as_variant_type()
            kind = self._written_types[node.nodeid]
            counts = name == "heartbeat" and register.bit is None
            variant = _variant(name, raw % _COUNTS.get(kind.name, math.inf) if counts else raw, kind)
            value = ua.DataValue(variant, StatusCode=None)  # many PLCs refuse a status or a time with a value
            await node.write_attribute(ua.AttributeIds.Value, value)

        self._request(what, write)

    def read_words(self, unit_id: int, table: Table, address: int, count: int) -> list[int]:
        """Read the nodes of the registers at these addresses."""
        touched = self._table.touched(table, address, count)
        registers = {each.name: each for each in touched if each.node and each.readable}
        if not registers:
            raise PlcError(f"the profile has no node for {', '.join(each.name for each in touched)}")

        async def read(client: Client) -> list[ua.DataValue]:
            node_ids = [self._node_ids[each.node] for each in registers.values()]
            return await client.uaclient.read_attributes(node_ids, ua.AttributeIds.Value)

        values = self._request(f"read {next(iter(registers))}", read)
        if len(values) != len(registers):
            raise PlcError(f"{self.endpoint} sent {len(values)} values, and not {len(registers)}")
        image: dict[int, int] = {}
        for (name, register), value in zip(registers.items(), values, strict=True):
            image.update(enumerate(self._words(name, register, value), start=register.address))
        return [image.get(place, 0) for place in range(address, address + count)]

    def _words(self, name: str, register: Point, value: ua.DataValue) -> list[int]:
        """A value that is not good, or that its register cannot hold as it is, is no reading."""
        what = f"{name}, at the node {register.node},"
        if value.StatusCode is not None and not value.StatusCode.is_good():
            raise PlcError(f"{what} has the status {value.StatusCode.name}")
        raw = value.Value.Value if value.Value else None
        if register.type == "text" and isinstance(raw, str):
            return register.pack_text(raw.encode("ascii", "replace").decode()[: 2 * register.words])
        if register.type == "codes" and isinstance(raw, list) and len(raw) < register.words:
            if all(isinstance(code, int) and 0 <= code <= 0xFFFF for code in raw):
                return register.pack_codes([code for code in raw if code])
        elif isinstance(raw, int | float) and register.type not in ("text", "codes"):
            if register.bit is not None:
                if isinstance(raw, int) and not isinstance(raw, bool):
                    return [raw & 0xFFFF]
            elif register.holds(raw) or (register.is_float and math.isnan(raw)):
                return register.pack(raw)
        raise PlcError(f"{what} reads as {raw!r:.40}, which does not fit its type in the profile")

    def _request(self, what: str, send: Callable[[Client], Awaitable[T]]) -> T:
        if self._loop is None:
            self._loop = asyncio.new_event_loop()
            self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
            self._thread.start()
        return asyncio.run_coroutine_threadsafe(self._carry_out(what, send), self._loop).result()

    async def _carry_out(self, what: str, send: Callable[[Client], Awaitable[T]]) -> T:
        was_connected = self._client is not None
        try:
            async with asyncio.timeout(_STEPS_TO_CONNECT * self._timeout_s):
                client = self._client or await self._connect()
            return await send(client)
        except PlcError:
            if not was_connected:
                await self._disconnect(politely=True)
            raise
        except ua.UaStatusCodeError as error:
            await self._disconnect(politely=True)
            status = ua.StatusCode(error.code).name
            raise PlcError(f"could not {what}: {self.endpoint} answered {status}") from None
        except (Exception, asyncio.CancelledError):  # asyncua has no common base for the failures of a connection
            await self._disconnect(politely=False)
            raise PlcUnreachable(f"could not {what}: no answer from {self.endpoint}") from None

    async def _connect(self) -> Client:
        self._client = client = Client(self.endpoint, self._timeout_s, watchdog_intervall=_NO_WATCHDOG_S)
        client.name = "h2bench"
        client.description = "h2bench"
        client.session_timeout = _SESSION_TIMEOUT_MS
        if self._security:
            await self._secure(client, self._security)
        await client.connect()
        namespaces = await client.get_namespace_array()
        self._node_ids = {node: _resolve(node_id, namespaces) for node, node_id in self._given_ids.items()}
        self._written_types.clear()
        return client

    async def _secure(self, client: Client, security: Security) -> None:
        """The list of endpoints is not encrypted, so it only chooses among policies that all encrypt."""
        encrypted = ua.MessageSecurityMode.SignAndEncrypt
        endpoints = [each for each in await client.connect_and_get_server_endpoints() if each.SecurityMode == encrypted]
        offered = {each.SecurityPolicyUri: each for each in endpoints}
        policy = next((policy for policy in _POLICIES if policy.URI in offered), None)
        if policy is None:
            raise PlcError(f"{self.endpoint} offers no endpoint that signs and encrypts with a current policy")
        identity = security.identity
        chosen = policy(self._device_certificate, identity.certificate, identity.key, encrypted)
        if not (offered[policy.URI].ServerCertificate or b"").startswith(chosen.peer_certificate):
            raise PlcError(f"{self.endpoint} shows another certificate than that of opcua_device_certificate")
        client.security_policy = chosen
        client.uaclient.set_security(chosen)
        client.application_uri = identity.application_uri
        client.set_user(security.user)
        client.set_password(security.password)

    async def _disconnect(self, politely: bool) -> None:
        client = self._client
        self._client = None
        if client is None:
            return
        if politely:
            with suppress(Exception):
                await asyncio.wait_for(client.disconnect(), self._timeout_s)
        client.disconnect_socket()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)


def _parse(name: str, node: str) -> ua.NodeId:
    try:
        return ua.NodeId.from_string(node)
    except ua.UaError:
        raise ValueError(f'registers.{name}: {node!r} is no node id. Write it as in "ns=2;s=Power"') from None


def _resolve(node_id: ua.NodeId, namespaces: list[str]) -> ua.NodeId:
    """An id that names its namespace by URI gets the index that the device has for it."""
    uri = getattr(node_id, "NamespaceUri", None)
    if uri and uri not in namespaces:
        raise PlcError(f"the device has no namespace {uri}. It has {', '.join(namespaces)}")
    return ua.NodeId(node_id.Identifier, namespaces.index(uri) if uri else node_id.NamespaceIndex)


def _variant(name: str, raw: float, kind: ua.VariantType) -> ua.Variant:
    """Their value in the node's own data type."""
    if kind.name in ("Float", "Double"):
        return ua.Variant(float(raw), kind)
    if kind.name == "Boolean" and raw in (0, 1):
        return ua.Variant(bool(raw), kind)
    if round(raw) not in _INTEGER_RANGES.get(kind.name, ()):
        raise PlcError(f"{name} = {raw:g} does not fit its node, which has the type {kind.name}")
    return ua.Variant(round(raw), kind)
