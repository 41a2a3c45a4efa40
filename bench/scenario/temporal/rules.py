"""The keys of a `[checks.NAME]` table, and the monitor that each kind makes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BeforeValidator

from bench.core.durations import format_duration
from bench.core.keys import Conflict, Duration, Offset, key, parse_table
from bench.core.panels import Signal
from bench.inputs.settings import Steps, read_steps
from bench.scenario.temporal.expressions import Condition, Quantity, Row
from bench.scenario.temporal.monitors import Band, Invariant, Monitor, Response, Window, held_steps
from plc_emulator.parameters import Parameters

Signals = Sequence[Signal]
T = TypeVar("T")
_WHEN = "A condition. Only seconds in which it holds are judged, and there must be one"


class Rule(Parameters):
    """The keys that every check of a scenario's own has."""

    after: Offset = key(0, "When it begins")
    until: Duration | None = key(None, "When it ends; with the run if unset")

    def monitor(self, name: str, signals: Signals) -> Monitor:
        """A new monitor that judges this rule in one run. Raises Conflict."""
        raise NotImplementedError

    def _read(self, field: str, parse: Callable[[str, Signals], T], signals: Signals) -> T:
        try:
            return parse(getattr(self, field), signals)
        except ValueError as error:
            raise Conflict(str(error), field) from None

    def _trigger(self, signals: Signals) -> Condition | None:
        return None if getattr(self, "when", None) is None else self._read("when", Condition.parse, signals)

    def _sentence(self, claim: str, when: Condition | None = None) -> str:
        parts = [claim]
        if when:
            parts.append(f"when {when.text}")
        if self.after:
            parts.append(f"from {format_duration(self.after)}")
        if self.until:
            parts.append(f"until {format_duration(self.until)}")
        return ", ".join(parts)


class _Throughout(Rule):
    """A condition, under the key `KEY`, that has the same truth in every second."""

    KEY: ClassVar[str]

    def monitor(self, name: str, signals: Signals) -> Monitor:
        """A monitor that fails when the condition has the other truth. Raises Conflict."""
        condition = self._read(self.KEY, Condition.parse, signals)
        when = self._trigger(signals)
        rule = self._sentence(f"{self.KEY.capitalize()} {condition.text}", when)
        return Invariant(name, rule, Window(self.after, self.until), condition, when, self.KEY == "always")


class Always(_Throughout):
    """A condition holds in every second."""

    KEY = "always"
    always: str = key(..., "A condition that holds in every second")
    when: str | None = key(None, _WHEN)


class Never(_Throughout):
    """A condition holds in no second."""

    KEY = "never"
    never: str = key(..., "A condition that holds in no second")
    when: str | None = key(None, _WHEN)


class Eventually(Rule):
    """A condition comes true in time."""

    eventually: str = key(..., "A condition that comes true")
    within: Duration = key(..., "How soon")
    when: str | None = key(None, "A condition. The time runs from each second in which it holds, and there must be one")

    def monitor(self, name: str, signals: Signals) -> Monitor:
        """A monitor that fails when the time has run out. Raises Conflict."""
        condition = self._read("eventually", Condition.parse, signals)
        when = self._trigger(signals)
        if when is None and self.until is not None:
            raise Conflict("without when, the check ends by within: leave until out", "until")
        window = Window(self.after, self.until if when else self.after + self.within)
        rule = self._sentence(f"Within {format_duration(self.within)}, {condition.text}", when)
        return Response(name, rule, window, condition, when, self.within)


class Settles(Rule):
    """A quantity enters a band in time, and stays there."""

    settles: str = key(..., "A quantity that enters a band, and stays there")
    target: float = key(..., "The middle of the band")
    band: float = key(..., "Its half-width", ge=0)
    within: Duration = key(..., "How soon")

    def monitor(self, name: str, signals: Signals) -> Monitor:
        """A monitor that judges the band from `within` on. Raises Conflict."""
        quantity = self._read("settles", Quantity.parse, signals)
        claim = f"{quantity.text} settles at {self.target:g} ± {self.band:g} within {format_duration(self.within)}"
        window = Window(self.after + self.within, self.until)
        return Band(name, self._sentence(claim), window, quantity, None, held_steps([(0, self.target)]), self.band, 0)


def _reference(value: object) -> object:
    """Text stays as it is. A number becomes one step."""
    if isinstance(value, str):
        return value
    return read_steps(value if isinstance(value, list | tuple) else [["0s", value]])


class Follows(Rule):
    """A quantity keeps close to a reference."""

    follows: str = key(..., "A quantity that keeps close to a reference")
    reference: Annotated[str | Steps, BeforeValidator(_reference)] = key(..., "A quantity, a number, or steps")
    tolerance: float = key(..., "How far it may be off", ge=0)
    lag: Offset = key(0, "How far it may be behind")

    def monitor(self, name: str, signals: Signals) -> Monitor:
        """A monitor of the band around the reference. Raises Conflict."""
        quantity = self._read("follows", Quantity.parse, signals)
        if isinstance(self.reference, str):
            other = self._read("reference", Quantity.parse, signals)
            if other.text == quantity.text:
                raise Conflict("a quantity always follows itself: name another", "reference")

            def reference(time_s: int, row: Row, /) -> float:
                return other(row)

            what = other.text
        else:
            reference = held_steps(self.reference)
            what = f"{self.reference[0][1]:g}" if len(self.reference) == 1 else f"{len(self.reference)} steps"
        claim = f"{quantity.text} follows {what} within {self.tolerance:g} and {format_duration(self.lag)}"
        window = Window(self.after, self.until)
        return Band(name, self._sentence(claim), window, quantity, None, reference, self.tolerance, self.lag)


RULES: dict[str, type[Rule]] = {
    "always": Always,
    "never": Never,
    "eventually": Eventually,
    "settles": Settles,
    "follows": Follows,
}


def parse_rule(table: Mapping[str, Any], signals: Signals, duration_s: int) -> Rule:
    """Raises Conflict, also for a rule that the run is too short for."""
    kinds = [kind for kind in RULES if kind in table]
    if len(kinds) != 1:
        raise Conflict(f"give exactly one of {', '.join(RULES)}", *(kinds or table))
    rule = parse_table(RULES[kinds[0]], table)
    window = rule.monitor("", signals).window
    if window.end_s is not None and window.end_s <= window.start_s:
        raise Conflict(f"it would end before it is judged, from {format_duration(window.start_s)}", "until")
    needed_s = window.end_s or window.start_s + 1
    if needed_s > duration_s:
        problem = f"it needs a run of {format_duration(needed_s)}, and this one ends at {format_duration(duration_s)}"
        raise Conflict(problem, "after", "within", "until")
    return rule
