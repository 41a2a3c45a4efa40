"""What the layouts of the off-grid plants share."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from bench.core.device import Device
from bench.core.panels import Panel, Signal, Trace
from bench.core.series import Inputs
from bench.devices.battery.device import Battery
from bench.devices.conditions.device import Conditions
from bench.devices.off_grid_bus.device import OffGridBus
from bench.devices.off_grid_bus.idle_loads import IdleLoads
from bench.devices.off_grid_bus.loads import OffGridLoads
from bench.devices.supply.device import Supply
from bench.plants.definition import Layout, merged, pick_panels
from bench.plants.off_grid.scenario import OffGridScenario, SeaScenario
from bench.plants.off_grid.weather import SUPPLY, WEATHER, sea_supply, supply_forecast

SUPPLY_SIGNAL = Signal(SUPPLY, "kW", "Available supply")
FIRST_PANELS = ("Power", "Battery charge")


_WEATHER_SIGNALS = (
    Signal("wind_m_per_s", "m/s", "Wind speed"),
    Signal("wave_height_m", "m", "Wave height"),
    Signal("wave_period_s", "s", "Wave period"),
)
_WEATHER_PANELS = (Panel("Wind", "m/s", (Trace("wind_m_per_s"),)), Panel("Waves", "m", (Trace("wave_height_m"),)))


def battery_of(scenario: OffGridScenario, commanded: bool) -> Battery:
    """The plant's battery. It is `commanded` if something else balances the bus."""
    return Battery(scenario.battery, scenario.initial.battery_soc, "battery", "initial.battery_soc", commanded)


def bus_briefing(scenario: OffGridScenario, peak_kw: float) -> dict[str, Any]:
    """What a controller is told about the bus and the battery."""
    return {
        "limits": {"supply_kw": peak_kw, "watchdog_s": scenario.watchdog},
        "model": {"battery": scenario.battery.model_dump()},
        "initial": scenario.initial.model_dump(),
        "objective": {},
    }


def sea_layout(
    scenario: SeaScenario,
    loads: OffGridLoads,
    briefing: dict[str, Any],
    ultracapacitor: Battery | None = None,
    panels: Sequence[str | Panel] = (),
    watchers: Callable[[OffGridBus], Sequence[Device]] = lambda plc: (),
) -> Layout:
    """Loads and a battery, on wind and waves. The `briefing` and the `panels` are added to those of the devices.

    `watchers` makes the devices that only judge the loads. They come last.
    """
    supply = Supply(SUPPLY_SIGNAL, partial(sea_supply, scenario), "supply", "Wind and waves", "curtailed_kw")
    battery = battery_of(scenario, commanded=ultracapacitor is not None)
    plc = OffGridBus(supply, loads, battery, scenario.watchdog, scenario.most_wasted, ultracapacitor)
    weather = Conditions(_WEATHER_SIGNALS, WEATHER, _WEATHER_PANELS)
    watching = [IdleLoads(plc, loads, scenario.most_idle, scenario.control_period), *watchers(plc)]
    devices: list[Device] = [supply, plc, battery, *filter(None, [ultracapacitor]), weather, loads, *watching]
    own_panels = [panel for device in (loads, *watching) for panel in device.panels()]

    def whole_briefing(inputs: Inputs) -> dict[str, Any]:
        forecast = {"forecast": supply_forecast(scenario, inputs)}
        return merged(bus_briefing(scenario, scenario.supply.peak_kw), loads.briefing(inputs), briefing, forecast)

    return Layout(
        devices=devices,
        buses=[plc.bus],
        briefing=whole_briefing,
        panels=pick_panels(devices, *FIRST_PANELS, *own_panels, *panels, *_WEATHER_PANELS, board=scenario.plant),
    )
