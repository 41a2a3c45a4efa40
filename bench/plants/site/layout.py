"""A site: the user's devices, joined to the grid, a PV array, the consumers and a meter."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bench.core.device import Device
from bench.core.errors import BadInput
from bench.core.panels import Signal
from bench.core.ports import HYDROGEN
from bench.core.series import Inputs
from bench.devices.demand.electric import ElectricLoad
from bench.devices.demand.hydrogen import HydrogenDemand
from bench.devices.electrolyzer.briefing import nominal_flows_kw, stored_eur_per_kwh
from bench.devices.grid.market import PRICE, MarketGrid
from bench.devices.kinds import device_kind
from bench.devices.meter.device import Meter
from bench.devices.supply.device import PV, PvArray
from bench.devices.tank.device import Tank
from bench.devices.tank.kind import TankKeys
from bench.devices.tank.line import HydrogenLine
from bench.devices.tank.reserve import Flows, Reserve, per_second
from bench.plants.definition import Layout, merged
from bench.plants.naming import qualified
from bench.plants.realistic_forecasts import forecasters
from bench.plants.site.inputs import LOAD
from bench.plants.site.panels import site_panels
from bench.plants.site.scenario import PlacedDevice, SiteScenario
from bench.plants.station.layout import TOTAL_COST
from plc_emulator.parameters import Silyzer
from plc_emulator.tables import METER_UNIT_ID

MOST_SIGNALS = 1990  # SQLite, and so a recording, has room for 2000 columns
_COLD_C = 20.0
_TYPICAL_C = 50.0  # at which stored hydrogen is valued, as on the station


def build_device(placed: PlacedDevice) -> Device:
    """A new device of that kind, under its name."""
    device = device_kind(placed.keys.kind).build(placed.keys, placed.place)
    device.name = placed.name
    return device


def site_layout(scenario: SiteScenario) -> Layout:
    """Raises BadInput if a device needs hydrogen, and the site has no tank."""
    placed = list(scenario.placed_devices())
    named = [build_device(each) for each in placed]
    tanks = [device for device in named if isinstance(device, Tank)]
    if not tanks:
        _require_no_hydrogen(placed, named)
    for tank in tanks:
        tank.value_eur_per_kwh = partial(_hydrogen_value_eur_per_kwh, scenario, placed)

    period_s = scenario.control_period
    line = HydrogenLine([tank.vessel for tank in tanks]) if tanks else None
    grid = MarketGrid(scenario.grid, period_s)
    pv = PvArray(period_s, curtailed="pv_curtailed_kw")
    load = ElectricLoad(Signal(LOAD, "kW", "Electric load"), period_s)
    demand = [HydrogenDemand(period_s, "consumer")] if line else []
    meter = Meter(grid, pv, load, line, tanks)
    shared: list[Device] = [grid, pv, load, *demand, meter]
    if line:
        reserve_kwh = sum(each.keys.reserve_kwh for each in placed if isinstance(each.keys, TankKeys))
        made_kw = partial(_most_made_kw, scenario, placed)
        value = partial(_hydrogen_value_eur_per_kwh, scenario, placed)
        shared.append(Reserve(line, reserve_kwh, scenario.duration, made_kw, value))
    devices = [*shared, *named]
    meter.notes += _fit_into_a_recording(devices)

    def briefing(inputs: Inputs) -> dict[str, Any]:
        tables = {each.name: _device_briefing(each, device, inputs) for each, device in zip(placed, named, strict=True)}
        parts = (device.briefing(inputs) for device in shared)
        return merged(_briefing(scenario, placed, inputs), *parts, line.briefing() if line else {}, {"devices": tables})

    return Layout(
        devices=devices,
        buses=[*filter(None, [line]), grid.bus],
        briefing=briefing,
        panels=site_panels(scenario.grid, shared, named),
        kpis=_kpis(shared, named),
        forecasters=partial(forecasters, scenario.forecasts, scenario.synthetic, scenario.seed),
    )


def _require_no_hydrogen(placed: Sequence[PlacedDevice], named: Sequence[Device]) -> None:
    for each, device in zip(placed, named, strict=True):
        if any(port.bus.name == HYDROGEN for port in device.ports):
            raise BadInput(
                f"{each.place.table}: the site has no tank for the hydrogen of this {each.keys.kind}. "
                'Add a device with kind = "tank".'
            )


def _fit_into_a_recording(devices: Sequence[Device]) -> list[str]:
    """Returns a note for the user, if signals had to be left out."""
    if sum(len(device.signals()) for device in devices) <= MOST_SIGNALS:
        return []
    for device in devices:
        device.record_less()
    if (count := sum(len(device.signals()) for device in devices)) > MOST_SIGNALS:
        raise BadInput(f"The site's devices have {count} signals, and the limit is {MOST_SIGNALS}. Use fewer devices.")
    return [f"A recording holds {MOST_SIGNALS} signals, so those of single stacks are left out. All are still checked."]


def _kpis(shared: Sequence[Device], named: Sequence[Device]) -> dict[str, str]:
    """The site's own come first."""
    kpis = {"objective_eur": "Energy and start costs, less the value of what is left in the tanks and batteries"}
    kpis["total_cost_eur"] = TOTAL_COST
    for device in shared:
        kpis |= device.kpi_meanings()
    for device in named:
        meanings = device.kpi_meanings()
        kpis |= {name: f"{meanings[name]}, of all devices together" for name in device.summed_kpis}
    for device in named:
        kpis |= qualified(device, device.kpi_meanings())
    return kpis


