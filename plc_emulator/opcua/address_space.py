"""The nodes of the server: `Objects/DEVICE/REGISTER`, with data types and engineering units."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from asyncua import Server, ua

from plc_emulator.modbus.refusals import ExceptionCode
from plc_emulator.modbus.registers import Unit
from plc_emulator.opcua.variables import ServedUnit, Value, Variable

NAMESPACE = "urn:h2bench:plant"
_UNECE_NAMESPACE = "http://www.opcfoundation.org/UA/units/un/cefact"
_NO_UNIT_ID = -1
_UNECE_CODES = {
    "kW": "KWT",
    "kWh": "KWH",
    "A": "AMP",
    "Ah": "AMH",
    "V": "VLT",
    "°C": "CEL",
    "bar": "BAR",
    "s": "SEC",
    "%": "P1",
    "W/m²": "D54",
}
_STATUS_OF_EXCEPTION: dict[int, int] = {
    ExceptionCode.ILLEGAL_FUNCTION: ua.StatusCodes.BadNotSupported,
    ExceptionCode.ILLEGAL_ADDRESS: ua.StatusCodes.BadNotSupported,
    ExceptionCode.ILLEGAL_VALUE: ua.StatusCodes.BadOutOfRange,
    ExceptionCode.NO_SUCH_UNIT: ua.StatusCodes.BadNoCommunication,
    6: ua.StatusCodes.BadResourceUnavailable,  # busy
}


@dataclass(frozen=True, eq=False)
class RegisterNode:
    """A variable in the address space, with the unit that is behind it."""

    node_id: ua.NodeId
    unit: Unit
    variable: Variable

    @property
    def variant_type(self) -> ua.VariantType:
        """The type of its value."""
        return ua.VariantType[self.variable.data_type]

    @property
    def is_writable(self) -> bool:
        """Whether a client may write it, which only holds for single numbers and bits."""
        return self.variable.tag.writable and self.variable.tag.count == 1

    def good(self, value: Value) -> ua.DataValue:
        """That value with a good status, and the present time as its timestamps."""
        now = datetime.now(UTC)
        return ua.DataValue(ua.Variant(value, self.variant_type), SourceTimestamp=now, ServerTimestamp=now)


def bad(status: int) -> ua.DataValue:
    """No value, for that reason."""
    return ua.DataValue(StatusCode=ua.StatusCode(status), ServerTimestamp=datetime.now(UTC))


def status_of(exception_code: int) -> int:
    """The status code that stands for a Modbus exception."""
    return _STATUS_OF_EXCEPTION.get(exception_code, ua.StatusCodes.BadDeviceFailure)


async def add_units(server: Server, units: Iterable[ServedUnit]) -> dict[ua.NodeId, RegisterNode]:
    """Add a node for each unit and each of its registers.

    Each node's id is its path with dots, such as `ns=2;s=clock.time_s`.
    """
    namespace = await server.register_namespace(NAMESPACE)
    nodes = {}
    for served in units:
        device_id = ua.NodeId(served.name, namespace)
        await server.nodes.objects.add_object(device_id, ua.QualifiedName(served.name, namespace))
        for variable in served.variables:
            node = RegisterNode(ua.NodeId(f"{served.name}.{variable.tag.name}", namespace), served.unit, variable)
            items = [_variable_item(node, device_id)]
            if variable.unit:
                items.append(_unit_item(node))
            for result in await server.iserver.isession.add_nodes(items):
                result.StatusCode.check()
            await server.write_attribute_value(node.node_id, bad(ua.StatusCodes.BadWaitingForInitialData))
            nodes[node.node_id] = node
    return nodes


def _variable_item(node: RegisterNode, device_id: ua.NodeId) -> ua.AddNodesItem:
    variable = node.variable
    access = variable.tag.readable << ua.AccessLevel.CurrentRead | node.is_writable << ua.AccessLevel.CurrentWrite
    attributes = ua.VariableAttributes(
        DisplayName=ua.LocalizedText(variable.tag.name),
        Description=ua.LocalizedText(variable.tag.description.replace("`", "")),
        DataType=ua.NodeId(node.variant_type.value),
        ValueRank=ua.ValueRank.OneDimension if variable.is_array else ua.ValueRank.Scalar,
        ArrayDimensions=[0] if variable.is_array else None,
        AccessLevel=access,
        UserAccessLevel=access,
    )
    return ua.AddNodesItem(
        ParentNodeId=device_id,
        ReferenceTypeId=ua.NodeId(ua.ObjectIds.HasComponent),
        RequestedNewNodeId=node.node_id,
        BrowseName=ua.QualifiedName(variable.tag.name, device_id.NamespaceIndex),
        NodeClass=ua.NodeClass.Variable,
        NodeAttributes=attributes,
        TypeDefinition=ua.NodeId(ua.ObjectIds.AnalogUnitType if variable.unit else ua.ObjectIds.BaseDataVariableType),
    )


def _unit_item(node: RegisterNode) -> ua.AddNodesItem:
    """The property `EngineeringUnits`. A unit's id is its UNECE code, with one byte for each character."""
    symbol = node.variable.unit
    code = _UNECE_CODES.get(symbol)
    information = ua.EUInformation(
        NamespaceUri=_UNECE_NAMESPACE,
        UnitId=int.from_bytes(code.encode("ascii")) if code else _NO_UNIT_ID,
        DisplayName=ua.LocalizedText(symbol),
        Description=ua.LocalizedText(symbol),
    )
    attributes = ua.VariableAttributes(
        DisplayName=ua.LocalizedText("EngineeringUnits"),
        Value=ua.Variant(information),
        DataType=ua.NodeId(ua.ObjectIds.EUInformation),
        ValueRank=ua.ValueRank.Scalar,
        ArrayDimensions=None,
        AccessLevel=ua.AccessLevel.CurrentRead.mask,
        UserAccessLevel=ua.AccessLevel.CurrentRead.mask,
    )
    return ua.AddNodesItem(
        ParentNodeId=node.node_id,
        ReferenceTypeId=ua.NodeId(ua.ObjectIds.HasProperty),
        RequestedNewNodeId=ua.NodeId(f"{node.node_id.Identifier}.EngineeringUnits", node.node_id.NamespaceIndex),
        BrowseName=ua.QualifiedName("EngineeringUnits"),
        NodeClass=ua.NodeClass.Variable,
        NodeAttributes=attributes,
        TypeDefinition=ua.NodeId(ua.ObjectIds.PropertyType),
    )
