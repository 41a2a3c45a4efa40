"""A grid that balances a power bus, at a price that changes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bench.core.checks import Check, CheckResult
from bench.core.faults import Catalogue
from bench.core.formatting import format_number
from bench.core.labels import CheckLabel
from bench.core.mode import RunMode
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import POWER, Bus, Port, curtail, total_kw
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.core.symbols import Flow, Symbol
from bench.devices.grid.connection import GridConnection
from bench.devices.grid.keys import GridKeys
from bench.scenario.faults.forecasts import ForecastError
from plc_emulator.physics.tank import STEP_H

PRICE = "price_eur_per_mwh"
SALES = "sales"  # a second bus, whose power is paid for but does not pass the plant's meter
_ROUNDING = 1e-6  # of a limit, and also in kW


class PowerBus(Bus):
    """The grid gives or takes whatever is left, even beyond its limits. Only PV is curtailed to keep them."""

    def __init__(self, keys: GridKeys) -> None:
        super().__init__(POWER)
        self.price = 0.0  # of this second
        self.grid_kw = 0.0
        self._curtails = keys.curtail_pv_at_negative_price
        self._sell_price = keys.sell_eur_per_mwh
        self._import_kw = math.inf if keys.import_kw is None else keys.import_kw
        export_kw = math.inf if keys.most_export_kw is None else keys.most_export_kw
        self._pv_export_kw = export_kw if keys.export_pv else 0.0
        self._curtailable: list[Port] = []
        self._firm: list[Port] = []

    def join(self, port: Port) -> None:
        super().join(port)
        if port.feeds:
            (self._curtailable if port.curtailable else self._firm).append(port)

    @property
    def sell_price(self) -> float:
        """What a MWh that is fed in earns in this second."""
        return self.price if self._sell_price is None else self._sell_price

    def balance(self) -> None:
        load_kw = total_kw(self.sinks)
        if self._firm:
            load_kw -= total_kw(self._firm)
        offered_kw = total_kw(self._curtailable)
        if self._curtails and self.price < 0:
            wanted_kw = load_kw - self._import_kw
        elif self._curtails and self.sell_price < 0:
            wanted_kw = load_kw
        else:
            wanted_kw = load_kw + self._pv_export_kw
        used_kw = max(min(offered_kw, wanted_kw), 0.0)
        curtail(self._curtailable, offered_kw, used_kw)
        self.grid_kw = load_kw - used_kw


class MarketGrid(GridConnection):
    """Its price is `inputs.price`. It has a check for each limit that is given."""

    check_labels: Mapping[str, CheckLabel] = {
        "import_limit": CheckLabel.upper_limit(
            "Grid import",
            "Keep the AC power of all devices, with their auxiliaries and the electric load, within the "
            "limit. Leave room for a drop in PV within a control period.",
        ),
        "export_limit": CheckLabel.upper_limit(
            "Grid export", "Lower the output of the batteries and fuel cells before the loads fall."
        ),
    }

    def __init__(self, keys: GridKeys, period_s: int) -> None:
        super().__init__()
        self.bus = PowerBus(keys)
        self.sales = Bus(SALES)
        self._keys = keys
        self._period_s = period_s
        self._limits: list[tuple[Check, float, int, str]] = []  # with the limit, its sign, and the verb
        for name, limit_kw, sign, verb in (
            ("import_limit", keys.import_kw, 1, "drawn from"),
            ("export_limit", keys.most_export_kw, -1, "fed into"),
        ):
            if limit_kw is not None:
                check = Check(name, f"At most {limit_kw:g} kW are {verb} the grid", "kW")
                self._limits.append((check, limit_kw, sign, verb))

    def signals(self) -> Sequence[Signal]:
        return (*super().signals(), Signal(PRICE, "EUR/MWh", "Electricity price"))

    def panels(self) -> Sequence[Panel]:
        return (Panel("Electricity price", "EUR/MWh", (Trace(PRICE),)), *super().panels())

    def flow_panel(self) -> Panel:
        """The power through the connection, between its limits."""
        limits = tuple(
            LimitLine(sign * limit_kw, "import" if sign > 0 else "export", below=sign < 0)
            for _, limit_kw, sign, _ in self._limits
        )
        checks = ("import_limit", "export_limit", "deadline_met", "commands_accepted")
        return Panel("Grid", "kW", (Trace("grid_kw"),), limits, checks)

    def symbols(self) -> Sequence[Symbol]:
        flows = (Flow(POWER, True, ("grid_kw",)), Flow(SALES, False, balances=True))
        return (Symbol("Grid", {PRICE: "Price", "energy_cost_eur": "Cost"}, flows=flows),)

    def faults(self) -> Catalogue:
        return Catalogue(kinds=(ForecastError,), forecasts={"price": PRICE})

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        return {"forecast": {PRICE: inputs.series[PRICE].means(self._period_s)}}

    def playback(self) -> Playback:
        return Playback(conditions={PRICE: "price"})

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._prices = inputs.series[PRICE].each_second()
        self.bus.price = inputs.series[PRICE].seconds(0, 1)[0]

    def step(self, time_s: int) -> None:
        self.bus.price = next(self._prices)

    def settle(self) -> None:
        bus = self.bus
        self.meter(bus.grid_kw)
        paid_kw = bus.grid_kw - total_kw(self.sales.sources)
        self.energy_cost_eur += (bus.sell_price if paid_kw < 0 else bus.price) / 1000 * paid_kw * STEP_H

    def observe(self, time_s: int) -> Mapping[str, float]:
        for check, limit_kw, sign, verb in self._limits:
            flow_kw = sign * self.grid_kw
            if flow_kw > limit_kw * (1 + _ROUNDING) + _ROUNDING:
                check.observe(limit_kw - flow_kw)
                check.violate(time_s, f"{format_number(flow_kw)} kW were {verb} the grid")
            else:
                check.observe(max(limit_kw - flow_kw, 0.0))
        return {"grid_kw": self.grid_kw, "energy_cost_eur": self.energy_cost_eur, PRICE: self.bus.price}

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        limits_kw = {
            check.result().name: limit_kw * (1 + _ROUNDING) + _ROUNDING
            for check, limit_kw, _, _ in self._limits
            if scope.is_enforced(check.result().name)
        }
        part = {
            "kind": "grid",
            "series": scope.series(PRICE),
            "sell_eur_per_mwh": self._keys.sell_eur_per_mwh,
            "import_kw": limits_kw.get("import_limit"),
            "export_kw": limits_kw.get("export_limit"),
            "exports_pv": self._keys.export_pv,
        }
        return [part]

    def checks(self) -> Sequence[CheckResult]:
        return [check.result() for check, *_ in self._limits]
