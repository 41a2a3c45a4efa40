"""The PLC of an off-grid bus as a device."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from bench.core.checks import CheckResult
from bench.core.events import Event
from bench.core.faults import Catalogue, Fault
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import CLEAR_RAISED, Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import POWER, Bus
from bench.core.series import Inputs
from bench.core.symbols import Symbol
from bench.devices import shared_labels
from bench.devices.battery.device import Battery
from bench.devices.grid.tariff import TariffGrid
from bench.devices.off_grid_bus.checks import KPIS, BusChecks
from bench.devices.off_grid_bus.loads import OffGridLoads, OffGridPart, setpoint_playback
from bench.devices.supply.device import Supply
from bench.scenario.faults.modbus import MODBUS_KINDS, PlcRestart
from bench.scenario.faults.sensors import SENSOR_KINDS
from plc_emulator import tables
from plc_emulator.off_grid.bus import Bus as BusEmulator
from plc_emulator.off_grid.grid import Grid, worthwhile_import_kw
from plc_emulator.off_grid.parameters import GridLimits
from plc_emulator.served.off_grid import bus_part

BUS = tables.load("bus")
BATTERY = BUS["battery_cmd_kw"]


class _BalancedByPlc(Bus):
    """A power bus that leaves its balance to the PLC."""

    def __init__(self, balance: Callable[[], None]) -> None:
        super().__init__(POWER)
        self._balance = balance

    def balance(self) -> None:
        self._balance()


class OffGridBus(OffGridPart):
    """With an ultracapacitor or a grid, the battery follows its setpoint. Without, the battery balances the bus."""

    default_name = "bus"
    check_labels: Mapping[str, CheckLabel] = {
        "power_available": CheckLabel(
            "Enough power on the bus",
            "Lower the loads as soon as the supply falls, and keep enough charge to bridge one control period.",
            beyond="short",
        ),
        "no_plc_alarm": shared_labels.WATCHDOG,
        "supply_used": CheckLabel.upper_limit(
            "Curtailed share of the supply",
            "Start more loads, or raise their setpoints, while power is being curtailed.",
        ),
    }
    kpi_labels: Mapping[str, KpiLabel] = {
        "energy_used_fraction": KpiLabel("Share of the energy used", "p.u."),
        "supply_kwh": KpiLabel("Energy available", "kWh"),
        "load_kwh": KpiLabel("Energy used by the loads", "kWh"),
        "curtailed_kwh": KpiLabel("Energy curtailed", "kWh"),
    }

    def __init__(
        self,
        supply: Supply,
        loads: OffGridLoads,
        battery: Battery,
        watchdog_s: int,
        most_wasted: float | None = None,
        ultracapacitor: Battery | None = None,
        grid: tuple[TariffGrid, GridLimits] | None = None,
    ) -> None:
        """Without `most_wasted`, a controller may leave the supply unused. The supply must start before it."""
        super().__init__()
        self.bus = _BalancedByPlc(self._balance)
        self._supply = supply
        self._loads = loads
        self._battery = battery
        self._ultracapacitor = ultracapacitor
        self._grid = grid[0] if grid else None
        buffer = ultracapacitor.store if ultracapacitor else Grid(grid[1]) if grid else None
        self.emulator = BusEmulator(loads.emulator, battery.store, buffer, watchdog_s)
        self.serve([bus_part(self.emulator)])
        self.setpoints = ((BUS.unit_id, BATTERY.name),)
        self._checks = BusChecks(most_wasted)
        self._stored_at_start_kwh = self._stored_kwh
        self._safe_at_s = 0
        if most_wasted is not None:
            self.notes.append("No load ever ran, so the checks say little about the controller.")  # until one does

    def signals(self) -> Sequence[Signal]:
        return (
            Signal("load_kw", "kW", "Power of all loads"),
            Signal("curtailed_kw", "kW", "Curtailed power"),
            Signal("shed", "", "Loads shed", whole=True, states=CLEAR_RAISED),
            Signal("watchdog_alarm", "", "Watchdog alarm", whole=True, states=CLEAR_RAISED),
        )

    def kpi_meanings(self) -> Mapping[str, str]:
        return KPIS

    def panels(self) -> Sequence[Panel]:
        checks = ("power_available", "supply_used", "not_idle", "deadline_met", "commands_accepted", "no_plc_alarm")
        return (Panel("Power", "kW", (Trace("load_kw"), Trace("supply_kw"), Trace("curtailed_kw")), checks=checks),)

    def symbols(self) -> Sequence[Symbol]:
        return (
            Symbol("Bus PLC", {"load_kw": "Loads", "curtailed_kw": "Curtailed"}, alarms=("shed", "watchdog_alarm")),
        )

    def faults(self) -> Catalogue:
        return Catalogue((*SENSOR_KINDS, *MODBUS_KINDS), BUS.sensors)

    def playback(self) -> Playback:
        """The bus is written even where the battery takes no setpoint, since that feeds the watchdog."""
        own = setpoint_playback({BATTERY.name: (BUS.unit_id, BATTERY)})
        return replace(own, commands=own.commands if self.emulator.buffer else {}, signed=(BATTERY.name,))

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self.emulator.supply_kw = self._supply.coming_kw

    def _balance(self) -> None:
        emulator = self.emulator
        before = emulator.latest
        if self._grid:
            emulator.curtails_up_to_kw = worthwhile_import_kw(self._grid.buy_eur_per_mwh, self._grid.sell_eur_per_mwh)
        now = emulator.step()
        emulator.supply_kw = self._supply.coming_kw  # a controller reads the supply of the second that it commands
        self._loads.end_second()
        self._supply.port.kw = now.supply_kw - now.curtailed_kw
        self._battery.port.kw = now.battery_kw
        self._battery.setpoint_kw = now.battery_cmd_kw
        if self._ultracapacitor:
            self._ultracapacitor.port.kw = now.buffer_kw
        if self._grid:
            self._grid.meter(now.buffer_kw)

        if now.shed and not before.shed:
            self.events.append(Event(self.time_s, "trip", "power lacks, so the PLC sheds the loads"))
        if now.watchdog_alarm != before.watchdog_alarm:
            change = "is raised" if now.watchdog_alarm else "clears"
            self.events.append(Event(self.time_s, "watchdog", f"the watchdog alarm {change}"))
        self.time_s += 1

    def observe(self, time_s: int) -> Mapping[str, float]:
        now = self.emulator.latest
        room_kw = self._loads.room_kw(now.curtailed_kw) if now.curtailed_kw else 0.0
        self._checks.observe(time_s, now, self.emulator.spare_kw, room_kw)
        if now.load_kw and self.notes:
            self.notes.clear()
        return {
            "load_kw": now.load_kw,
            "curtailed_kw": now.curtailed_kw,
            "shed": now.shed,
            "watchdog_alarm": now.watchdog_alarm,
        }

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        if isinstance(begun, PlcRestart):
            self.emulator.drop()

    def make_safe(self) -> None:
        self.emulator.drop()
        self._safe_at_s = self.time_s

    def at_rest(self) -> bool:
        """Nothing has inertia, so one more second shows it."""
        return self.time_s > self._safe_at_s

    def checks(self) -> Sequence[CheckResult]:
        return self._checks.results()

    def kpis(self) -> Mapping[str, float]:
        imported_kwh = self._grid.bought_kwh if self._grid else 0.0
        return self._checks.kpis(imported_kwh, self._stored_kwh - self._stored_at_start_kwh)

    @property
    def _stored_kwh(self) -> float:
        return self._battery.store.kwh + (self._ultracapacitor.store.kwh if self._ultracapacitor else 0.0)
