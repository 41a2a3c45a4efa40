"""The few things that a device can be: each is a small class, in which every member has a default that does nothing."""

from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import Any

from bench.core.can_side import CanSide
from bench.core.checks import CheckResult
from bench.core.controller_io import ControllerIo
from bench.core.faults import Catalogue, Fault
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.playback import Playback
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from plc_emulator.modbus.registers import Unit

Distortion = Callable[[int, dict[str, float]], dict[str, float]]  # from a time and true readings to reported ones
Setpoint = tuple[int | None, str]  # a unit id and a register's name, or None and the name of a CAN command
ANY_REQUEST = "any request"  # in place of a register's name, for a device that needs no write to keep going
Case = dict[str, Any]  # scenario settings by dotted key. A fault's table is one setting


class Running:
    """It is started before a run, and brought to rest after it."""

    emulated = True

    def connect(self, mode: RunMode) -> None:
        """Reach real equipment, before any device starts. Raise BadInput if that fails."""

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        """Get ready for time 0. The ports are joined by now."""

    def make_safe(self) -> None:
        """Zero every setpoint."""

    def at_rest(self) -> bool:
        """Whether it has come to a stop, after `make_safe`."""
        return True

    def close(self) -> None:
        """Release what `connect` or `start` has opened. It is called even if they failed."""


class Stepped:
    """It is advanced in Python. In each second, the plant calls `step`, balances the buses, and calls `observe`."""

    ticks_per_s = 1  # how often `tick` is called

    def tick(self) -> None:
        """One of the steps within a second, for a device that is faster than that. They come before `step`."""

    def step(self, time_s: int) -> None:
        """Advance by one second, and set the flow of each port."""

    def observe(self, time_s: int) -> Mapping[str, float] | list[float]:
        """Judge the second on the true state. Returns the value of each signal, NaN where it is unknown.

        The values go by name, or in a list in the order of `signals`.
        """
        return {}


class Judged:
    """It has a part in the verdict. These are also called while the run goes on, and before its first second."""

    check_labels: Mapping[str, CheckLabel] = {}  # for its checks and cautions, by name
    kpi_labels: Mapping[str, KpiLabel] = {}  # by name
    summed_kpis: Sequence[str] = ()  # that a site also reports as the sum over its devices
    least_kpis: Sequence[str] = ()  # and as the least among them

    def checks(self) -> Sequence[CheckResult]:
        """Its part of the verdict."""
        return ()

    def cautions(self, time_s: int) -> Sequence[CheckResult]:
        """What a plant's owner would object to, in a run that ended now. They fail only a strict run."""
        return ()

    def kpis(self) -> Mapping[str, float]:
        """Figures that have no say in the verdict."""
        return {}

    def kpi_meanings(self) -> Mapping[str, str]:
        """A description of each KPI that `kpis` can return."""
        return {}


class Costed:
    """It has a part in what a run costs, and in the lower bound on that."""

    def cost_eur(self) -> float | None:
        """Its part of the KPI `objective_eur`, if it has one. What is left in a store counts with a minus."""
        return None

    def later_cost_eur(self) -> float | None:
        """What the run will cost later, such as wear. With `objective_eur`, it makes the KPI `total_cost_eur`."""
        return None

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        """Its parts of the lower bound behind `regret_eur`, once it has started. It may raise NoBound.

        If it has ports or a cost, and describes nothing, the plant has no bound.
        """
        return ()


class Commanded:
    """A controller reaches it over a wire."""

    units: Sequence[Unit] = ()  # its Modbus units. Set them by the end of `start`
    can: CanSide | None = None
    setpoints: Sequence[Setpoint] = ()  # that a controller must write in every period
    optional_setpoints: Sequence[Setpoint] = ()  # that it must write only if the plant has none of those

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        """What a controller is told about it. The values must fit into JSON."""
        return {}

    def short_briefing(self, inputs: Inputs) -> dict[str, Any]:
        """What stands at the top level of the briefing, if it has short names."""
        return self.briefing(inputs)

    def controller_io(self) -> Sequence[ControllerIo]:
        """Its measurements and commands, for a function or a Gymnasium agent. This is asked after `start`."""
        return ()

    def playback(self) -> Playback | None:
        """How a user's log drives it. A recording of the bench is replayed without this."""
        return None


class Fallible:
    """It can have faults."""

    def faults(self) -> Catalogue:
        """The faults that it can have."""
        return Catalogue()

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        """Called whenever a fault begins or ends, with those that are not aimed at another device."""

    def true_readings(self) -> Mapping[str, float]:
        """What its sensors would show without a fault."""
        return {}

    def distort_readings(self, distortion: Distortion) -> None:
        """From now on, sensor faults change its readings in this way."""
        self.distort = distortion

    def hard_cases(self, draw: Random) -> Sequence[Case]:
        """Starting states and faults that the suites and the search try on a site. A careful controller passes each."""
        return ()
