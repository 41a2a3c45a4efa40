"""The keys of a run that do not depend on its devices."""

from collections.abc import Sequence
from functools import reduce
from operator import getitem
from typing import Any, ClassVar, Self

from pydantic import model_validator
from pydantic.fields import FieldInfo

from bench.core.keys import Conflict, Duration, Moment, key, leaves, value_of
from bench.scenario.settings import Setting
from bench.scenario.short_keys import ShortKeys
from plc_emulator.parameters import Parameters

MOST_PERIODS = 4_000_000  # since the briefing holds each forecast for each period


class ControllerSettings(Parameters):
    """The keys under `controller` that every plant has."""

    name: str = key("mpc", "A built-in controller; see `h2bench list`")
    connect_timeout: Duration = key(20, "Wall time that `run` waits for the controller's first request")
    hang_timeout: Duration | None = key(
        None,
        "Wall time that a lock-step `run` waits for the clock to be advanced; the control period plus 5 s if unset",
    )
    reply_timeout_s: float = key(2.0, "Wall time that the built-in controllers wait for a device", gt=0, le=3600)
    options: dict[str, Any] = key({}, "Free keys for your own controller, passed on in the briefing")

    commands_load_power: ClassVar[bool] = False  # whether the built-in ones give a fuel cell's load no current

    def look_ahead_s(self, period_s: int) -> int:
        """How far the forecasts go beyond the run."""
        return 0


class PlanSettings(Parameters):
    """How hard the perfect-foresight plan is searched for."""

    regret: bool = key(True, "Solve the [bound or the plan](regret.md) beside each run, for `regret_eur`")
    gap_eur: float = key(0.001, "Absolute gap at which the search stops, for each 240 steps", ge=0)
    max_dives: int = key(300, "Binaries that the search may try both ways", ge=0)
    max_nodes: int = key(30, "Branch-and-bound nodes, for plans of up to 480 steps", ge=0, le=10**9)
    max_steps: int = key(2880, "Most steps of a plan or a bound. A week's plan takes minutes, and a gigabyte", ge=1)
    time_limit_s: float = key(120.0, "Wall time after which the best plan so far is taken", gt=0)


class Scenario(Parameters):
    """The keys of a run. Durations are in seconds once they are read."""

    plant: str = key(..., "The kind of plant")
    description: str = key("", "Shown in `list` and in the report")
    duration: Duration = key(..., "Plant time that the run lasts")
    stop_at: Duration | None = key(None, "End the run here. The briefing still tells of the whole duration")
    control_period: Duration = key(60, "Time from one command to the next")
    start: Moment | None = key(None, "Date and time of the first second, with a UTC offset")
    seed: int = key(0, "Seed of the synthetic series, and of random faults", ge=0)
    controller: ControllerSettings = ControllerSettings()
    plan: PlanSettings = PlanSettings()
    faults: dict[str, Any] = key({}, "A table for each [fault](faults.md), under a name of your choice")
    checks: dict[str, Any] = key({}, "A table for each [check of your own](testing.md#checks-that-speak-of-time)")
    waive: tuple[str, ...] = key((), "Built-in checks and cautions that may fail", strict=False)
    strict: bool = key(True, "A [caution](results.md#cautions) fails the run")

    short_keys: ClassVar[ShortKeys] = ShortKeys()
    plant_settings: ClassVar[Sequence[Setting]] = ()  # those of the plant's file, which lie beneath its own

    @classmethod
    def shown_keys(cls) -> dict[str, FieldInfo]:
        """Every key that a user can set, under the name that a user sees."""
        names = cls.short_keys
        return {names.short(name): field for name, field in leaves(cls).items() if names.is_used(name)}

    def shown_values(self) -> dict[str, Any]:
        """The value of each of those keys, in a form that fits into JSON."""
        dumped = self.model_dump(mode="json")
        return {name: reduce(getitem, self.short_keys.long(name)[0].split("."), dumped) for name in self.shown_keys()}

    def value(self, name: str) -> Any:
        """The value of a dotted key or table, by its short or its long name."""
        return value_of(self, self.short_keys.long(name)[0])

    @model_validator(mode="after")
    def _has_few_enough_periods(self) -> Self:
        if (periods := -(-self.duration // self.control_period)) > MOST_PERIODS:
            raise Conflict(
                f"that makes {periods:,} control periods, and a run may have {MOST_PERIODS:,}. "
                "Shorten duration, or lengthen control_period",
                "duration",
                "control_period",
            )
        return self

    @property
    def end_s(self) -> int:
        """The plant time at which the run ends: its duration, or an earlier `stop_at`."""
        return min(self.duration, self.stop_at or self.duration)
