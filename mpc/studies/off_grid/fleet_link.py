"""The Modbus side of a fleet of electrolyzers."""

import numpy as np

from mpc.arrays import Floats
from mpc.studies.off_grid.loop import floor_kw
from plc_emulator.client import BusMeasurement, OffGridClient, UnitState

_NOISE_KW = 2e-3


class FleetLink:
    """Keeps a copy of the units' setpoints and states, so that a large fleet needs few requests."""

    def __init__(self, count: int, start_up_s: int) -> None:
        self.sent_kw = np.zeros(count)
        self.lost = np.zeros(count, dtype=bool)
        self.waits_s = np.full(count, start_up_s)  # before each would draw power
        self.since_s = np.zeros(count)  # when each was last started or stopped
        self._start_up_s = start_up_s
        self._in_sync = False
        self._time_s = 0

    def refresh(self, plc: OffGridClient, now: BusMeasurement) -> None:
        """Read every unit, unless the bus's load confirms the copy and no unit is starting or lost."""
        self._time_s = now.time_s
        starting = (self.sent_kw > 0) & (self.waits_s > 0)
        if self._in_sync and abs(self.sent_kw.sum() - now.load_kw) < _NOISE_KW and not (starting | self.lost).any():
            return
        for n in range(len(self.sent_kw)):
            unit = plc.read_unit(n + 1)
            self._record_setpoint(n, unit.setpoint_kw)
            self.lost[n] = unit.state is UnitState.LOST
            self.waits_s[n] = unit.waits_s
        self._in_sync = True

    def send(self, plc: OffGridClient, powers_kw: Floats) -> None:
        """Write the setpoints that have changed. Those that fall go first, so that the sum never overshoots."""
        self._in_sync = False
        for n in np.argsort(powers_kw - self.sent_kw, kind="stable").tolist():
            if (power_kw := floor_kw(powers_kw[n])) != self.sent_kw[n]:
                plc.set_unit(n + 1, power_kw)
                self._record_setpoint(n, power_kw)
        self._in_sync = True

    def _record_setpoint(self, n: int, power_kw: float) -> None:
        if bool(power_kw) != bool(self.sent_kw[n]):
            self.since_s[n] = self._time_s
            self.waits_s[n] = self._start_up_s
        self.sent_kw[n] = power_kw
