"""Turns Ctrl-C and its kin into a flag, so that the bench stops at a point of its own choosing."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Interrupts:
    """Notes a signal to stop, so that the run can end safely."""

    def __init__(self) -> None:
        self.received: str | None = None

    def __enter__(self) -> Self:
        under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        wanted = [number for number in STOP_SIGNALS if not (number == signal.SIGHUP and under_nohup)]
        self._before = {number: signal.signal(number, self._note) for number in wanted}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _note(self, number: int, _: object) -> None:
        self.received = signal.Signals(number).name


@contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """On the main thread, a signal that would kill the process unwinds it instead, so that the setpoints are zeroed."""
    is_main = threading.current_thread() is threading.main_thread()
    unhandled = [n for n in (signal.SIGTERM, signal.SIGHUP) if is_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in unhandled:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)
