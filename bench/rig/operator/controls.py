"""The operator's actions on a running plant. Each is checked, carried out and recorded."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.core.durations import format_duration
from bench.core.errors import BadInput
from bench.core.faults import Fault
from bench.core.keys import Conflict, require_plain_name, sentence, with_value
from bench.core.recording.format import OPERATOR_ACTIONS
from bench.plants.saving import scenario_text
from bench.rig.clock import Clock
from bench.rig.faults.schedule import ScheduledFault
from bench.rig.folder import numbered
from bench.rig.forecast_updates import publish_forecasts
from bench.rig.operator.fault_forms import fault_table
from bench.rig.rig import Rig
from bench.rig.speed import parse_speed_factor
from bench.scenario.faults.forecasts import ForecastError

_MOST_ACTIONS_IN_NOTE = 8


class Controls:
    """Acts on the rig, on the bench's event loop. An action that is refused raises BadInput, and changes nothing.

    A fault is put on the run's schedule for the start of a later second, which is where a scenario's faults begin
    and end. The rig therefore cannot tell the two apart, and excuses the same for both.
    """

    def __init__(self, rig: Rig, clock: Clock, folder: Path) -> None:
        self._rig = rig
        self._clock = clock
        self._folder = folder
        self._has_changed_forecasts = False
        self.actions: list[dict[str, Any]] = []  # each with its `time_s` and `text`

    def state(self) -> dict[str, Any]:
        """What the panel shows."""
        wall_clock = self._clock.wall_clock
        return {
            "time": format_duration(self._rig.time_s),
            "time_s": self._rig.time_s,
            "end": format_duration(self._rig.end_s),
            "speed": wall_clock and wall_clock.chosen_speed,
            "paused": bool(wall_clock and wall_clock.paused),
            "waits_for_command": self._clock.overrides_operator,
            "no_pause": self._why_no_pause(),
            "no_speed": self._why_no_speed(),
            "faults": [self._fault_state(entry) for entry in self._rig.injection.schedule.entries],
        }

    def pause(self, paused: bool) -> None:
        """Stop plant time, or let it go on. The wires keep answering."""
        if reason := self._why_no_pause():
            raise BadInput(reason)
        wall_clock = self._clock.wall_clock
        assert wall_clock
        if paused != wall_clock.paused:
            wall_clock.paused = paused
            self._record("paused the plant" if paused else "resumed the plant")

    def set_speed(self, text: str) -> None:
        """Change the factor on the wall clock."""
        if reason := self._why_no_speed():
            raise BadInput(reason)
        wall_clock = self._clock.wall_clock
        assert wall_clock
        speed = parse_speed_factor(text)
        if speed != wall_clock.chosen_speed:
            wall_clock.chosen_speed = speed
            self._record(f"set the speed to {speed:g}")

    def start_fault(self, kind: str, texts: Mapping[str, str], name: str = "") -> None:
        """Start a fault with the next second, or at its `at`. `texts` are its keys, as the operator typed them."""
        experiment = self._rig.experiment
        next_s = self._rig.time_s + 1
        table = {"at": format_duration(next_s)} | fault_table(kind, texts, experiment.plant.faults)
        try:
            fault = experiment.plant.parse_fault(table, experiment.scenario)
            name = self._free_name(name.strip(), kind)
        except Conflict as conflict:
            blamed = "".join(f"{key}: " for key in conflict.keys[-1:])
            raise BadInput(blamed + sentence(conflict)) from None
        if fault.at < next_s:
            raise BadInput(f"at: the plant is at {format_duration(next_s - 1)}. Give a later time, or leave it empty.")
        self._rig.injection.add({name: fault})
        self._follow_schedule(fault)
        later = f" for {format_duration(fault.at)}" if fault.at > next_s else ""
        self._record(f"{'scheduled' if later else 'started'} the fault {name}{later}")

    def end_fault(self, name: str) -> None:
        """End a fault with the next second, whoever started it. One that has not begun is cancelled."""
        entry = next((entry for entry in self._rig.injection.schedule.entries if entry.name == name), None)
        if entry is None:
            raise BadInput(f"There is no fault named {name!r}.")
        next_s = self._rig.time_s + 1
        if entry.begun and entry.end_s <= next_s:
            raise BadInput(f"The fault {name} is over at {format_duration(entry.end_s)} already.")
        self._rig.injection.clear(name, next_s)
        self._follow_schedule(entry.fault)
        self._record(f"{'ended' if entry.begun else 'cancelled'} the fault {name}")

    def scenario_text(self) -> str:
        """The run as a scenario file, with its faults as they now stand. The actions are comments at its top."""
        scenario = self._rig.experiment.scenario
        comments = "".join(f"# At {_told(action, 'the operator ')}.\n" for action in tuple(self.actions))
        return comments + scenario_text(scenario, {})

    def notes(self) -> list[str]:
        """For the verdict. There are none if the operator only watched."""
        if not self.actions:
            return []
        told = [f"at {_told(action)}" for action in self.actions[:_MOST_ACTIONS_IN_NOTE]]
        if (more := len(self.actions) - len(told)) > 0:
            told.append(f"and {more} more, which are in the recording's events")
        notes = [f"An operator acted in this run: {'; '.join(told)}."]
        if self._clock.paced_without_clock_unit:
            notes.append(
                "The operator paused the plant or changed its speed, and the controller did not use the clock unit. "
                "If it keeps time by a timer of its own, judge deadline_met in a run at one speed."
            )
        if self._has_changed_forecasts:
            notes.append(
                "The operator changed the forecasts. A controller that read the briefing only at its start did not "
                "see that. The saved scenario has the changed forecasts from its start."
            )
        return notes

    def _why_no_pause(self) -> str | None:
        if self._clock.wall_clock is None:
            return "In lock-step the controller moves the clock. To pause or change the speed, serve with --speed 1."
        return None

    def _why_no_speed(self) -> str | None:
        can = self._rig.plant.can
        if can and can.report:
            return "The cycles and time-outs of your DBC are set for the --speed at which the run began."
        return self._why_no_pause()

    def _free_name(self, wanted: str, kind: str) -> str:
        """Raises Conflict."""
        taken = {entry.name for entry in self._rig.injection.schedule.entries}
        if not wanted:
            return next(name for name in numbered(kind, "_") if name not in taken)
        require_plain_name(wanted)
        if wanted in taken:
            raise Conflict(f"another fault is named {wanted}. Choose another, or leave it empty", "name")
        return wanted

    def _fault_state(self, entry: ScheduledFault) -> dict[str, Any]:
        record = entry.record()
        is_over = entry.begun and entry.end_s <= self._rig.time_s
        return {
            "name": entry.name,
            "text": record["text"],
            "start": format_duration(record["start_s"]),
            "end": None if record["end_s"] is None else format_duration(record["end_s"]),
            "state": "over" if is_over else "active" if entry.begun else "scheduled",
            "can_end": not entry.begun or entry.end_s > self._rig.time_s + 1,
        }

    def _follow_schedule(self, changed: Fault) -> None:
        """Give the rig's scenario the faults that are now scheduled, and the controller any new forecasts."""
        rig = self._rig
        scenario = with_value(rig.experiment.scenario, "faults", rig.injection.schedule.tables())
        rig.experiment = replace(rig.experiment, scenario=scenario)
        if isinstance(changed, ForecastError):
            self._has_changed_forecasts = True
            rig.forecast_updates = publish_forecasts(rig.experiment, self._folder, self._clock.speed, rig.time_s)

    def _record(self, text: str) -> None:
        recorder = self._rig.recorder
        self.actions.append({"time_s": self._rig.time_s, "text": text})
        recorder.add_event(self._rig.time_s, "operator", f"the operator {text}")
        recorder.describe(**{OPERATOR_ACTIONS: self.actions})


def _told(action: Mapping[str, Any], who: str = "") -> str:
    return f"{format_duration(action['time_s'])}, {who}{action['text']}"
