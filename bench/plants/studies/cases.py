"""What the studies' cases for the search are made of."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import Any

from bench.core.capabilities import Case
from bench.core.durations import format_duration

FaultTable = dict[str, Any]


def rounds(draw: Random, faults: Sequence[FaultTable]) -> Iterator[FaultTable | None]:
    """Round after round of these faults in a drawn order, with two cases in each that have none."""
    troubles = [None, None, *faults]
    while True:
        yield from draw.sample(troubles, len(troubles))


def with_fault(draw: Random, case: Case, fault: FaultTable | None, first_min: int, last_min: int) -> Case:
    """That case with that fault, if there is one. It begins in a drawn minute."""
    if not fault:
        return case
    return case | {f"faults.{fault['kind']}": fault | {"at": f"{draw.randint(first_min, last_min)}min"}}


def sensor_faults(*sensors: str) -> list[FaultTable]:
    """Each of these sensors sticks, or drops out."""
    return [{"kind": kind, "sensor": name} for kind in ("sensor_stuck", "sensor_dropout") for name in sensors]


def outages(duration: str) -> list[FaultTable]:
    """Each way in which Modbus can fail for that long."""
    return [{"kind": f"modbus_{kind}", "duration": duration} for kind in ("disconnect", "no_reply", "exception")]


def draw_steps(draw: Random, minutes: int, levels: tuple[float, ...]) -> list[list[Any]]:
    """Draw the `steps` of an input series over so many minutes, from the given values."""
    times = [0, *sorted(draw.sample(range(5, minutes, 5), draw.randint(0, 3)))]
    return [[format_duration(60 * minute), draw.choice(levels)] for minute in times]
