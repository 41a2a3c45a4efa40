"""Faults of the Modbus link. They spare the clock unit, which is the bench's own."""

from collections.abc import Callable

from bench.faults.base import Fault
from bench.faults.schedule import Schedule, Spell
from bench.scenario.schema import Duration, key
from plc_emulator.modbus.maps import CLOCK
from plc_emulator.modbus.server import Mishap

DELAY_MEANING = "Plant seconds on the wall clock; wall seconds in lock-step"


class ModbusDelay(Fault):
    """Requests take effect at once, and their replies come late."""

    KIND = "modbus_delay"
    delay_s: float = key(..., DELAY_MEANING, gt=0, le=600)


class Outage(Fault):
    @property
    def blocks(self) -> str:
        return "modbus"

    @property
    def mishap(self) -> Mishap:
        return Mishap(hang_up=True)


class ModbusNoReply(Outage):
    """Requests are lost. The connection stays open."""

    KIND = "modbus_no_reply"

    @property
    def mishap(self) -> Mishap:
        return Mishap()


class ModbusException(Outage):
    """Every request gets an exception, and has no effect."""

    KIND = "modbus_exception"
    code: int = key(6, "The exception; 6 is busy", ge=1, le=255)

    @property
    def mishap(self) -> Mishap:
        return Mishap(exception=self.code)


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


class ModbusFaults:
    def __init__(self, schedule: Schedule, sever: Callable[[], None], on_loss: Callable[[float], None]) -> None:
        """`sever` marks the open connections. For each lost request, `on_loss` gets the time when the outage ends."""
        self._schedule, self._on_loss, self._sever = schedule, on_loss, sever
        self._severed_by: Spell | None = None
        schedule.on_begin.append(self._begin)

    def _begin(self, spell: Spell) -> None:
        if isinstance(spell.fault, ModbusDisconnect):
            self._severed_by = spell
            self._sever()

    def mishap(self, unit_id: int, severed: bool) -> Mishap | None:
        if unit_id == CLOCK.unit_id:
            return None
        outages = self._schedule.feel(Outage)
        if severed and self._severed_by:
            self._severed_by.felt = True
        elif not outages:
            return None
        self._on_loss(max((spell.end_s for spell, _ in outages), default=0))
        return Mishap(hang_up=True) if severed else max((outage.mishap for _, outage in outages), key=_severity)

    def delay_s(self, unit_id: int) -> float:
        return 0.0 if unit_id == CLOCK.unit_id else sum(fault.delay_s for _, fault in self._schedule.feel(ModbusDelay))


def _severity(mishap: Mishap) -> tuple[bool, bool]:
    return mishap.hang_up, mishap.exception is None
