"""From wall times to UTC, across the changes to and from summer time.

A wall time is in seconds since 1970, as if its clock were UTC.
"""

from datetime import tzinfo

import numpy as np
import polars as pl

from bench.inputs.sheet import Floats, Mask


def in_utc(walls_s: Floats, zone: tzinfo, notes: list[str]) -> tuple[Floats, Mask]:
    """The times, with NaN for one that the zone skips, and which of them come twice in the zone."""
    first_s, second_s = _both_passes(walls_s, zone)
    twice = first_s < second_s
    seconds = np.where(_in_second_pass(walls_s, twice, notes), second_s, first_s)
    # Some meters stamp the moment at which the clocks go forward by the old clock, as 02:00 in place of 03:00.
    skipped = np.flatnonzero(np.isnan(seconds))
    changes_s = _both_passes(walls_s[skipped] - 1, zone)[0] + 1
    seconds[skipped] = np.where(np.isin(changes_s, seconds), np.nan, changes_s)
    return seconds, twice


def _both_passes(walls_s: Floats, zone: tzinfo) -> list[Floats]:
    if (offset := zone.utcoffset(None)) is not None:
        return [walls_s - offset.total_seconds()] * 2
    whole_s, fractions_s = np.divmod(walls_s, 1)
    walls = pl.from_epoch(pl.Series(whole_s).cast(int))
    passes = (
        walls.dt.replace_time_zone(str(zone), ambiguous=which, non_existent="null") for which in ("earliest", "latest")
    )
    return [each.dt.epoch("s").to_numpy() + fractions_s for each in passes]


def _in_second_pass(walls_s: Floats, twice: Mask, notes: list[str]) -> Mask:
    """Which of the times that come twice are from after the clocks went back. Their order tells."""
    second = np.zeros_like(twice)
    if not len(places := np.flatnonzero(twice)):
        return second
    direction = -1 if np.sign(np.diff(walls_s)).sum() < 0 else 1
    for block in np.split(places, np.flatnonzero(np.abs(np.diff(walls_s[places])) > 7200) + 1):
        block = block[::direction]
        times_s = walls_s[block]
        steps_s = np.diff(times_s, prepend=-np.inf)
        if (steps_s < 0).any():
            second[block] = np.cumsum(steps_s < 0) > 0
        elif not steps_s.all():  # sorted by the wall time, so the later half of each time's rows is the second pass
            middles = (np.searchsorted(times_s, times_s) + np.searchsorted(times_s, times_s, "right")) / 2
            second[block] = np.arange(len(block)) >= middles
            if np.ptp(times_s):
                notes.append("as the clocks go back each time comes twice in a row. The first was taken as summer time")
        else:
            second[block] = times_s[0] == walls_s.min()
    return second
