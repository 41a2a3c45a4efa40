"""Setpoints while they are being projected."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mpc.arrays import Floats

_BISECTIONS = 14
_MINIMUM_LOAD = "minimum load"


class Setpoints:
    """The setpoints of all devices of one kind, each with the limit that last moved it.

    A device with a minimum load is either off or at least at that load. Setpoints that are shifted keep to that: all
    move as far as they can on their side of the gap, and only then do devices switch, one at a time.
    """

    def __init__(self, asked_kw: Floats, least_kw: Floats | None = None) -> None:
        """`least_kw` has each device's minimum load, or zero."""
        self.kw: Floats = np.nan_to_num(asked_kw, nan=0.0, posinf=0.0, neginf=0.0)
        self.least_kw = np.zeros(len(asked_kw)) if least_kw is None else least_kw
        self.reasons = ["range"] * len(asked_kw)

    def move(self, to_kw: Floats, reason: str | Sequence[str | None]) -> None:
        """Take new setpoints, for one reason or for one each."""
        for index in np.flatnonzero(to_kw != self.kw).tolist():
            self.reasons[index] = reason if isinstance(reason, str) else reason[index] or self.reasons[index]
        self.kw = to_kw

    def gather(self, running: Sequence[bool]) -> None:
        """Pool the power that is asked below the minimum loads, and run as many devices on it as it can supply.

        Devices that already run come first.
        """
        in_gap = self._in_gap(self.kw)
        spare_kw = float(self.kw[in_gap].sum())
        gathered_kw = np.where(in_gap, 0.0, self.kw)
        for index in sorted(np.flatnonzero(in_gap).tolist(), key=lambda index: not running[index]):
            if spare_kw >= self.least_kw[index] / 2:
                gathered_kw[index] = self.least_kw[index]
                spare_kw -= self.least_kw[index]
        self.move(gathered_kw, _MINIMUM_LOAD)

    def shift(self, amount_kw: float, toward_kw: Floats, reason: str, weights: Floats | float = 1.0) -> float:
        """Move all setpoints by the same share of their distance to `toward_kw`, to change their sum by `amount_kw`.

        The sum is weighted by `weights`, and a switch may change it by more. Returns the part of the amount that is
        left.
        """
        if amount_kw <= 0:
            return amount_kw
        for near_kw, far_kw in self._segments(toward_kw):
            left_kw = amount_kw - float(np.sum(np.abs(near_kw - self.kw) * weights))
            segment_kw = float(np.sum(np.abs(far_kw - near_kw) * weights))
            if left_kw <= segment_kw:
                self.move(near_kw + left_kw / segment_kw * (far_kw - near_kw) if left_kw > 0 else near_kw, reason)
                return 0.0
        self.move(far_kw, reason)
        return left_kw - segment_kw

    def shift_until(self, suffices: Callable[[Floats], bool], toward_kw: Floats, reason: str) -> None:
        """Move all setpoints toward `toward_kw` until `suffices` is true of them, or else the whole distance."""
        if np.array_equal(toward_kw, self.kw) or suffices(self.kw):
            return
        for near_kw, far_kw in self._segments(toward_kw):
            if suffices(far_kw):
                self.move(_bisect(suffices, near_kw, far_kw), reason)
                return
        self.move(far_kw, reason)

    def _in_gap(self, power_kw: Floats) -> "np.typing.NDArray[np.bool_]":
        return (power_kw > 0) & (power_kw < self.least_kw)

    def _segments(self, toward_kw: Floats) -> Iterator[tuple[Floats, Floats]]:
        """The two ends of each straight path that crosses no gap below a minimum load.

        Between two, one device switches.
        """
        toward_kw = np.where(self._in_gap(toward_kw), 0.0, toward_kw)
        near_kw = self.kw.copy()
        while True:
            crossing = (self.least_kw > 0) & ((near_kw > 0) != (toward_kw > 0))
            yield near_kw.copy(), np.where(crossing, np.minimum(near_kw, self.least_kw), toward_kw)
            if not crossing.any():
                return
            stopping = np.flatnonzero(crossing & (near_kw > 0))
            index = stopping[-1] if len(stopping) else np.flatnonzero(crossing)[0]
            near_kw[index] = 0.0 if len(stopping) else self.least_kw[index]


def _bisect(suffices: Callable[[Floats], bool], near_kw: Floats, far_kw: Floats) -> Floats:
    """The point nearest to `near_kw` that suffices. `far_kw` does."""
    for _ in range(_BISECTIONS):
        middle_kw = (near_kw + far_kw) / 2
        if suffices(middle_kw):
            far_kw = middle_kw
        else:
            near_kw = middle_kw
    return far_kw
