"""The controllers that play values as they are, with no projection."""

from bisect import bisect_right
from collections.abc import Sequence

from mpc.briefing import Briefing
from mpc.loop import Controller, Wire
from plc_emulator.client import Command, State, electrolyzer_client


class OpenLoop(Controller):
    """Plays rows of a time and the electrolyzer's power, each held until the next, and repeated in every period."""

    def __init__(self, briefing: Briefing, wire: Wire, profile: Sequence[Sequence[float]]) -> None:
        super().__init__(briefing)
        self._plc = electrolyzer_client(wire.plc, briefing.whole)
        self._times_s = [int(row[0]) for row in profile]
        self._values = [0.0, *(row[1] for row in profile)]

    def observe(self) -> int:
        measured = self._plc.read()
        if measured.state is State.OFF:
            self._plc.send(Command.START)
        return measured.time_s

    def command(self, time_s: int) -> None:
        self.play(self._values[bisect_right(self._times_s, time_s)])

    def play(self, value: float) -> None:
        """Send one value."""
        self._plc.set_power(value)

    def make_safe(self) -> None:
        self._plc.set_power(0)

    def next_s(self, time_s: int) -> int:
        return min([super().next_s(time_s), *self._times_s[bisect_right(self._times_s, time_s) :][:1]])
