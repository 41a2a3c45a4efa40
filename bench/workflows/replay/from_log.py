"""A user's log as an original."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from bench.core.durations import format_duration
from bench.core.errors import BadInput
from bench.core.keys import LONGEST_RUN_S
from bench.core.playback import Playback
from bench.core.series import Series
from bench.inputs.column_reading import Reading
from bench.inputs.holding import Holding
from bench.inputs.logs import log_notes, read_log
from bench.inputs.sheet import Floats, Options, Pairs
from bench.plants.description import PlantDescription
from bench.plants.experiment import Experiment
from bench.plants.inputs import load_site_inputs
from bench.plants.loading import load_scenario, named_plants
from bench.scenario.settings import Setting
from bench.workflows.replay.original import Original, Trace

_STRETCHES = 20
_SHORTEST_S = 30


def logged_original(
    path: Path,
    options: Options,
    mapping: Pairs,
    scenario_name: str | None,
    overrides: Sequence[Setting],
    to_play: bool,
) -> Original:
    """With `to_play`, conditions that the log lacks are zero. Otherwise they are the scenario's."""
    plant, _ = load_scenario(scenario_name, overrides)
    if (playback := plant.playback) is None:
        raise BadInput(f"The {plant.name} replays only its own recordings, and no log.")
    readings, unused = read_log(path, options, [*plant.signals, *playback.extra_commands], mapping)
    _require_own_plant(path, plant, unused)
    first = next(iter(readings.values()))
    if first.clock == "rows":
        raise BadInput(f"{path}: no column holds the time. Name one with --time-column.")
    may_rest = [*playback.commands, *playback.conditions, *(signal.name for signal in plant.signals if signal.whole)]
    notes = log_notes(readings, may_rest)
    driving = {name: readings.pop(name) for name in (*playback.commands, *playback.conditions) if name in readings}
    _require_enough(path, playback, driving, list(readings), notes, to_play)

    zero_s = max(round(reading.known[0][0], 6) for reading in driving.values())
    duration_s = int(max(reading.known[0][-1] for reading in (*driving.values(), *readings.values())) - zero_s) + 1
    if not 1 < duration_s <= LONGEST_RUN_S:
        raise BadInput(
            f"{path}: it lasts {format_duration(duration_s)}, and a run 2s to {format_duration(LONGEST_RUN_S)}."
        )
    whole = {signal.name for signal in (*plant.signals, *playback.extra_commands) if signal.whole}
    traces = {name: _trace(reading, zero_s, average=name not in whole) for name, reading in readings.items()}
    traces = {name: trace for name, trace in traces.items() if len(trace.values)}
    firsts = {name: float(trace.values[0]) for name, trace in traces.items()}

    day: dict[str, object] = {"duration": format_duration(duration_s), **playback.initial(firsts)}
    if first.clock == "utc":
        day["start"] = datetime.fromtimestamp(int(zero_s), first.zone).isoformat()
    day |= {f"inputs.{key}.value": 0 for name, key in playback.conditions.items() if to_play or name in driving}
    own = [Setting(key, value, str(path), Path()) for key, value in day.items()]
    plant, scenario = load_scenario(scenario_name, overrides, [*own, *overrides])
    playback = plant.playback or playback  # those settings may have changed the wire
    inputs = load_site_inputs(scenario)
    start = inputs.start.astimezone(timezone(inputs.start.utcoffset() or timedelta()))

    def held(name: str, reading: Reading) -> Series:
        """A command stands until the next, however long that takes."""
        source = f"{path.name}, column {reading.column.name}"
        if name in playback.commands:
            seconds, values = reading.known
            times_s, values = _by_the_second(seconds - zero_s, values, average=name not in whole)
            return Series(times_s.astype(np.int64), values, duration_s, source)
        known = len(reading.notes)
        series = Holding(reading, start, zero_s, "the log").series(
            scenario.duration - 1, duration_s, None, True, source
        )
        notes.extend(f"{path.name}: {note}." for note in reading.notes[known:])
        return replace(series, end_s=duration_s)

    series = {name: held(name, reading) for name, reading in driving.items()}
    inputs.series.update({name: series[name] for name in playback.conditions if name in series})
    if to_play and (lacking := [name for name in playback.conditions if name not in series]):
        notes.append(f"The log has no {', '.join(lacking)}, so zero was taken.")
    if to_play:
        notes += _coverage_notes(playback, driving, traces, unused)
    commanded = {name: series[name] for name in playback.commands if name in series}
    for name, each in commanded.items():
        low = each.values.min()
        high = each.values.max()
        most = playback.commands[name]
        if not (least := -most if name in playback.signed else 0) <= low <= high <= most:
            raise BadInput(f"{path}: {name} spans {low:g} to {high:g}, not {least:g} to {most:g}. Check its unit.")
    settle_s = playback.settle_s(firsts, scenario)
    if settle_s and to_play:
        notes.append(f"The log begins under load and the emulator at rest, so the first {settle_s} s are not judged.")
    if to_play:
        measured = {s.name: traces[s.name] for s in plant.signals if s.name in traces and not s.whole}
        _require_coverage(path, measured, settle_s, scenario.end_s)
    inputs.notes.extend(notes)
    experiment = Experiment(f"replay of {path.stem}", plant, scenario, inputs)
    commands = sorted(playback.wire(commanded, scenario) if commanded else [], key=lambda command: command.time_s)

    def between(start_s: int, end_s: int) -> dict[str, Trace]:
        return {name: trace.between(start_s, end_s) for name, trace in traces.items()}

    return Original(experiment, commands, list(traces), between, exact=False, settle_s=settle_s)


