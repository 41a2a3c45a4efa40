"""What the active faults do to Modbus requests."""

from collections.abc import Callable

from bench.rig.clock import Clock
from bench.rig.faults.schedule import Schedule, ScheduledFault
from bench.scenario.faults.modbus import ModbusDelay, ModbusDisconnect, Outage
from plc_emulator.modbus.server import LinkFault
from plc_emulator.tables import CLOCK


class ModbusFaults:
    """Tells the server which requests to lose, refuse or delay. The clock unit is spared."""

    def __init__(self, schedule: Schedule, clock: Clock, sever: Callable[[], None]) -> None:
        """`sever` marks the open connections as broken. The `clock` is told of each lost request."""
        self._schedule = schedule
        self._clock = clock
        self.on_disconnect = [sever]
        self._severed_by: ScheduledFault | None = None
        schedule.on_begin.append(self._begin)

    def _begin(self, entry: ScheduledFault) -> None:
        if isinstance(entry.fault, ModbusDisconnect):
            self._severed_by = entry
            for sever in self.on_disconnect:
                sever()

    def link_fault(self, unit_id: int, severed: bool) -> LinkFault | None:
        """What happens to a request to that unit, or None if it gets through.

        `severed` says that its connection was open when a disconnect began.
        """
        if unit_id == CLOCK.unit_id:
            return None
        outages = self._schedule.meet(Outage)
        if severed and self._severed_by:
            self._severed_by.was_met = True
        elif not outages:
            return None
        self._clock.lose_request(max((entry.end_s for entry, _ in outages), default=0))
        return LinkFault(hang_up=True) if severed else max((outage.link_fault for _, outage in outages), key=_severity)

    def is_down(self, unit_id: int) -> bool:
        """Whether an outage is between that unit and its clients now. The outage then counts as met."""
        return unit_id != CLOCK.unit_id and bool(self._schedule.meet(Outage))

    def delay_s(self, unit_id: int) -> float:
        """The wall time by which the active delays hold back that unit's replies. Each then counts as met."""
        if unit_id == CLOCK.unit_id:
            return 0.0
        return self._clock.wall_s(sum(fault.delay_s for _, fault in self._schedule.meet(ModbusDelay)))


def _severity(link_fault: LinkFault) -> tuple[bool, bool]:
    return link_fault.hang_up, link_fault.exception is None
