"""Where asyncua's connections and sessions are changed. These classes use its internals, so its version is held."""

import asyncio
import hmac
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.uaprocessor import UaProcessor
from asyncua.server.user_managers import UserManager

from plc_emulator.opcua.gateway import NoReply
from plc_emulator.opcua.security import Security
from plc_emulator.opcua.services import RegisterServices

_WITHOUT_ENCRYPTION = {  # by which a client learns the certificate
    ua.NodeId(ua.ObjectIds.GetEndpointsRequest_Encoding_DefaultBinary),
    ua.NodeId(ua.ObjectIds.FindServersRequest_Encoding_DefaultBinary),
    ua.NodeId(ua.ObjectIds.CloseSecureChannelRequest_Encoding_DefaultBinary),
}
_TOKEN_BYTES = 32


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
