"""A task as a device: so much hydrogen to make, and so much to use."""

from collections.abc import Callable, Mapping, Sequence

from bench.core.checks import Check, CheckResult
from bench.core.device import Device
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.devices.electrolyzer.device import Electrolyzer
from bench.devices.fuel_cell.device import FuelCell
from bench.devices.grid.market import MarketGrid
from bench.devices.targets.keys import TargetKeys


class Targets(Device):
    """It only watches. It judges each device by its own target, and prices what was missed."""

    check_labels: Mapping[str, CheckLabel] = {
        "hydrogen_made": CheckLabel(
            "Target for hydrogen made",
            "Track the hydrogen made so far, and correct the electrolyzer's schedule during the day.",
            within="inside the tolerance",
            beyond="outside the tolerance",
        ),
        "hydrogen_used": CheckLabel(
            "Target for hydrogen used",
            "Track the hydrogen used so far, and correct the fuel cells' schedule during the day.",
            within="inside the tolerance",
            beyond="outside the tolerance",
        ),
    }
    kpi_labels: Mapping[str, KpiLabel] = {
        "electrolyzer_cost_eur": KpiLabel("Electrolyzer energy cost", "EUR"),
        "fc_revenue_eur": KpiLabel("Fuel cell revenue", "EUR"),
        "electrolyzer_excess_k_min": KpiLabel("Electrolyzer overheating", "K·min"),
    }

    def __init__(
        self,
        task: TargetKeys,
        duration_s: int,
        electrolyzer: Electrolyzer,
        cell: FuelCell,
        grid: MarketGrid,
        value_eur_per_kwh: Callable[[Inputs], float],
        absent: Sequence[Signal],
    ) -> None:
        """It records a zero for each of the `absent` signals."""
        super().__init__()
        self._task = task
        self._duration_s = duration_s
        self._electrolyzer = electrolyzer
        self._grid = grid
        self._cell = cell
        self._value_in = value_eur_per_kwh
        self._absent = absent
        self._zeros = {signal.name: 0.0 for signal in absent}
        self._time_s = 0
        self._made_kwh = 0.0
        self._revenue_eur = 0.0
        self._excess_k_min = 0.0

    def signals(self) -> Sequence[Signal]:
        return (
            *self._absent,
            Signal("h2_made_kwh", "kWh", "Hydrogen made so far"),
            Signal("h2_used_kwh", "kWh", "Hydrogen used so far"),
        )

    def kpi_meanings(self) -> Mapping[str, str]:
        return {
            "electrolyzer_cost_eur": "The electrolyzer's AC energy at its price",
            "fc_revenue_eur": "The fuel cell's net AC energy at its price",
            "electrolyzer_excess_k_min": "Temperature above the limit, over time",
        }

    def panels(self) -> Sequence[Panel]:
        task = self._task
        targets = (LimitLine(task.make_kwh, "to make", hard=False), LimitLine(task.use_kwh, "to use", hard=False))
        traces = (Trace("h2_made_kwh"), Trace("h2_used_kwh"))
        return (Panel("Hydrogen so far", "kWh", traces, targets, ("hydrogen_made", "hydrogen_used")),)

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._eur_per_kwh = self._value_in(inputs)

    def observe(self, time_s: int) -> Mapping[str, float]:
        now = self._electrolyzer.latest
        self._time_s = time_s + 1
        self._excess_k_min += max(max(now.temperatures_c) - self._electrolyzer.setup.limit_c, 0) / 60
        self._made_kwh += now.h2_kw / 3600
        self._revenue_eur += self._grid.bus.price / 1000 * self._cell.sold_kw / 3600
        return self._zeros | {"h2_made_kwh": self._made_kwh, "h2_used_kwh": self._cell.used_kwh}

    def checks(self) -> Sequence[CheckResult]:
        return (
            self._target("hydrogen_made", self._made_kwh, self._task.make_kwh),
            self._target("hydrogen_used", self._cell.used_kwh, self._task.use_kwh),
        )

    def kpis(self) -> Mapping[str, float]:
        return {
            "electrolyzer_cost_eur": self._grid.energy_cost_eur + self._revenue_eur,
            "fc_revenue_eur": self._revenue_eur,
            "electrolyzer_excess_k_min": self._excess_k_min,
        }

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        scope.require("hydrogen_made", "hydrogen_used")
        amounts = self._task.model_dump(include={"make_kwh", "use_kwh", "tolerance"})
        return [{"kind": "targets", "eur_per_kwh": self._eur_per_kwh, **amounts}]

    def cost_eur(self) -> float:
        owed_kwh = self._task.make_kwh - self._made_kwh + self._cell.used_kwh - self._task.use_kwh
        return self._eur_per_kwh * owed_kwh

    def _target(self, name: str, done_kwh: float, target_kwh: float) -> CheckResult:
        """Too much fails at once. Too little can be judged only when the day is over."""
        slack_kwh = self._task.tolerance * target_kwh
        margin_kwh = slack_kwh - abs(done_kwh - target_kwh)
        hidden = {name: "the day is not over"} if self._time_s < self._duration_s else None
        check = Check(name, f"It comes to {target_kwh:g} ± {slack_kwh:.3g} kWh", "kWh", hidden)
        check.observe(margin_kwh)
        if margin_kwh < 0 and (done_kwh > target_kwh or not hidden):
            check.violate(self._time_s - 1, f"it came to {done_kwh:.1f} kWh, and not {target_kwh:g}")
        return check.result()