def _require_enough(
    path: Path, playback: Playback, driving: dict[str, Reading], compared: list[str], notes: list[str], to_play: bool
) -> None:
    said = "".join(f"\nNote: {note}" for note in notes)
    if to_play and not driving.keys() & playback.commands.keys():
        raise BadInput(f"{path}: it has no command to replay. Give --map for {' or '.join(playback.commands)}.{said}")
    if to_play and not compared:
        raise BadInput(f"{path}: it has no signal to compare. Give --map for a measured one.{said}")
    if not to_play and not driving.keys() & playback.conditions.keys():
        raise BadInput(f"{path}: it has no conditions. Give --map for {' or '.join(playback.conditions)}.{said}")


def _require_own_plant(path: Path, plant: PlantDescription, unused: list[str]) -> None:
    own = {signal.name for signal in plant.signals}
    for other in sorted(named_plants() if unused else (), key=lambda other: len(other.signals)):
        if own < (theirs := {signal.name for signal in other.signals}) and (lost := theirs.intersection(unused) - own):
            raise BadInput(f"{path}: the {plant.name} has no {min(lost)}. Give --scenario {other.name}.")


def _require_coverage(path: Path, measured: dict[str, Trace], from_s: int, end_s: int) -> None:
    """A pass must rest on a measurement that goes on through the run, and not on a few values or on flags."""
    edges_s = np.linspace(from_s, max(end_s, from_s + 1), _STRETCHES + 1)
    covered = [np.count_nonzero(np.histogram(trace.seconds, edges_s)[0]) for trace in measured.values()]
    if end_s - from_s < _SHORTEST_S or max(covered, default=0) < 0.8 * _STRETCHES:
        raise BadInput(
            f"{path}: too little to compare. A measured signal, and not only a flag, needs values in "
            f"{0.8 * _STRETCHES:g} of {_STRETCHES} stretches of the judged time, and that must last {_SHORTEST_S} s. "
            f"It is from {format_duration(from_s)} to {format_duration(end_s)}."
        )


def _coverage_notes(
    playback: Playback, driving: dict[str, Reading], traces: dict[str, Trace], unused: list[str]
) -> list[str]:
    needed = [name for name in playback.commands if name not in (*driving, *playback.optional)]
    lists = {
        "Compared": [f"{name} ({len(trace.values)} values)" for name, trace in traces.items()],
        "Columns that are mapped to no signal, and so not compared": unused,
        "Commands that the log lacks": [name for name in needed if playback.stand_ins.get(name) not in driving],
    }
    return [f"{what}: {', '.join(names[:60])}." for what, names in lists.items() if names]


def _trace(reading: Reading, zero_s: float, average: bool) -> Trace:
    seconds, values = reading.known
    inside = seconds >= zero_s - 1e-6
    return Trace(*_by_the_second(seconds[inside] - zero_s, values[inside], average))


def _by_the_second(seconds: Floats, values: Floats, average: bool) -> tuple[Floats, Floats]:
    """The emulator steps once a second. So with `average`, several values within one second become their mean."""
    whole_s = np.floor(seconds + 1e-6)
    each_s, places, counts = np.unique(whole_s, return_inverse=True, return_counts=True)
    if not average or len(each_s) == len(whole_s):
        return whole_s, values
    return each_s, np.bincount(places, values) / counts
