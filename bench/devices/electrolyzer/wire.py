"""The connection to a real electrolyzer, over the protocol that its keys name."""

from bench.core.opcua import password_in, require_asyncua
from bench.core.secrets import OPCUA_DEVICE_PASSWORD_VARIABLE
from bench.scenario.equipment import ExternalModbusDevice
from plc_emulator.connection import Connection
from plc_emulator.point_client import RegisterConnection
from plc_emulator.profile import names
from plc_emulator.profile.interface import Interface


def device_connection(real: ExternalModbusDevice, interface: Interface, table: str) -> RegisterConnection:
    """It connects at its first request. `table` is the dotted key of `real`. Raises BadInput or ValueError."""
    if real.opcua is None:
        return Connection(real.modbus, real.timeout_s)
    require_asyncua(f"{table}.opcua")
    from plc_emulator.opcua.connection import OpcUaConnection
    from plc_emulator.opcua.security import Identity, Security, load_certificate

    used = (name for name in interface.registers if name in interface.polled or name in names.WRITABLE)
    if lacking := [name for name in used if interface.registers[name].node is None]:
        raise ValueError(f"over OPC UA, these registers need a node: {', '.join(lacking)}")
    if real.opcua_user is None:
        return OpcUaConnection(real.opcua_url, interface, real.timeout_s)
    assert real.opcua_device_certificate
    password = password_in(OPCUA_DEVICE_PASSWORD_VARIABLE, f"{table}.opcua_user")
    identity = Identity.load(real.opcua_certificate) if real.opcua_certificate else Identity.generate()
    security = Security(real.opcua_user, password, identity)
    trusted = load_certificate(real.opcua_device_certificate)
    return OpcUaConnection(real.opcua_url, interface, real.timeout_s, security, trusted)
