"""The pytest plugin that `h2bench test` adds, so that a signal ends it and its parallel workers in order."""

import os
import signal
from contextlib import suppress
from threading import Timer
from types import FrameType
from typing import Any

import pytest

from bench.rig.interrupts import STOP_SIGNALS


def pytest_configure(config: pytest.Config) -> None:
    """SIGTERM and SIGHUP unwind as Ctrl-C does, also between tests. Under nohup, SIGHUP stays ignored."""
    is_worker = hasattr(config, "workerinput")
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt_once if is_worker else signal.default_int_handler)
    config.pluginmanager.register(_Workers())


def _interrupt_once(received: int, frame: FrameType | None) -> None:
    """Ctrl-C reaches a worker from the terminal and from its parent. The second must not cut its safe stop short."""
    if frame and (frame.f_code.co_name == "__del__" or "weakref" in frame.f_code.co_filename):
        Timer(0.01, os.kill, (os.getpid(), received)).start()  # Python would swallow an exception in a finalizer
        return
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


class _Workers:
    """Passes an interrupt on to the workers. pytest-xdist then waits for them, and kills any that stays for long."""

    def __init__(self) -> None:
        self._process_ids: list[int] = []

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_newgateway(self, gateway: Any) -> None:
        if gateway.spec.popen and not gateway.spec.via:  # a child, whose id stays its own until it is waited for
            self._process_ids.append(gateway.remote_exec("import os; channel.send(os.getpid())").receive())

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if excinfo.type in (KeyboardInterrupt, pytest.exit.Exception):  # and not pytest's own subclasses
            for process_id in self._process_ids:
                with suppress(ProcessLookupError):
                    os.kill(process_id, signal.SIGTERM)