def _hydrogen_value_eur_per_kwh(scenario: SiteScenario, placed: Sequence[PlacedDevice], inputs: Inputs) -> float:
    """The value of a kWh in the tanks. A site with no electrolyzer reckons with the paper's."""
    mean_price = inputs.series[PRICE].mean(scenario.duration)
    return stored_eur_per_kwh(scenario, _electrolyzers(placed) or [Silyzer()], mean_price, _TYPICAL_C)


def _electrolyzers(placed: Sequence[PlacedDevice]) -> list[Silyzer]:
    return [each.keys for each in placed if isinstance(each.keys, Silyzer)]


def _most_made_kw(scenario: SiteScenario, placed: Sequence[PlacedDevice], inputs: Inputs) -> Flows | float:
    """The hydrogen in each second at nominal power, or at the power that the grid and the PV leave."""
    electrolyzers = _electrolyzers(placed)
    drawn_kw, made_kw = nominal_flows_kw(electrolyzers, _COLD_C)
    if scenario.grid.import_kw is None or not electrolyzers:
        return made_kw
    auxiliaries_kw = sum(each.ac.auxiliary_kw for each in electrolyzers)
    spare_kw = per_second(inputs, PV, scenario.duration) - per_second(inputs, LOAD, scenario.duration)
    room_kw = scenario.grid.import_kw + spare_kw - auxiliaries_kw
    return made_kw * np.clip(room_kw / (drawn_kw - auxiliaries_kw), 0, 1)


def _device_briefing(placed: PlacedDevice, device: Device, inputs: Inputs) -> dict[str, Any]:
    unit = {"unit_id": placed.place.unit_id} if placed.place.unit_id else {}
    return {"kind": placed.keys.kind, **unit, **device.briefing(inputs)}


def _briefing(scenario: SiteScenario, placed: Sequence[PlacedDevice], inputs: Inputs) -> dict[str, Any]:
    grid = scenario.grid
    return {
        "limits": {"import_kw": grid.import_kw, "export_kw": grid.most_export_kw},
        "model": {"curtail_pv_at_negative_price": grid.curtail_pv_at_negative_price},
        "initial": {},
        "objective": {
            "hydrogen_eur_per_kwh": _hydrogen_value_eur_per_kwh(scenario, placed, inputs),
            "mean_price_eur_per_mwh": inputs.series[PRICE].mean(scenario.duration),
            "sell_eur_per_mwh": grid.sell_eur_per_mwh,
            "typical_temperature_c": _TYPICAL_C,
        },
        "meter_unit_id": METER_UNIT_ID,
        "can": scenario.can.python_can(scenario.can.controller_channel),
    }
