"""The grid connection, which balances the power bus at a price that changes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bench.core.compiled.steps import Feed, Phase, Step, field, fields, record_of
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.faults import Catalogue
from bench.core.formatting import format_number
from bench.core.judge import Seconds
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import POWER, SALES, open_bus, power_bus
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.core.symbols import Flow, Symbol
from bench.devices.grid.keys import GridKeys
from bench.scenario.faults.forecasts import ForecastError
from plc_emulator.devices.grid import Grid, meter_energy, offer_slack
from plc_emulator.parameters import STEP_H

PRICE = "price_eur_per_mwh"
_ROUNDING = 1e-6  # of a limit, and also in kW
_IMPORT = CheckLabel.upper_limit(
    "Grid import",
    "Keep the AC power of all devices, with their auxiliaries and the electric load, within the "
    "limit. Leave room for a drop in PV within a control period.",
)
_EXPORT = CheckLabel.upper_limit(
    "Grid export", "Lower the output of the batteries and fuel cells before the loads fall."
)


class MarketGrid(CompiledDevice):
    """Its price is `inputs.price`. It has a check for each limit that is given, and that is not hard."""

    def __init__(self, keys: GridKeys, period_s: int) -> None:
        super().__init__()
        self.bus = power_bus()
        self.sales = open_bus(SALES)
        export_kw = math.inf if keys.most_export_kw is None else keys.most_export_kw
        self.grid = record_of(
            Grid(
                import_kw=math.inf if keys.import_kw is None else keys.import_kw,
                export_kw=export_kw,
                has_hard_limits=keys.hard_limits,
                supply_export_kw=export_kw if keys.export_pv else 0.0,
                fixed_sell_eur_per_mwh=math.nan if keys.sell_eur_per_mwh is None else keys.sell_eur_per_mwh,
                caps_selling_price=keys.cap_selling_price,
                curtails_at_negative_price=keys.curtail_pv_at_negative_price,
            )
        )
        self._keys = keys
        self._period_s = period_s
        self._passing_kw: dict[str, float] = {}  # by check, the most that passes
        self._limit_lines: list[LimitLine] = []
        if keys.import_kw is not None and not keys.hard_limits:
            self._limit("import", _IMPORT, keys.import_kw, 1, "drawn from")
        if keys.most_export_kw is not None and not keys.hard_limits:
            self._limit("export", _EXPORT, keys.most_export_kw, -1, "fed into")

        judge = self.judge
        meaning = "Energy bought at its price, less what was earned by selling"
        judge.kpi("energy_cost_eur", KpiLabel("Energy cost", "EUR"), meaning, self.cost_eur)
        self.bought_kwh = judge.total(lambda s: np.fmax(s.grid_kw, 0), STEP_H)
        self.sold_kwh = judge.total(lambda s: np.maximum(-s.grid_kw, 0), STEP_H)
        judge.kpi("bought_kwh", KpiLabel("Energy bought", "kWh"), "Energy from the grid", self.bought_kwh)
        judge.kpi("sold_kwh", KpiLabel("Energy sold", "kWh"), "Energy to the grid", self.sold_kwh)

    def _limit(self, direction: str, label: CheckLabel, limit_kw: float, sign: int, verb: str) -> None:
        passing_kw = limit_kw * (1 + _ROUNDING) + _ROUNDING
        self._passing_kw[f"{direction}_limit"] = passing_kw
        self._limit_lines.append(LimitLine(sign * limit_kw, direction, below=sign < 0))

        def margin_kw(s: Seconds) -> Any:
            flow_kw = sign * s.grid_kw
            return limit_kw - np.where(flow_kw > passing_kw, flow_kw, np.minimum(flow_kw, limit_kw))

        self.judge.limit(
            f"{direction}_limit",
            label,
            f"At most {limit_kw:g} kW are {verb} the grid",
            "kW",
            margin_kw,
            lambda s: f"{format_number(sign * s.grid_kw)} kW were {verb} the grid",
        )

    def signals(self) -> Sequence[Signal]:
        return (
            Signal("grid_kw", "kW", "Grid import"),
            Signal("energy_cost_eur", "EUR", "Energy cost so far"),
            Signal(PRICE, "EUR/MWh", "Electricity price"),
        )

    def panels(self) -> Sequence[Panel]:
        price = Panel("Electricity price", "EUR/MWh", (Trace(PRICE),))
        return (price, Panel("Energy cost", "EUR", (Trace("energy_cost_eur"),)))

    def flow_panel(self) -> Panel:
        """The power through the connection, between its limits."""
        checks = ("import_limit", "export_limit", "deadline_met", "commands_accepted")
        return Panel("Grid", "kW", (Trace("grid_kw"),), tuple(self._limit_lines), checks)

    def symbols(self) -> Sequence[Symbol]:
        flows = (Flow(POWER, True, ("grid_kw",)), Flow(SALES, False, balances=True))
        return (Symbol("Grid", {PRICE: "Price", "energy_cost_eur": "Energy cost"}, flows=flows),)

    def faults(self) -> Catalogue:
        return Catalogue(kinds=(ForecastError,), forecasts={"price": PRICE})

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        keys = self._keys
        grid = {
            "import_kw": keys.import_kw,
            "export_kw": keys.most_export_kw,
            "exports_pv": keys.export_pv,
            "curtails_pv": keys.curtail_pv_at_negative_price,
            "sell_eur_per_mwh": keys.sell_eur_per_mwh,
            "caps_selling_price": keys.cap_selling_price,
        }
        return {
            "forecast": {PRICE: inputs.series[PRICE].means(self._period_s)},
            "grid": {name: value for name, value in grid.items() if value is not None},
        }

    def playback(self) -> Playback:
        """A log does not replace a tariff."""
        return Playback(conditions={} if self._keys.buy_eur_per_mwh else {PRICE: "price"})

    def feeds(self, inputs: Inputs) -> Sequence[Feed]:
        return (Feed(inputs.series[PRICE], field(self.grid, PRICE)),)

    def steps(self) -> Sequence[Step]:
        return (
            Step(Phase.STEP, offer_slack, self.grid, self.bus.record),
            Step(Phase.SETTLE, meter_energy, self.grid, self.bus.record, self.sales.record),
        )

    def probes(self) -> Probes:
        return fields(self.grid, "grid_kw", "energy_cost_eur", PRICE)

    def cost_eur(self) -> float:
        return self.grid.energy_cost_eur

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        limits_kw = {name: limit_kw for name, limit_kw in self._passing_kw.items() if scope.is_enforced(name)}
        part = {
            "kind": "grid",
            "series": scope.series(PRICE),
            "sell_eur_per_mwh": self._keys.sell_eur_per_mwh,
            "import_kw": limits_kw.get("import_limit"),
            "export_kw": limits_kw.get("export_limit"),
            "exports_pv": self._keys.export_pv,
        }
        return [part]


def stored_eur_per_kwh(scenario: Any, inputs: Inputs) -> float:
    """Stored energy counts at the run's mean price, but never below zero. Without a price, it is worth nothing."""
    return max(inputs.series[PRICE].mean(scenario.duration), 0.0) / 1000 if PRICE in inputs.series else 0.0
