"""The checks on how a controller behaves on the wire, whatever the plant."""

import math
from collections.abc import Mapping, Sequence

from bench.core.checks import Check, CheckResult
from bench.core.device import ANY_REQUEST, Setpoint
from bench.core.durations import format_duration

_LATE_SHARE = 0.1
_JITTER_WALL_S = 0.25
COMMAND_CHECKS = ("deadline_met", "commands_accepted")


class CommandChecks:
    """Commands must come once a control period. The wall clock allows for jitter; lock-step has none."""

    def __init__(
        self,
        setpoints: Sequence[Setpoint],
        period_s: int,
        speed: float | None,
        from_start: bool,
        can_timeouts_s: Mapping[str, float] | None = None,
    ) -> None:
        """With `from_start` the first command is due within a period, and otherwise within half of the run.

        The CAN commands in `can_timeouts_s` must come too, and from then on with no longer gap in wall time.
        """
        self._period_s = period_s
        self._lockstep = speed is None
        usual_s = math.ceil(_LATE_SHARE * period_s)
        slack_s = 0 if speed is None else min(max(usual_s, math.ceil(_JITTER_WALL_S * speed)), period_s)
        self.notes = []
        if slack_s > usual_s:
            self.notes.append(f"At this --speed, commands could be {slack_s} s late. Judge timing at a lower one.")
        self._allowed_s = period_s + slack_s
        rule = f"A command comes at least every {self._allowed_s} s"
        self._last_s: dict[Setpoint, int | None] = dict.fromkeys(setpoints, 0 if from_start else None)
        self._several = len(setpoints) > 1
        unseen = None if self._last_s else "the controller's commands do not pass through the bench"
        hidden = dict.fromkeys(COMMAND_CHECKS, unseen) if unseen else None
        if self._lockstep:
            rule += f", and takes at most {period_s} s of wall time"
        self._cyclic_allowed_s: dict[Setpoint, int] = {}
        for name, timeout_s in (can_timeouts_s or {}).items():
            allowed_s = math.ceil(min(timeout_s * (speed or 1), self._allowed_s))
            self._cyclic_allowed_s[None, name] = allowed_s
            self._last_s[None, name] = 0 if from_start else None
            rule += f"; {name} every {allowed_s} s"
        self._deadline = Check("deadline_met", rule, "s", hidden)
        self._accepted = Check("commands_accepted", "The plant refuses no command", "", hidden)
        self._silent = set(self._last_s)
        self._from_start = from_start
        self._first_s: int | None = None  # by when every required setpoint had been written

    def commanded(self, time_s: int, setpoint: Setpoint, cyclic: bool = False) -> None:
        """A `cyclic` command need never come, but once it has, it is due each period."""
        if cyclic:
            self._last_s.setdefault(setpoint, None)
        if setpoint in self._last_s:
            self._check_gap(time_s, setpoint)
            self._last_s[setpoint] = time_s
        if setpoint in self._silent:
            self._silent.remove(setpoint)
            self._first_s = time_s

    def polled(self, time_s: int, unit_id: int) -> None:
        """A request has come for a device that needs no write. It shows that the controller still attends to it."""
        self._accepted.observe()
        self.commanded(time_s, (unit_id, ANY_REQUEST))

    def excuse(self, time_s: int, bus: str) -> None:
        """A fault keeps commands off this bus now, so their time starts anew.

        While Modbus is out, CAN commands are excused too, since a controller spends time on each lost request.
        """
        for setpoint, last_s in self._last_s.items():
            if last_s is not None and (bus == "modbus" or setpoint[0] is None):
                if time_s - last_s > self._allowed_gap_s(setpoint):
                    self._check_gap(time_s, setpoint)
                self._last_s[setpoint] = time_s

    def is_due(self, time_s: int) -> bool:
        """Whether a control period has passed since some command, and the next one can still come in time."""
        gaps_s = (time_s - last_s for last_s in self._last_s.values() if last_s is not None)
        return any(self._period_s <= gap_s <= self._allowed_s for gap_s in gaps_s)

    def wrote(self, time_s: int, refusal: str | None) -> None:
        self._accepted.observe()
        if refusal:
            self._accepted.violate(time_s, refusal)

    def solved(self, time_s: int, wall_s: float) -> None:
        """On the wall clock the plant does not wait, so a slow solve shows as a late command."""
        if self._lockstep:
            self._deadline.observe(self._period_s - wall_s)
            if wall_s > self._period_s:
                self._deadline.violate(time_s, f"a step took {wall_s:.2f} s, and the period is {self._period_s} s")

    def results(self) -> list[CheckResult]:
        return [self._deadline.result(), self._accepted.result()]

    def finish(self, time_s: int) -> list[CheckResult]:
        if self._silent:
            first = next(setpoint for setpoint in self._last_s if setpoint in self._silent)
            deed = {ANY_REQUEST: "sent a request", "heartbeat": "gave a heartbeat"}.get(first[1], "wrote a setpoint")
            self._deadline.violate(0, f"the controller never {deed}{self._about(first)}", time_s)
        elif self._first_s and not self._from_start:
            came = f"first command came at {format_duration(self._first_s)}"
            self.notes.append(f"The {came}; deadlines count from there.")
            if self._first_s > time_s / 2:
                self._deadline.violate(0, f"the {came}, with less than half of the run left", self._first_s)
        for setpoint in self._last_s:
            self._check_gap(time_s, setpoint)
        return self.results()

    def _about(self, setpoint: Setpoint) -> str:
        """Which one it is, where a message would leave that open."""
        unit_id, name = setpoint
        if unit_id is None:
            return f" ({name})" if "." in name or setpoint in self._cyclic_allowed_s else ""
        return f" (unit {unit_id})" if self._several else ""

    def _allowed_gap_s(self, setpoint: Setpoint) -> int:
        if setpoint in self._silent:
            return self._allowed_s
        return self._cyclic_allowed_s.get(setpoint, self._allowed_s)

    def _check_gap(self, time_s: int, setpoint: Setpoint) -> None:
        last_s = self._last_s[setpoint]
        gap_s = 0 if last_s is None else time_s - last_s
        margin_s = self._allowed_gap_s(setpoint) - gap_s
        self._deadline.observe(None if self._lockstep and margin_s >= 0 else margin_s)
        if margin_s < 0:
            self._deadline.violate(
                time_s + margin_s, f"no command for {format_duration(gap_s)}{self._about(setpoint)}", time_s
            )
