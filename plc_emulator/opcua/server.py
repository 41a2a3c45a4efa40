"""An OPC UA server for the units of a Modbus server. It registers with no discovery server.

It changes asyncua's connections and sessions. Those classes use asyncua's internals, so its version is held.
"""

import asyncio
import hmac
import secrets
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.uaprocessor import UaProcessor
from asyncua.server.user_managers import UserManager

from plc_emulator.modbus.server import MAX_CONNECTIONS, ModbusServer, Write
from plc_emulator.opcua.address_space import add_units
from plc_emulator.opcua.gateway import Gateway, NoReply
from plc_emulator.opcua.security import APPLICATION_URI, Security
from plc_emulator.opcua.services import LinkState, RegisterServices, Sampler
from plc_emulator.opcua.variables import ServedUnit

_WITHOUT_ENCRYPTION = {  # by which a client learns the certificate
    ua.NodeId(ua.ObjectIds.GetEndpointsRequest_Encoding_DefaultBinary),
    ua.NodeId(ua.ObjectIds.FindServersRequest_Encoding_DefaultBinary),
    ua.NodeId(ua.ObjectIds.CloseSecureChannelRequest_Encoding_DefaultBinary),
}
_TOKEN_BYTES = 32

_SAMPLING_S = 0.05
_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


@dataclass(frozen=True)
class Backend:
    """What serves a session's requests, and who is told of a new subscription and of a bug."""

    services: RegisterServices
    on_subscribe: Callable[[], None]
    on_error: Callable[[Exception], None]


@dataclass
class Users(UserManager):
    """Admits everyone, or only the one user. Nobody may change the address space."""

    security: Security | None

    def get_user(
        self, iserver: InternalServer, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        """The user with these credentials, or None to reject them."""
        if security := self.security:
            is_right = hmac.compare_digest((password or "").encode(), security.password.encode())
            if not is_right or username != security.user:
                return None
        return User(role=UserRole.User)


class PlantServer(InternalServer):
    """Gives each client a session on the registers. Set `backend` before the first one connects."""

    backend: Backend

    def __init__(self, security: Security | None) -> None:
        super().__init__(Users(security))
        self.requires_encryption = security is not None

    def create_session(self, name: str, user: User | None = None, external: bool = False) -> InternalSession:
        """Open a session whose reads and writes go to the registers."""
        return _Session(self, name)

    def sever(self) -> None:
        """The next request of each open session to a device breaks its connection."""
        for session in self._external_sessions.values():
            assert isinstance(session, _Session)
            session.severed = True


class _Session(InternalSession):
    """One client's session, which passes Read, Write and subscriptions to the backend."""

    def __init__(self, server: PlantServer, name: str) -> None:
        super().__init__(server, server.aspace, server.subscription_service, name)
        self._backend = server.backend
        self.severed = False
        # Whoever knows this token can take the session up on another connection, and asyncua's own only counts up.
        self.auth_token = ua.NodeId(secrets.token_bytes(_TOKEN_BYTES), 0, ua.NodeIdType.ByteString)
        self.external = True
        server.register_external_session(self)

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        """Serve the service Read from the registers."""
        with self._reporting_bugs():
            return await self._backend.services.read(params.NodesToRead or [], self.severed)

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        """Serve the service Write on the registers."""
        with self._reporting_bugs():
            return await self._backend.services.write(params.NodesToWrite or [], self.severed)

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        """Begin to sample the nodes that the client subscribes to. Deadbands are ignored."""
        _drop_deadbands(params.ItemsToCreate or [])
        with self._reporting_bugs():
            wanted = (item.ItemToMonitor for item in params.ItemsToCreate or [])
            if await self._backend.services.sampler.watch(each.NodeId for each in wanted):
                self._backend.on_subscribe()
        return await super().create_monitored_items(params)

    async def modify_monitored_items(
        self, params: ua.ModifyMonitoredItemsParameters
    ) -> list[ua.MonitoredItemModifyResult]:
        """Change a subscription's items. Deadbands are ignored."""
        _drop_deadbands(params.ItemsToModify or [])
        return await super().modify_monitored_items(params)

    @contextmanager
    def _reporting_bugs(self) -> Iterator[None]:
        """asyncua would only log them, and the run would go on."""
        try:
            yield
        except NoReply:
            raise
        except Exception as error:
            self._backend.on_error(error)
            raise


def _drop_deadbands(items: Iterable[ua.MonitoredItemCreateRequest | ua.MonitoredItemModifyRequest]) -> None:
    """asyncua measures a deadband from the last sample, which hides a slow drift, and fails on a bad status."""
    for item in items:
        if isinstance(wanted := item.RequestedParameters.Filter, ua.DataChangeFilter):
            wanted.DeadbandType = ua.DeadbandType.None_


class _Processor(UaProcessor):
    """Handles one connection's messages. It enforces encryption, and drops the replies that a fault takes."""

    iserver: PlantServer

    async def _process_message(self, typeid: ua.NodeId, requesthdr: Any, seqhdr: Any, body: Any) -> bool:
        """Returns whether the connection stays open. asyncua would serve a plain channel that no endpoint offers."""
        is_encrypted = self._connection.security_policy.Mode == ua.MessageSecurityMode.SignAndEncrypt
        if self.iserver.requires_encryption and not is_encrypted and typeid not in _WITHOUT_ENCRYPTION:
            raise ServiceError(ua.StatusCodes.BadSecurityModeRejected)
        try:
            return bool(await super()._process_message(typeid, requesthdr, seqhdr, body))
        except NoReply as loss:
            if loss.hang_up and isinstance(self.session, _Session):
                self.session.severed = False  # for the connection on which the client takes the session up again
            return not loss.hang_up


class ClientConnection(OPCUAProtocol):
    """One client's connection."""

    processor: UaProcessor | None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Accept the client, with our processor in place of asyncua's."""
        super().connection_made(transport)
        if self.processor:
            self.processor = _Processor(self.iserver, self.transport, self.limits)
            self.processor.set_policies(self.policies)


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
