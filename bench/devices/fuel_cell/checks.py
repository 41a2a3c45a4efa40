"""The fuel cell's checks and events. A step gathers what each tick shows, and the judge rules on each second."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from bench.core.compiled import steps
from bench.core.compiled_device import Probes
from bench.core.events import Event
from bench.core.judge import Judge, Seconds
from bench.core.labels import CheckLabel
from bench.devices.fuel_cell.keys import FuelCellSetup
from bench.devices.fuel_cell.sample import NOISE_A, CellSample
from can_bus.frames import FuelCellState, Trip, is_in_use
from can_bus.parameters import TICKS_PER_S

_DAY_S = 86400
_ROUNDING_A = 1e-9
# Signals of real devices come in separate frames and polls, so they disagree for a moment at each change.
_SKEW_S = 0.5
_SKEW_A = 0.2
_PURGE_SHARE = 0.9

_OVERDRAW = CheckLabel.upper_limit(
    "Fuel cell current",
    "Read the allowed current in every period, and keep the load's setpoint below it. Draw nothing "
    "until the fuel cell reports that it runs.",
)
_TRIPS = CheckLabel(
    "No fuel cell trip",
    "Send the commands to the fuel cell and the load in every period. Stay below the allowed current,"
    " and stop before the tank is empty.",
)
_PURGE = CheckLabel(
    "Purge after each use",
    "Take the load off, request a stop, and wait until the purge has ended before the next start.",
)
_STARTS = CheckLabel.upper_limit(
    "Fuel cell starts in a day",
    "Count the starts of the last 24 h, and keep the fuel cell running through short gaps.",
)
_TEMPERATURE = CheckLabel.upper_limit(
    "Fuel cell temperature", "Lower the current, or command more cooling, as the fuel cell nears the limit."
)


@dataclass
class Findings:
    """What the ticks of one second have shown. Of each kind of violation, it keeps the first."""

    margin_a: float = math.nan  # the least distance to the allowed current, while a current flowed
    overdrawn_a: float = math.nan  # the current that was too high
    excess_a: float = math.nan  # and by how much
    trip: float = math.nan
    load_opened: bool = False  # by its watchdog
    unannounced: bool = False  # a current flowed while it was not in use
    short_purge_s: float = math.nan
    starts: int = 0
    changes: int = 0  # of the state. The two lists have each new state, and the trip at that moment
    new_states: Annotated[list[float], TICKS_PER_S] = field(default_factory=lambda: [0.0] * TICKS_PER_S)
    new_trips: Annotated[list[float], TICKS_PER_S] = field(default_factory=lambda: [0.0] * TICKS_PER_S)


@dataclass
class Watch:
    """The tolerances of the checks, and what they remember from tick to tick. `new_watch` makes one."""

    ticks_per_s: int
    tolerated_a: float  # above the allowed current
    tolerated_ticks: float  # for which the current may be higher than that
    least_purge_ticks: float
    found: Findings = field(default_factory=Findings)
    ticks: int = 0
    state: float = FuelCellState.OFF  # at the last tick
    overdrawn_ticks: int = 0
    unannounced_ticks: int = 0
    purged_ticks: float = math.nan  # NaN unless a purge is owed


def new_watch(setup: FuelCellSetup, is_real: bool) -> Watch:
    """Only a real fuel cell has tolerances."""
    ticks_per_s = setup.can.steps_per_s
    purge_ticks = setup.cell.purge_s * ticks_per_s
    if is_real:
        return Watch(ticks_per_s, _SKEW_A, _SKEW_S * ticks_per_s, _PURGE_SHARE * purge_ticks)
    return Watch(ticks_per_s, _ROUNDING_A, 0, purge_ticks)


def watch_tick(watch: Watch, sample: CellSample) -> None:
    """Add what this tick shows to the findings of its second."""
    found = watch.found
    if watch.ticks % watch.ticks_per_s == 0:
        _clear(found)
    watch.ticks += 1
    _watch_current(watch, sample)
    _watch_purge(watch, sample)
    if math.isnan(found.trip) and (abs(sample.trip) > 0 or sample.state == FuelCellState.FAULT.value):
        found.trip = 0.0 if math.isnan(sample.trip) else sample.trip
    if abs(sample.load_watchdog_alarm) > 0:
        found.load_opened = True
    if sample.state != watch.state and not math.isnan(sample.state):
        found.new_states[found.changes] = sample.state
        found.new_trips[found.changes] = sample.trip
        found.changes += 1
    watch.state = sample.state


def probes_of(found: Findings) -> Probes:
    """The findings in a record, as the declarations below name them."""
    lists = {
        name: [steps.field(found, name, index) for index in range(TICKS_PER_S)] for name in ("new_states", "new_trips")
    }
    return {**steps.fields(found, *(name for name in vars(Findings()) if name not in lists)), **lists}


def declare_checks(judge: Judge, setup: FuelCellSetup, is_real: bool) -> None:
    """On the current, the trips and the purge, and on the temperature and the starts if those are limited."""
    if (limit_c := setup.limit_c) is not None:
        judge.limit(
            "fc_temperature_limit",
            _TEMPERATURE,
            f"The fuel cell is not above {limit_c:g} °C",
            "°C",
            lambda s: limit_c - s.fc_temperature_c,
            f"the fuel cell was above {limit_c:g} °C",
        )
    judge.check(
        "no_overdraw",
        _OVERDRAW,
        "The load draws no more than the allowed current",
        (
            lambda s: ~np.isnan(s.overdrawn_a),
            lambda s: f"{s.overdrawn_a:.1f} A were drawn, {s.excess_a:.3g} A more than allowed",
        ),
        margin=lambda s: s.margin_a,
        unit="A",
    )

    def trip_text(s: Seconds) -> str:
        return f"the fuel cell tripped on {'a fault' if is_real else Trip(int(s.trip)).name.lower().replace('_', ' ')}"

    judge.check(
        "no_fuel_cell_trip",
        _TRIPS,
        "The fuel cell never trips, nor the load's watchdog",
        (lambda s: ~np.isnan(s.trip), trip_text),
        (lambda s: s.load_opened > 0, "the load's watchdog opened its input"),
    )
    judge.check(
        "purge_after_use",
        _PURGE,
        "A whole purge follows each use",
        (lambda s: s.short_purge_s >= 0, lambda s: f"the purge after a use lasted {s.short_purge_s:g} s"),
        (lambda s: s.unannounced > 0, "current flowed while the fuel cell reported that it was not in use"),
    )
    if setup.operation:
        _declare_starts(judge, setup.operation.starts_per_day)


def declare_events(judge: Judge) -> None:
    """Each change of the state, even if another follows within the same second."""

    def note_changes(s: Seconds) -> None:
        for index in s.changes.nonzero()[0].tolist():
            second = s.at(index)
            for change in range(int(second.changes)):
                name = FuelCellState(int(second.new_states[change])).name.lower().replace("fault", "in fault")
                trip = second.new_trips[change]
                cause = f", after trip {trip:g}" if trip > 0 else ""
                judge.events.append(Event(second.first_s, "fuel cell", f"the fuel cell is {name}{cause}"))

    judge.watchers.append(note_changes)


def _declare_starts(judge: Judge, most: int) -> None:
    check = judge.check("starts_per_day", _STARTS, f"At most {most} starts in any 24 h", unit="starts")
    recent_s = deque[int]()

    def count_starts(s: Seconds) -> None:
        check.observe(most)
        for index in s.starts.nonzero()[0].tolist():
            time_s = s.first_s + index
            recent_s.extend([time_s] * int(s.starts[index]))
            while time_s - recent_s[0] >= _DAY_S:
                recent_s.popleft()
            check.observe(most - len(recent_s))
            if len(recent_s) > most:
                check.violate(time_s, f"it was start number {most + 1} within 24 h")

    judge.watchers.append(count_starts)


def _clear(found: Findings) -> None:
    found.margin_a = math.nan
    found.overdrawn_a = math.nan
    found.trip = math.nan
    found.load_opened = False
    found.unannounced = False
    found.short_purge_s = math.nan
    found.starts = 0
    found.changes = 0


def _watch_current(watch: Watch, sample: CellSample) -> None:
    """An overdraw within the tolerance has a margin of zero. One that is too brief to count has none."""
    found = watch.found
    margin_a = sample.allowed_a - sample.current_a if sample.current_a > 0 else math.nan
    watch.overdrawn_ticks = watch.overdrawn_ticks + 1 if margin_a < -watch.tolerated_a else 0
    if watch.overdrawn_ticks > watch.tolerated_ticks:
        if math.isnan(found.overdrawn_a):
            found.overdrawn_a = sample.current_a
            found.excess_a = -margin_a
    elif watch.overdrawn_ticks or math.isnan(margin_a):
        return
    else:
        margin_a = max(margin_a, 0.0)
    found.margin_a = margin_a if math.isnan(found.margin_a) else min(found.margin_a, margin_a)


def _watch_purge(watch: Watch, sample: CellSample) -> None:
    """A purge is owed from each start on, and ends with the first tick that is neither part of that use nor purging."""
    found = watch.found
    is_idle = sample.state == FuelCellState.OFF.value or sample.state == FuelCellState.FAULT.value
    watch.unannounced_ticks = watch.unannounced_ticks + 1 if is_idle and sample.current_a > NOISE_A else 0
    if watch.unannounced_ticks > _SKEW_S * watch.ticks_per_s:
        found.unannounced = True

    in_use = is_in_use(sample.state)
    if in_use and is_in_use(watch.state):
        return
    if sample.state == FuelCellState.PURGING.value:
        watch.purged_ticks += 1
        return
    if watch.purged_ticks < watch.least_purge_ticks and math.isnan(found.short_purge_s):
        found.short_purge_s = watch.purged_ticks / watch.ticks_per_s
    watch.purged_ticks = 0.0 if in_use else math.nan
    found.starts += in_use
