"""Finds a signal that has stopped moving."""

import numpy as np

from bench.core.durations import format_duration
from bench.inputs.intervals import stretches
from bench.inputs.sheet import Floats

_FEWEST_SAMPLES, _SHORTEST_S, _TIMES_THE_USUAL = 30, 600, 30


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
