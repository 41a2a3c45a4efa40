"""Reads signals for plotting, in bounded memory, without losing a peak."""

import math

import numpy as np

from bench.recording.reader import Recording

_BUCKETS = 7500
_ROWS_AT_ONCE = 20000
_DECIMALS = 3

Points = tuple[list[float], list[float | None]]


def thinned_signals(recording: Recording) -> dict[str, Points]:
    """Times and values of each signal. A long run keeps the lowest and the highest value of each bucket."""
    seconds = recording.seconds
    bucket = 1 if seconds <= 2 * _BUCKETS else -(-seconds // _BUCKETS)
    cursor = recording.table("signals")
    names = [column[0] for column in cursor.description][1:]
    times, values = [np.empty((0, len(names)))], [np.empty((0, len(names)))]
    while rows := cursor.fetchmany(max(_ROWS_AT_ONCE // bucket, 1) * bucket):
        table = np.array(rows, dtype=float)
        table = np.pad(table, ((0, -len(table) % bucket), (0, 0)), mode="edge")
        blocks = table[:, 1:].reshape(-1, bucket, len(names))
        extremes = np.sort(np.stack([blocks.argmin(axis=1), blocks.argmax(axis=1)], axis=1), axis=1)[:, :bucket]
        kept = (extremes + bucket * np.arange(len(blocks))[:, None, None]).reshape(-1, len(names))
        times.append(table[kept, 0])
        values.append(np.take_along_axis(table[:, 1:], kept, axis=0))

    all_times, all_values = np.concatenate(times), np.concatenate(values).round(_DECIMALS)
    points = {}
    for index, name in enumerate(names):
        column = all_values[:, index]
        needed = np.ones(len(column), dtype=bool)
        needed[1:-1] = (column[1:-1] != column[:-2]) | (column[1:-1] != column[2:])  # flat stretches keep their ends
        needed &= ~np.isnan(column).all()  # what a real device does not publish
        points[name] = (
            all_times[needed, index].astype(int).tolist(),
            [None if math.isnan(v) else v for v in column[needed].tolist()],
        )
    return points
