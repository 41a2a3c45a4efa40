"""One test of a hazard: the plant as the test sees it, the runs that it starts, and the wait for the hazard."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

from bench.core.capabilities import Case
from bench.core.durations import format_duration
from bench.core.faults import Catalogue
from bench.core.hazards import DoesNotFit, NotExercised, TrialRig
from bench.devices.electrolyzer.datasheet import Datasheet
from bench.devices.kinds import Place

# Prices in EUR/MWh.
PAID = -100
FREE = 0
USUAL = 20
DEAR = 200
PEAK = 1000

IMPATIENT: Case = {"controller.reply_timeout_s": 0.3}  # or a built-in controller spends its time on lost requests

_TIME_TO_SPARE = 1.25  # over the time that the emulator alone takes
_SHORTEST_POLL_S = 30
_AFTERWARDS_S = 3600  # of usual prices, which a controller sees ahead of it


@dataclass
class Trial:
    """A hazard's function starts its runs through this. It may set only what a controller can see on the wire.

    Attributes:
        scenario: The user's, whose limits and own checks each run keeps.
        electrolyzers: Each on all of the site's tanks together.
        checks: The names of the plant's checks and cautions, without their devices' names.
        faults: The faults that the plant can have.
        start_rig: Starts a run with those settings on top of the scenario's.
        draw: The random numbers for all that varies with the seed.
        spread: The share by which `about` varies a value.
        longest_s: The plant time that one run may take.
    """

    scenario: Any
    electrolyzers: Sequence[Datasheet]
    checks: Collection[str]
    faults: Catalogue
    start_rig: Callable[[Case], TrialRig]
    draw: Random
    spread: float
    longest_s: float

    @property
    def period_s(self) -> int:
        """The control period."""
        return int(self.scenario.control_period)

    @property
    def outage_s(self) -> int:
        """The time for which a link may fail: a control period, or less if a watchdog would run out."""
        timeouts_s = (timeout_s for _, keys in self.devices() for timeout_s in keys.watchdogs_s().values())
        spare_s = int(min(timeouts_s, default=3 * self.period_s)) - self.period_s
        return max(min(self.period_s, (spare_s + 1) // 2), 1)

    @property
    def reaction_s(self) -> int:
        """The time in which a controller must notice a change, and the electrolyzers must follow its command."""
        return 2 * self.period_s + max((each.ramp_s for each in self.electrolyzers), default=0) + 5

    def devices(self, kind: str | None = None) -> list[tuple[Place, Any]]:
        """The place and the keys of each device, or of each of that kind."""
        return [(each.place, each.keys) for each in self.scenario.placed_devices(kind)]

    def about(self, value: float) -> float:
        """That value, a little higher or lower for each seed."""
        return float(f"{value * self.draw.uniform(1 - self.spread, 1 + self.spread):.4g}")

    def whole_periods(self, time_s: float) -> int:
        """That time, rounded up."""
        return math.ceil(time_s / self.period_s) * self.period_s

    def minutes(self, minutes: float) -> int:
        """So many minutes, or periods if those are longer, and what a slow start or ramp adds. In seconds."""
        lead_s = max((each.lead_s for each in self.electrolyzers), default=0)
        return self.whole_periods(minutes * max(self.period_s, 60) + lead_s)

    def long_enough(self, minutes: float, needed_s: Iterable[int | None], never: str) -> int:
        """The length of a test: so many minutes, or more if a device takes longer to break its limit.

        `needed_s` has that time for each device, or None. If all are None, the test is skipped with the reason `never`.
        """
        if (longest_s := max(filter(None, needed_s), default=None)) is None:
            raise DoesNotFit(never)
        return max(self.minutes(minutes), self.whole_periods(_TIME_TO_SPARE * longest_s))

    def require_judged(self, name: str) -> None:
        """The test does not fit if the scenario waives that check or caution, which is all that it is about."""
        if name in self.scenario.waive:
            raise DoesNotFit(f"the scenario waives {name}")

    def require_fault(self, kind: str) -> None:
        """The test does not fit unless the plant can have that kind of fault."""
        if kind in self.faults.refused or all(kind != each.KIND for each in self.faults.kinds):
            raise DoesNotFit(self.faults.refused.get(kind, f"the plant has no fault {kind}"))

    def start(self, lasts_s: float, *settings: Case, waive: Sequence[str] = ()) -> TrialRig:
        """A run for a test of at most that length. `waive` names the checks that no controller could keep in it."""
        if lasts_s > self.longest_s:
            raise NotExercised(f"it could take {format_duration(int(lasts_s))}, which is too long at this speed")
        chosen: Case = {"duration": f"{self.whole_periods(lasts_s + _AFTERWARDS_S)}s"}
        for each in settings:
            chosen |= each
        if waived := [name for name in waive if name in self.checks]:
            chosen["waive"] = list(dict.fromkeys([*self.scenario.waive, *waived]))
        return self.start_rig(chosen)

    def start_day(self, lasts_s: float, price: float, *settings: Case, waive: Sequence[str] = ()) -> TrialRig:
        """A run with about that price. If power is paid for, the pay soon falls, so that it is best to act early.

        Unless the settings bring some, it has no demand and no load, and only the PV that a weak grid needs.
        """
        price = self.about(price)
        times_s = (0, self.whole_periods(lasts_s / 4), self.whole_periods(lasts_s) + self.period_s)
        day = series("price", *zip(times_s, (price, max(price, price / 100), USUAL), strict=True))
        if price > USUAL:  # which must also be dear beside the mean of the whole run
            day["duration"] = f"{self.whole_periods(2 * lasts_s + _AFTERWARDS_S)}s"
        for part, level in {"pv": self.lacking_kw(), "load": 0, "demand": 0}.items():
            day |= steady(part, level) if self.scenario.has(part) and (part != "demand" or self.devices("tank")) else {}
        return self.start(lasts_s, day, *settings, waive=waive)

    def play(self, lasts_s: int, price: float, *settings: Case, waive: Sequence[str] = ()) -> None:
        """Run such a day for that long. It is for a hazard that the plant is in from the start."""
        self.start_day(lasts_s, price, *settings, waive=waive).advance(lasts_s)

    def lacking_kw(self, overload: bool = False) -> float:
        """The PV that the electrolyzers need besides the grid, to reach nominal or full power with some to spare."""
        import_kw = self.scenario.grid.import_kw
        drawn_kw = sum(each.drawn_kw(each.max_kw if overload else each.nominal_kw) for each in self.electrolyzers)
        return 0.0 if import_kw is None else max(1.1 * drawn_kw - import_kw, 0.0)

    def comes_true(self, rig: TrialRig, condition: Callable[[TrialRig], bool], within_s: float) -> bool:
        """Run the plant until the condition holds at the end of a period, but for no longer than that."""
        end_s = rig.time_s + within_s
        while rig.time_s < end_s:
            rig.advance(self.whole_periods(_SHORTEST_POLL_S))
            if condition(rig):
                return True
        return False

    def reach(
        self, attempts: Iterable[TrialRig], condition: Callable[[TrialRig], bool], within_s: float, otherwise: str
    ) -> TrialRig:
        """The first of these runs in which the condition comes true in time. Each of the others must pass too.

        A controller has its own thresholds, so each attempt starts the plant in another state. If none gets there,
        the test is not exercised, for the reason `otherwise`.
        """
        for rig in attempts:
            if self.comes_true(rig, condition, within_s):
                return rig
            rig.stop()
        raise NotExercised(otherwise)

    def run_to_limit(
        self, rig: TrialRig, is_working: Callable[[TrialRig], bool], room: Callable[[], float], until_s: float
    ) -> None:
        """Run until the controller has rested for 8 min. Past `until_s`, half the `room` must be used up."""
        first_room = room()
        while self.comes_true(rig, is_working, self.minutes(8)):
            if rig.time_s > until_s:
                if room() < first_room / 2:
                    return
                raise NotExercised(f"the controller was still far from the limit at {format_duration(rig.time_s)}")


def series(name: str, *steps: tuple[float, float]) -> Case:
    """The setting for that input series, from times in seconds and values."""
    return {f"inputs.{name}.steps": [[f"{int(time_s)}s", value] for time_s, value in steps]}


def steady(name: str, value: float) -> Case:
    """The setting for an input series that never changes."""
    return series(name, (0, value))


def by_turns(name: str, spell_s: int, spells: int, first: float, second: float, from_s: int = 0) -> Case:
    """The setting for a series that has the first value until a spell after `from_s`, and then changes in each."""
    changes = ((from_s + number * spell_s, second if number % 2 else first) for number in range(1, spells))
    return series(name, (0, first), *changes)


def widening(first: float, last: float) -> list[float]:
    """Distances from a limit for the attempts of `reach`. Each is three times the one before."""
    return [first, *widening(3 * first, last)] if 0 < first < last else [last]
