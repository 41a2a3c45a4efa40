"""An electrolyzer's checks and events, declared over its signals."""

import math
from typing import Any

import numpy as np

from bench.core.events import Event
from bench.core.judge import Judge, Seconds, rises
from bench.core.labels import CheckLabel
from bench.devices.shared_checks import declare_gas_purity, declare_watchdog_events
from plc_emulator.logic.states import State
from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.physics.stacks import rated_kw

_OVERLOAD = CheckLabel.upper_limit(
    "No overload cutoff",
    "Add up each stack's current above its nominal current, and return to nominal power before that "
    "counter reaches the limit. Allow for the ramp down, and for a counter that is not zero at the "
    "start.",
)
_TEMPERATURE = CheckLabel.upper_limit(
    "Stack temperature",
    "Lower the power as the hottest stack nears the limit. Do not rely on the cooling, or on a single sensor.",
)
_ALARMS = CheckLabel(
    "No PLC alarm",
    "For a watchdog alarm, write the setpoint in every control period, even if it has not changed. "
    "For a trip, lower the power before the stacks overheat.",
)


def declare_checks(judge: Judge, parameters: ElectrolyzerParameters, limit_c: float) -> None:
    """On the overload, the temperature, the PLC's alarms and the gas."""
    _declare_overload(judge, parameters)
    judge.limit(
        "temperature_limit",
        _TEMPERATURE,
        f"No stack is above {limit_c:g} °C",
        "°C",
        lambda s: limit_c - s.highest_temperature_c,
        lambda s: f"stack {np.nanargmax(s.temperature_c) + 1} was above {limit_c:g} °C",
    )
    judge.check(
        "no_plc_alarm",
        _ALARMS,
        "The PLC raises no watchdog alarm and no fault",
        (lambda s: s.plc_state == State.FAULT.value, "the PLC tripped on overtemperature"),
        (lambda s: s.watchdog_alarm > 0, "the watchdog ran out, and the PLC zeroed the setpoint"),
    )
    declare_gas_purity(judge, parameters.gas.limit_percent)


def _declare_overload(judge: Judge, parameters: ElectrolyzerParameters) -> None:
    """A cutoff from before the run is the controller's fault only if it commands overload meanwhile."""
    limit_ah = parameters.overload.limit_ah

    def is_cut_back(s: Seconds) -> Any:
        return (s.cutoffs_so_far > s.before.cutoffs_so_far) | (s.cutoff > 0).any(axis=0) & (s.cutoffs_so_far > 0)

    def is_commanded_against_cutoff(s: Seconds) -> Any:
        held = (s.cutoff > 0).any(axis=0) & (s.cutoffs_so_far == 0)
        for index in held.nonzero()[0]:
            held[index] = s.power_cmd_kw[index] > parameters.stacks * rated_kw(
                parameters, s.highest_temperature_c[index]
            )
        return held

    check = judge.check(
        "no_overload_cutoff",
        _OVERLOAD,
        f"No stack's counter reaches {limit_ah:g} Ah",
        (is_cut_back, lambda s: f"stack {s.tripped.argmax() + 1} reached {limit_ah:g} Ah and was cut back"),
        (is_commanded_against_cutoff, "overload was commanded while a stack was cut back"),
        margin=lambda s: limit_ah - s.highest_overload_ah,
        unit="Ah",
    )
    if not parameters.overload.enabled:  # then there is no such check, unless a real device reports a cutoff
        judge.ruling("no_overload_cutoff", _OVERLOAD, lambda: check.result() if check.violated else None)


def declare_events(judge: Judge) -> None:
    """Each change of the PLC's state, the pump, the watchdog, the tank's interlock and the cutoffs."""
    judge.changes("state", "plc_state", lambda state: f"the PLC is in state {State(state).name.lower()}")
    judge.changes("cooling", "cooling_on", lambda is_on: f"the cooling pump {'starts' if is_on else 'stops'}")
    declare_watchdog_events(judge)
    judge.event("tank", rises("tank_blocked"), "a full tank stops production")

    def note_cutoffs(s: Seconds) -> None:
        for stack, index in np.argwhere(s.tripped).tolist():
            counter_ah = s.overload_ah[stack, index]
            counted = "" if math.isnan(counter_ah) else f" at {counter_ah:.2f} Ah"
            judge.events.append(Event(s.first_s + index, "cutoff", f"stack {stack + 1} is cut back{counted}"))
        for stack, index in np.argwhere(s.cutoff < s.before.cutoff).tolist():
            judge.events.append(Event(s.first_s + index, "cutoff", f"stack {stack + 1} is released"))

    judge.watchers.append(note_cutoffs)
