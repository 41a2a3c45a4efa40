"""An OPC UA server for the units of a Modbus server. It registers with no discovery server."""

import asyncio
import socket
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from asyncua import Server, ua
from asyncua.server.binary_server_asyncio import OPCUAProtocol

from plc_emulator.modbus.server import MAX_CONNECTIONS, ModbusServer, Write
from plc_emulator.opcua.address_space import add_units
from plc_emulator.opcua.gateway import Gateway
from plc_emulator.opcua.security import APPLICATION_URI, Security
from plc_emulator.opcua.services import LinkState, RegisterServices, Sampler
from plc_emulator.opcua.sessions import Backend, ClientConnection, PlantServer
from plc_emulator.opcua.variables import ServedUnit

_SAMPLING_S = 0.05
_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


@dataclass
class OpcUaServer:
    """Runs on the current event loop. `on_request`, `on_write` and `on_error` are those of the Modbus server.

    With `security`, it offers only encrypted endpoints and admits only that user. Without, it is open to all.
    """

    modbus: ModbusServer
    link: LinkState
    security: Security | None
    on_request: Callable[[], None]
    on_write: Callable[[Write], None]
    on_error: Callable[[Exception], None]

    def __post_init__(self) -> None:
        self._internal = PlantServer(self.security)
        self._listening: asyncio.Server | None = None
        self._sampling: asyncio.Task[None] | None = None
        self.connections: list[OPCUAProtocol] = []

    async def start(self, units: Iterable[ServedUnit], listener: socket.socket, endpoint: str, speed: float) -> None:
        """Build the address space, and begin to accept clients.

        `endpoint` is the `host:port` of the listener. `speed` turns the delays of the link into wall time.
        """
        internal = self._internal
        server = Server(internal)
        server.set_server_name("h2bench")
        server.product_uri = APPLICATION_URI
        server.application_type = ua.ApplicationType.Server
        server.set_endpoint(f"opc.tcp://{endpoint}")
        await server.init()
        await self._secure(server)

        nodes = await add_units(server, units)
        sampler = Sampler(internal.aspace, nodes, self.link, speed)
        gateway = Gateway(self.modbus, self.on_write)
        services = RegisterServices(internal.aspace, nodes, gateway, sampler, self.modbus.hold, self.link.is_down)
        internal.backend = Backend(services, self.on_request, self.on_error)
        internal.max_connections = MAX_CONNECTIONS

        await server._setup_server_nodes()  # the rest of `Server.start` would bind a socket of its own
        await internal.start()
        self._sampling = asyncio.create_task(self._sample(sampler))
        closing: list[asyncio.Task[Any]] = []

        def connect() -> ClientConnection:
            closing[:] = [task for task in closing if not task.done()]
            return ClientConnection(internal, server._policies, self.connections, closing, server.limits)

        self._listening = await asyncio.get_running_loop().create_server(connect, sock=listener)

    def sever(self) -> None:
        """Each client finds its connection broken at its next request to a device."""
        self._internal.sever()

    def close(self) -> None:
        """Stop listening, and drop every client."""
        for task in (self._sampling, self._internal.time_task):
            if task:
                task.cancel()
        if self._listening:
            self._listening.close()
        for transport in list(self._internal.asyncio_transports):
            transport.abort()

    async def _secure(self, server: Server) -> None:
        if self.security is None:
            await server.set_application_uri(APPLICATION_URI)
            server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
            server.set_identity_tokens([ua.AnonymousIdentityToken])
            return
        identity = self.security.identity
        await server.set_application_uri(identity.application_uri)
        server.set_security_policy(_ENCRYPTED)
        server.set_identity_tokens([ua.UserNameIdentityToken])
        self._internal.certificate = identity.certificate
        self._internal.private_key = identity.key

    async def _sample(self, sampler: Sampler) -> None:
        """Samples until it is cancelled."""
        try:
            while True:
                await asyncio.sleep(_SAMPLING_S)
                await sampler.refresh()
        except Exception as error:
            self.on_error(error)
