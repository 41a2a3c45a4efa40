"""A recording's checks, KPIs, signals and times in plain words."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import Any

from bench.core.checks import CheckResult
from bench.core.durations import format_duration
from bench.core.formatting import format_quantity
from bench.core.labels import CheckLabel, KpiLabel, label_from_name, words_of
from bench.core.summary import Difference
from bench.rig.kpis import kpi_meaning
from bench.rig.labels import CHECK_LABELS, KPI_LABELS, OWN_CHECK_CURE

_MARGIN_DIGITS = 2
_LONGEST_LABEL = 40  # characters, up to which a KPI's description can stand for its label
_MOST_MAIN_KPIS = 8
COST_KPIS = ("total_cost_eur", "wear_cost_eur", "stack_life_h")  # which always stand together
_LEADING_KPIS = (
    *COST_KPIS,
    "regret_eur",
    "energy_cost_eur",
    "unmet_demand_kwh",
    "energy_used_fraction",
    "starts",
    "solve_max_s",
)


def in_order(names: Collection[str]) -> list[str]:
    """Those KPIs, with the total cost and the other usual ones first."""
    leading = [name for name in _LEADING_KPIS if name in names]
    return list(dict.fromkeys([*leading, *names]))


def main_kpis(names: Collection[str]) -> list[str]:
    """Those that head a result. Where a run lacks some of the usual ones, its own first KPIs take their places."""
    return in_order(names)[:_MOST_MAIN_KPIS]


class Glossary:
    """The labels that a recording holds, and the bench's own. A name with no label is spelled out."""

    def __init__(self, meta: Mapping[str, Any]) -> None:
        self._checks = CHECK_LABELS | {name: CheckLabel(**each) for name, each in meta.get("check_labels", {}).items()}
        self._kpis = KPI_LABELS | {name: KpiLabel(**each) for name, each in meta.get("kpi_labels", {}).items()}
        self._meanings: dict[str, str] = meta.get("kpi_meanings", {})
        self._signals = {signal["name"]: KpiLabel(signal["label"], signal["unit"]) for signal in meta["signals"]}
        self._start: str = meta.get("start", "")

    def moment(self, time_s: int) -> str:
        """The time since the start, and the time of day that the plots show. After the first day, it has its date."""
        start = datetime.fromisoformat(self._start)
        moment = start + timedelta(seconds=time_s)
        date = "" if moment.date() == start.date() else f"{moment.date()} "
        return f"{format_duration(time_s)} ({date}{moment:%H:%M:%S})"

    def check(self, check: CheckResult) -> CheckLabel:
        """The label of a check or a caution."""
        if check.signals and check.name not in CHECK_LABELS:
            return CheckLabel(words_of(check.name), OWN_CHECK_CURE)
        return self.check_named(check.name)

    def check_named(self, name: str) -> CheckLabel:
        """The same, where only the name is at hand."""
        return self._checks.get(name) or CheckLabel(words_of(name))

    def waiver(self, check: CheckResult) -> str:
        """What happened to a waived check. Its detail has only the time since the start, which gets its time of day."""
        return check.detail.replace(check.first_violation_text, self.moment(check.first_violation_s or 0), 1)

    def difference(self, difference: Difference) -> list[str]:
        """The sizes of a replay's difference, and the moment of its first divergence."""
        time_s = difference.first_divergence_s
        return [*difference.cells[1:-1], "" if time_s is None else self.moment(time_s)]

    def margin(self, check: CheckResult) -> str:
        """Its worst margin, such as "8.8 °C below the limit". It is empty for a check that has no margin."""
        margin = check.worst_margin
        if margin is None:
            return ""
        if margin == 0:
            return "at the limit"
        label = self.check(check)
        size = format_quantity(abs(margin), check.unit, _MARGIN_DIGITS)
        return f"{size} {label.within if margin > 0 else label.beyond}"

    def kpi(self, name: str) -> KpiLabel:
        """The label and the unit of a KPI."""
        if name in self._kpis:
            return self._kpis[name]
        if name.startswith("rmse_") and (signal := self._signals.get(name.removeprefix("rmse_"))):
            return KpiLabel(f"{signal.text}, prediction error", signal.unit)
        guess = label_from_name(name)
        meaning = self._meanings.get(name, "")
        if 0 < len(meaning) <= _LONGEST_LABEL:
            device = name.rpartition(".")[0]
            return KpiLabel(f"{device}: {meaning}" if device else meaning, guess.unit)
        return guess

    def kpi_value(self, name: str, value: float | None, digits: int = 3) -> str:
        """The value of a KPI with its unit."""
        return format_quantity(value, self.kpi(name).unit, digits)

    def kpi_description(self, name: str) -> str:
        """What the KPI means, if that says more than its label."""
        meaning = kpi_meaning(name, self._meanings)
        return "" if meaning in self.kpi(name).text else meaning

    def signal(self, name: str) -> KpiLabel:
        """The label and the unit of a signal, or of any other quantity whose name ends in its unit."""
        return self._signals.get(name) or label_from_name(name)
