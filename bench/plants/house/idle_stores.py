"""The house's check `not_idle`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from plc_emulator.physics.tank import STEP_H

from bench.core.checks import Check, CheckResult
from bench.core.device import Device
from bench.core.labels import CheckLabel
from bench.devices.grid.tariff import TariffGrid
from bench.devices.off_grid_bus.device import OffGridBus
from bench.devices.off_grid_bus.missed import MissedWork, judge_share
from bench.plants.house.scenario import HouseScenario
from plc_emulator.off_grid.house import HydrogenHouse
from plc_emulator.off_grid.unit import KWH_PER_NM3, hydrogen_nm3_per_h
from plc_emulator.physics.anodes import USUAL_MIN_LOAD

_PAYS = 1.02  # assumed: the least ratio of gain to cost at which a store should be used
_SPARE = 0.05  # assumed: the share of a store that may be left unused
_LEAST_KW = 0.01  # of a surplus or a purchase


class IdleStores(Device):
    """It only watches: the surplus and the purchases that pass while all stores rest, although using one would pay.

    The grid serves the household whatever the controller does, so no other check would notice.
    Over the run, a store can miss no more than one filling and one emptying.
    """

    check_labels: Mapping[str, CheckLabel] = {
        "not_idle": CheckLabel.upper_limit(
            "Idle share of the stores",
            "Store surplus PV power, and draw on the battery or the tank before buying from the grid.",
        )
    }

    def __init__(self, scenario: HouseScenario, plc: OffGridBus, grid: TariffGrid, house: HydrogenHouse) -> None:
        super().__init__()
        self._scenario = scenario
        self._bus = plc.emulator
        self._grid = grid
        self._house = house
        self._energy = MissedWork(scenario.control_period)
        self._missed_kwh: dict[str, float] = defaultdict(float)  # of electricity, by the use of a store
        # Both converters are most efficient at a low load, so only that load counts as missed.
        self._making_kw = house.min_kw or USUAL_MIN_LOAD * house.electrolyzer.size.rated_kw
        self._making_efficiency = (
            KWH_PER_NM3 * hydrogen_nm3_per_h(house.electrolyzer.size, self._making_kw) / self._making_kw
        )
        cell = scenario.house.fuel_cell
        self._cell_kw = USUAL_MIN_LOAD * cell.rated_kw
        self._cell_efficiency = 1 / (cell.a * USUAL_MIN_LOAD + cell.b)

    def observe(self, time_s: int) -> Mapping[str, float]:
        now = self._bus.latest
        moved_kw = abs(now.battery_kw) + self._house.electrolyzer.power_kw + self._house.fuel_cell_kw
        surplus_kw = now.curtailed_kw - now.buffer_kw
        missed_kwh = 0.0
        if not moved_kw and surplus_kw > _LEAST_KW:
            missed_kwh = self._not_stored_kwh(surplus_kw)
        elif not moved_kw and now.buffer_kw > _LEAST_KW:
            missed_kwh = self._not_drawn_kwh(now.buffer_kw)
        self._energy.count(moved_kw * STEP_H, missed_kwh)
        return {}

    def checks(self) -> Sequence[CheckResult]:
        """A controller may wait for a later hour. So a run that was cut short cannot fail."""
        most = self._scenario.most_idle
        share = self._energy.share
        rule = f"At most {most:.0%} of the energy that it would pay to store or to draw passes while all stores rest"
        if share > most and self._bus.time_s < self._scenario.duration:
            return (Check("not_idle", rule, "p.u.", {"not_idle": "the run is not over"}).result(),)
        detail = f"the battery and the tank rested while {share:.0%} of that energy passed"
        return (judge_share(Check("not_idle", rule, "p.u."), share, most, self._bus.time_s, detail),)

    def _not_stored_kwh(self, surplus_kw: float) -> float:
        prices = self._scenario.prices
        battery = self._scenario.battery
        cost = _PAYS * self._surplus_eur_per_mwh

        room_kwh = (battery.max_soc - _SPARE - self._bus.battery.soc) * battery.capacity_kwh
        charge_kwh = self._miss("charge", min(surplus_kw, battery.max_kw), room_kwh / battery.charge_efficiency)
        missed_kwh = charge_kwh if battery.charge_efficiency * prices.stored_eur_per_mwh > cost else 0.0

        if surplus_kw >= self._making_kw and self._making_efficiency * prices.stored_eur_per_mwh > cost:
            room_kwh = (1 - _SPARE) * self._scenario.house.tank_kwh - self._house.tank.content_kwh
            missed_kwh += self._miss("electrolyzer", self._making_kw, room_kwh / self._making_efficiency)
        return missed_kwh

    def _not_drawn_kwh(self, bought_kw: float) -> float:
        prices = self._scenario.prices
        battery = self._scenario.battery
        gain = self._grid.buy_eur_per_mwh / _PAYS
        round_trip = battery.charge_efficiency * battery.discharge_efficiency

        usable_kwh = 0.0
        if battery.discharge_efficiency * gain > prices.stored_eur_per_mwh:
            charge_kwh = max(self._bus.battery.soc - battery.min_soc - _SPARE, 0.0) * battery.capacity_kwh
            usable_kwh = charge_kwh * battery.discharge_efficiency
            if round_trip * gain > self._surplus_eur_per_mwh:  # it could also have kept an earlier surplus
                usable_kwh += round_trip * self._missed_kwh["charge"]
        missed_kwh = self._miss("discharge", min(bought_kw, battery.max_kw), usable_kwh)

        if self._cell_efficiency * gain > prices.stored_eur_per_mwh:
            content_kwh = self._house.tank.content_kwh - _SPARE * self._scenario.house.tank_kwh
            missed_kwh += self._miss("fuel cell", min(bought_kw, self._cell_kw), content_kwh * self._cell_efficiency)
        return missed_kwh

    @property
    def _surplus_eur_per_mwh(self) -> float:
        """A surplus that is curtailed earns nothing."""
        sells = self._scenario.house.grid.export_kw and not self._bus.latest.curtailed_kw
        return self._grid.sell_eur_per_mwh if sells else 0.0

    def _miss(self, use: str, power_kw: float, most_kwh: float) -> float:
        """The energy of one second at that power, as far as the total for that use stays within `most_kwh`."""
        missed_kwh = max(min(power_kw * STEP_H, most_kwh - self._missed_kwh[use]), 0.0)
        self._missed_kwh[use] += missed_kwh
        return missed_kwh
