"""The one control loop, in which every built-in controller runs, and its connections."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from mpc.briefing import Briefing
from mpc.messages import Warnings
from plc_emulator.client import ClockClient, Connection, PlcError

_NO_ANSWER = "gets no proper answer from the PLC, and keeps trying"
_TRIES_PER_PERIOD = 4
_CLOCK_TIMEOUT_S = 3600  # a test can hold the clock, as in a debugger


class Wire(ExitStack):
    """The connections to the PLCs and to the clock. A controller enters its CAN clients here, to have them closed."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__()
        self.plc = self.enter_context(Connection(timeout_s=briefing.controller["reply_timeout_s"]))
        self.clock = ClockClient(self.enter_context(Connection(timeout_s=_CLOCK_TIMEOUT_S)))


class Controller(ABC):
    """What the loop calls in each control period. The first request starts the clock, so build models before it.

    Attributes:
        woken_s: The plant time at which the loop's last wait ended, or None before the first.
    """

    woken_s: int | None = None

    def __init__(self, briefing: Briefing) -> None:
        self.briefing = briefing

    @abstractmethod
    def observe(self) -> int:
        """Read the plant, and return the plant time of the reading. Raises PlcError."""

    @abstractmethod
    def command(self, time_s: int) -> None:
        """Decide, project and send, after a reading at that time. Raises PlcError."""

    @abstractmethod
    def make_safe(self) -> None:
        """Zero the Modbus setpoints. It may raise PlcError."""

    def idle(self, time_s: int) -> None:  # noqa: B027
        """While the PLC does not answer, draw nothing on other wires, but keep feeding their watchdogs."""

    def warnings(self) -> Sequence[str]:
        """All that apply now. The loop prints each as it begins."""
        return ()

    def next_s(self, time_s: int) -> int:
        """When it acts again."""
        period_s = self.briefing.control_period_s
        return (time_s // period_s + 1) * period_s


MakeController = Callable[[Briefing, Wire], Controller]


def run(briefing: Briefing, make_controller: MakeController) -> None:
    """Connect, and control until the run ends. However it ends, the plant is made safe."""
    with Wire(briefing) as wire:
        controller = make_controller(briefing, wire)
        try:
            control(controller, wire.clock)
        finally:
            with suppress(PlcError):
                controller.make_safe()


def control(controller: Controller, clock: ClockClient) -> None:
    """Observe and command once in each control period, until the run ends.

    After a PlcError it tries again, while the PLC holds its setpoints. From the second failure in a row, it idles.
    """
    briefing = controller.briefing
    warned = Warnings()
    failures = 0
    while True:
        try:
            time_s = controller.observe()
            if time_s < briefing.duration_s:
                controller.command(time_s)
            failures = 0
            next_s = controller.next_s(time_s)
        except PlcError:
            time_s = clock.read().time_s
            failures += 1
            next_s = time_s  # the first retry is at once
            if failures > 1:
                next_s += math.ceil(briefing.control_period_s / _TRIES_PER_PERIOD)
                controller.idle(time_s)
        warned.update(time_s, [*controller.warnings(), *[_NO_ANSWER] * bool(failures)])
        status = clock.wait_until(next_s)
        if status.finished:
            return
        controller.woken_s = status.time_s
