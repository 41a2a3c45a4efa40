"""The fuel cell of the building and of `day-ahead`, on CAN."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from can_bus.client import CanClient, CanError, FuelCellState, LoadMode, Reading, send_with_retries
from mpc import cell_link


@dataclass
class CellDriver:
    """Reads and commands one fuel cell, and stops it in each period in which it does not answer."""

    bus: CanClient | None  # without one, the fuel cell is left alone
    mode: LoadMode = LoadMode.CURRENT
    cools: bool = False  # whether each command sets the cooling too
    reading: Reading | None = None
    _runs: bool = False
    _answered: bool = True

    def read(self) -> Reading | None:
        """Take a new `reading`, which is None if the fuel cell does not answer."""
        self.reading = None
        with suppress(CanError):
            self.reading = self.bus.read() if self.bus else None
        return self.reading

    @property
    def is_healthy(self) -> bool:
        """Whether it has answered, and has not tripped."""
        return bool(self.reading and not self.reading.trip)

    @property
    def allowed_a(self) -> float:
        """The current that it allows, which is zero unless it runs."""
        return self.reading.allowed_a if self.reading and self.reading.state is FuelCellState.RUNNING else 0.0

    def command(self, run: bool, setpoint: float, cooling_kw: float = 0.0) -> bool:
        """Send one period's command. Returns whether it is in force; if not, the fuel cell was told to stop."""
        if self.bus is None:
            return True
        self._answered = False
        if self.reading:
            with suppress(CanError):
                self._cool(self.bus, cooling_kw)
                cell_link.command(self.bus, run, setpoint, self.reading.lost_heartbeat, self.mode)
                self._answered = True
        if not self._answered:
            cell_link.make_safe(self.bus)
        self._runs = run and self._answered
        return self._answered

    def idle(self) -> None:
        """Draw nothing, but keep feeding the watchdogs."""
        if self.bus:
            with suppress(CanError):
                cell_link.command(self.bus, self._runs, 0)
                self._cool(self.bus, 0)

    def warnings(self) -> list[str]:
        """A warning if the last command got no answer."""
        return [] if self._answered else [cell_link.NO_ANSWER_WARNING]

    def _cool(self, bus: CanClient, cooling_kw: float) -> None:
        if self.cools:
            send_with_retries(partial(bus.set_cooling, cooling_kw))
