"""Faults of the Modbus link. They spare the clock unit, which is the bench's own."""

from bench.core.faults import Fault
from bench.core.keys import Duration, key
from bench.scenario.faults.sensors import SENSOR_KINDS
from plc_emulator.modbus.server import LinkFault

DELAY_MEANING = "Plant seconds on the wall clock; wall seconds in lock-step"


class ModbusDelay(Fault):
    """Requests take effect at once, and their replies come late."""

    KIND = "modbus_delay"
    delay_s: float = key(..., DELAY_MEANING, gt=0, le=600)


class Outage(Fault):
    """A fault during which no request takes effect."""

    @property
    def blocks(self) -> str:
        """The Modbus link."""
        return "modbus"

    @property
    def link_fault(self) -> LinkFault:
        """What the server does with a request meanwhile. By default it closes the connection."""
        return LinkFault(hang_up=True)


class ModbusNoReply(Outage):
    """Requests are lost. The connection stays open."""

    KIND = "modbus_no_reply"

    @property
    def link_fault(self) -> LinkFault:
        """The server does not answer."""
        return LinkFault()


class ModbusException(Outage):
    """Every request gets an exception, and has no effect."""

    KIND = "modbus_exception"
    code: int = key(6, "The exception; 6 is busy", ge=1, le=255)

    @property
    def link_fault(self) -> LinkFault:
        """The server answers with the exception."""
        return LinkFault(exception=self.code)


class ModbusDisconnect(Outage):
    """Connections break. A client finds out with its next request to the PLC, however late that comes."""

    KIND = "modbus_disconnect"
    duration: Duration = key(1, "How long new connections break too")


class PlcRestart(ModbusDisconnect):
    """A disconnect, and power drops at once. The PLC comes back off, with its log and written settings lost."""

    KIND = "plc_restart"
    CHANGES_PLANT = True
    duration: Duration = key(30, "How long it takes to come back")


MODBUS_KINDS = (ModbusDelay, ModbusNoReply, ModbusException, ModbusDisconnect, PlcRestart)
UNIT_KINDS = (*SENSOR_KINDS, *MODBUS_KINDS)  # of any Modbus unit that has sensors
