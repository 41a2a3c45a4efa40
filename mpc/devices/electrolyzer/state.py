"""All that a controller knows about one electrolyzer."""

from dataclasses import dataclass

from mpc.devices.electrolyzer.estimate import Estimate
from mpc.devices.electrolyzer.model import CurrentError
from mpc.devices.electrolyzer.pacing import Pace
from mpc.devices.electrolyzer.starting import Readiness

_AS_MODELLED = CurrentError()
_FREE = Pace()
_READY = Readiness()


@dataclass(frozen=True)
class ElectrolyzerState:
    """An electrolyzer's estimated state, cycling and start-up. If it does not answer, it has its highest power."""

    temperature_c: float  # the mean of the stacks
    hottest_c: float
    overload_ah: float = 0.0  # the highest counter
    power_kw: float = 0.0
    stacks_on: int = 0
    answers: bool = True
    faulted: bool = False
    can_run: bool = True
    latched: bool = False
    blind: bool = False  # no temperature can be believed
    impure: bool = False  # its oxygen must be vented
    cools_down: bool = False  # after it had to stop for its temperature
    least_kw: float = 0.0  # a minimum load above the briefing's
    extra_ac_kw: float = 0.0  # that it draws beyond the model
    current_error: CurrentError = _AS_MODELLED
    estimate: Estimate | None = None  # None for a controller that does not learn
    heating_factor: float = 1.0  # the most by which the stacks may heat faster than briefed
    pace: Pace = _FREE
    readiness: Readiness = _READY

    @property
    def is_blocked(self) -> bool:
        """Whether something that will pass keeps it from running."""
        return self.blind or self.impure or self.cools_down or self.readiness.stands_by or not self.answers
