"""A user's log: its columns mapped to the bench's signals, and the signals in it that have stopped moving."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.core.durations import format_duration
from bench.core.errors import BadInput
from bench.core.keys import sentence
from bench.core.panels import Signal, unknown_signal
from bench.inputs.column_reading import Reading, stretches
from bench.inputs.quantities import Quantity
from bench.inputs.sheet import Column, Floats, Options, Pairs, column_key
from bench.inputs.units import is_unit

_FEWEST_SAMPLES, _SHORTEST_S, _TIMES_THE_USUAL = 30, 600, 30


def read_log(
    path: Path, options: Options, signals: Sequence[Signal], mapping: Pairs, prefix: str = ""
) -> tuple[dict[str, Reading], list[str]]:
    """A column that has a signal's name needs no mapping. One that is mapped is written COLUMN or COLUMN:UNIT.

    A column whose name has a device's `prefix` before the signal's comes first.
    Also returns the names of the columns that are left over.
    """
    from bench.inputs.reading import Reader, require_options_applied  # and polars, which only a log needs

    reader, known = Reader(path, options), {signal.name: signal for signal in signals}
    named = {column_key(column.name): column for column in reader.data_columns}
    chosen: dict[str, tuple[Column, str | None]] = {
        name: (column, None)
        for name in known
        if (column := named.get(column_key(prefix + name)) or named.get(column_key(name)))
    }
    for name, text in mapping:
        if name not in known:
            raise BadInput(f"--map {name}: {sentence(unknown_signal(name, list(known)))}")
        heading, _, unit = text.rpartition(":")
        if not (heading and is_unit(unit)) and (reader.sheet.matches(text) or not reader.sheet.matches(heading)):
            heading, unit = text, ""
        chosen[name] = reader.sheet.column(heading, f"--map {name}="), unit or None
    if not chosen:
        columns = reader.sheet.names(reader.data_columns)
        raise BadInput(f"{path}: no column has a signal's name. Give --map SIGNAL=COLUMN for some of {columns}.")

    readings = {}
    for name, (column, given) in chosen.items():
        signal = known[name]
        quantity = Quantity(name, signal.unit, also=("hydrogen kW",) * ("h2" in name and signal.unit == "kW"))
        own = signal.unit if column_key(column.name) in map(column_key, (name, prefix + name)) and signal.unit else None
        readings[name] = reader.read(
            column, quantity, given or (None if reader.unit_of(column) else own), f"--map {name}={column.name!r}:UNIT"
        )
    require_options_applied(readings.values(), options)
    taken = [column for column, _ in chosen.values()]
    return readings, [column.name for column in reader.other_columns if column not in taken]


def log_notes(readings: dict[str, Reading], may_rest: Sequence[str]) -> list[str]:
    """What a user should know about a log. Some signals `may_rest`, as flags do."""
    notes = list(dict.fromkeys(f"{r.sheet.path.name}: {note}." for r in readings.values() for note in r.notes))
    timed = {name: r.known for name, r in readings.items() if r.clock != "rows" and name not in may_rest}
    return notes + [f"{note}." for name, known in timed.items() if (note := frozen_note(name, *known))]


def is_constant(seconds: Floats, values: Floats) -> bool:
    """At a value other than zero, which is what a plant at rest shows."""
    long_enough = len(values) >= _FEWEST_SAMPLES and seconds[-1] - seconds[0] >= _SHORTEST_S
    return bool(long_enough and values[0] != 0 and np.all(values == values[0]))


def frozen_stretch(seconds: Floats, values: Floats) -> slice | None:
    """The longest in which a signal, which otherwise changes with most samples, stands still for long."""
    firsts, counts = stretches(np.diff(values) != 0)
    lengths = counts * (values[firsts] != 0)
    if len(lengths) < _FEWEST_SAMPLES:
        return None
    longest = lengths.max()
    first = firsts[lengths.argmax()]
    end = first + longest
    others = (lengths.sum() - longest) / (len(lengths) - 1)
    stands_out = others <= 3 and longest >= _TIMES_THE_USUAL * max(others, 1)
    return slice(first, end) if stands_out and seconds[end - 1] - seconds[first] >= _SHORTEST_S else None


def frozen_note(name: str, seconds: Floats, values: Floats) -> str | None:
    if is_constant(seconds, values):
        return f"{name} is frozen at {values[0]:.6g} throughout, for {format_duration(seconds[-1] - seconds[0])}"
    if (stretch := frozen_stretch(seconds, values)) is None:
        return None
    first_s, last_s = seconds[stretch][[0, -1]]
    lasts, since = format_duration(last_s - first_s), format_duration(first_s - seconds[0])
    return f"{name} is frozen at {values[stretch.start]:.6g} for {lasts}, from {since} after its first row"
