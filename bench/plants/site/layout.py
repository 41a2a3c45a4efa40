"""The layout of every plant: the devices of its file, joined to the grid, a PV array, the consumers and a meter."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bench.core.device import Device
from bench.core.errors import BadInput
from bench.core.keys import flatten, nest
from bench.core.panels import Signal
from bench.core.ports import HEAT, HYDROGEN, Bus, open_bus
from bench.core.series import Inputs
from bench.devices.demand.electric import LOAD, ElectricLoad
from bench.devices.demand.hydrogen import HydrogenDemand
from bench.devices.electrolyzer.briefing import nominal_flows_kw
from bench.devices.grid.market import PRICE, MarketGrid
from bench.devices.kinds import device_kind
from bench.devices.meter.device import Meter
from bench.devices.supply.device import PV, PV_SIGNAL, Supply
from bench.devices.tank.device import join_tanks
from bench.devices.tank.line import HydrogenBus
from bench.devices.tank.reserve import Flows, Reserve, per_second
from bench.plants.definition import Layout, merged
from bench.plants.realistic_forecasts import forecasters
from bench.plants.site.panels import site_panels
from bench.plants.site.scenario import PlacedDevice, SiteScenario
from plc_emulator.tables import METER_UNIT_ID

MOST_SIGNALS = 1990  # SQLite, and so a recording, has room for 2000 columns
_CURTAILED = "pv_curtailed_kw"


def site_layout(scenario: SiteScenario) -> Layout:
    """New devices, with their buses. Raises BadInput if they do not fit together."""
    site = _Site(scenario)
    devices = [*site.parts, *site.devices]
    buses = site.buses()
    _require_buses(site.placed, site.devices, buses)
    devices[0].notes += _fit_into_a_recording(devices)
    _require_distinct_names(devices)
    return Layout(
        devices=devices,
        buses=buses,
        briefing=site.briefing,
        panels=site_panels(scenario.plant_file, devices),
        forecasters=partial(forecasters, scenario.forecasts, scenario.synthetic, scenario.seed),
    )


class _Site:
    """Makes each part and each device once, when it is first asked for. So a device can be made from others."""

    def __init__(self, scenario: SiteScenario) -> None:
        self._scenario = scenario
        self._built: dict[str, Device] = {}
        self.placed = scenario.placed_devices()

    @cached_property
    def devices(self) -> list[Device]:
        """Those under `devices`, in the order of the file."""
        return [self._build(each) for each in self.placed]

    def find(self, kind: str) -> dict[str, Any]:
        """By name, the devices of that kind, or the part of that name."""
        if kind in self._simple_parts:
            return {kind: self._simple_parts[kind]}
        return {each.name: self._build(each) for each in self.placed if each.keys.kind == kind}

    @cached_property
    def parts(self) -> list[Device]:
        """Those outside `devices`. A site with a demand also keeps a reserve for it."""
        scenario = self._scenario
        simple = self._simple_parts
        parts: list[Device] = list(simple.values())
        if scenario.has("meter"):
            parts.append(Meter(simple["grid"], simple["pv"], simple["load"], self._line, self._tanks))
        if scenario.has("demand") and self._line:
            made_kw = partial(_most_made_kw, scenario)
            value = scenario.hydrogen_eur_per_kwh
            parts.append(Reserve(self._line, scenario.reserve_kwh, scenario.duration, made_kw, value))
        return parts

    def buses(self) -> list[Bus]:
        """In the order in which they are balanced. Unless a device takes the heat, the open air does."""
        buses = [bus for each in self.placed for bus in device_kind(each.keys.kind).buses(self._build(each))]
        if self._line:
            buses.append(self._line)
        if grid := self._simple_parts.get("grid"):
            buses += (grid.bus, grid.sales)
        return buses if any(bus.name == HEAT for bus in buses) else [*buses, open_bus(HEAT)]

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        """A device with a name has a table under `devices`. What the others say stands at the top level."""
        scenario = self._scenario
        parts: list[dict[str, Any]] = [{"can": scenario.can.python_can(scenario.can.controller_channel), "initial": {}}]
        parts += (part.briefing(inputs) for part in self.parts)
        for each, device in zip(self.placed, self.devices, strict=True):
            own = device.briefing(inputs)
            unit = {"unit_id": each.place.unit_id} if each.place.unit_id else {}
            parts.append({"devices": {each.name: {"kind": each.keys.kind, **unit, **own}}} if device.name else own)
        if self._line:
            parts.append(self._line.briefing())
        whole = merged(*parts, _parts_briefing(scenario, inputs), scenario.study.briefing(scenario, inputs))
        copies = scenario.plant_file.briefing_copies
        values = dict(flatten(whole)) if copies else {}
        return merged(whole, nest({copy: values[original] for copy, original in copies.items()}))

    def _build(self, placed: PlacedDevice) -> Device:
        if placed.name not in self._built:
            device = device_kind(placed.keys.kind).build(placed.keys, replace(placed.place, find=self.find))
            device.name = "" if placed.keys.short_names else placed.name
            self._built[placed.name] = device
        return self._built[placed.name]

    @cached_property
    def _simple_parts(self) -> dict[str, Any]:
        """By name, the parts that are made from no other device."""
        scenario = self._scenario
        period_s = scenario.control_period
        plant = scenario.plant_file
        records_curtailed = scenario.has("meter") or _CURTAILED in plant.part_signals
        curtailed = plant.signal(_CURTAILED) if records_curtailed else None
        parts: dict[str, Device] = {
            "grid": MarketGrid(scenario.grid, period_s),
            "pv": Supply(period_s, curtailed, replace(PV_SIGNAL, name=plant.signal(PV))),
            "load": ElectricLoad(
                Signal(plant.signal(LOAD), "kW", "Electric load"), period_s, scenario.grid.hard_limits
            ),
        }
        if scenario.placed_devices("tank"):
            parts["demand"] = HydrogenDemand(period_s, scenario.plant_file.consumer)
        return {name: part for name, part in parts.items() if scenario.has(name)}

    @cached_property
    def _tanks(self) -> list[Any]:
        return list(self.find("tank").values())

    @cached_property
    def _line(self) -> HydrogenBus | None:
        return join_tanks(self._tanks) if self._tanks else None


def site_devices(scenario: SiteScenario) -> dict[str, Device]:
    """New devices for the tables under `devices`, by name."""
    site = _Site(scenario)
    return {each.name: device for each, device in zip(site.placed, site.devices, strict=True)}


def _require_buses(placed: Sequence[PlacedDevice], devices: Sequence[Device], buses: Sequence[Bus]) -> None:
    known = [bus.name for bus in buses]
    for name in (name for name in known if known.count(name) > 1):
        raise BadInput(f"Two devices each bring a bus named {name}, and a site has only one. Leave one of them out.")
    for each, device in zip(placed, devices, strict=True):
        for name in (port.bus_name for port in device.ports if port.bus_name not in known):
            if name == HYDROGEN:
                problem = f'no tank for the hydrogen of this {each.keys.kind}. Add a device with kind = "tank"'
            else:
                problem = f"no bus named {name!r} for a port of this {each.keys.kind}. It has {', '.join(known)}"
            raise BadInput(f"{each.place.key()}: the site has {problem}.")


def _require_distinct_names(devices: Sequence[Device]) -> None:
    """Only short names can be equal."""
    taken: set[tuple[str, str]] = set()
    for device in (device for device in devices if not device.name):
        names = {("signal", signal.name) for signal in device.signals()}
        names |= {("sensor", name) for name in device.faults().sensors}
        names |= {("check", name) for name in device.check_labels}
        for what, name in sorted(names & taken):
            raise BadInput(f"Two devices have a {what} named {name}. Leave short_names out of the table of one.")
        taken |= names


def _fit_into_a_recording(devices: Sequence[Device]) -> list[str]:
    """Returns a note for the user, if signals had to be left out."""
    if sum(len(device.signals()) for device in devices) <= MOST_SIGNALS:
        return []
    for device in devices:
        device.record_less()
    if (count := sum(len(device.signals()) for device in devices)) > MOST_SIGNALS:
        raise BadInput(f"The site's devices have {count} signals, and the limit is {MOST_SIGNALS}. Use fewer devices.")
    return [f"A recording holds {MOST_SIGNALS} signals, so those of single stacks are left out. All are still checked."]


def _most_made_kw(scenario: SiteScenario, inputs: Inputs) -> Flows | float:
    """The hydrogen in each second at nominal power, or at the power that the grid and the PV leave."""
    electrolyzers = scenario.keys_of("electrolyzer")
    if not electrolyzers:
        return 0.0
    drawn_kw, made_kw = nominal_flows_kw(electrolyzers, min(each.initial.temperature_c for each in electrolyzers))
    if scenario.grid.import_kw is None:
        return made_kw
    auxiliaries_kw = sum(each.ac.auxiliary_kw for each in electrolyzers)
    pv_kw, load_kw = (
        per_second(inputs, name, scenario.duration) if name in inputs.series else 0 for name in (PV, LOAD)
    )
    room_kw = scenario.grid.import_kw + (pv_kw - load_kw) - auxiliaries_kw
    shares: Flows | float = np.clip(room_kw / (drawn_kw - auxiliaries_kw), 0, 1)
    return made_kw * shares


def _parts_briefing(scenario: SiteScenario, inputs: Inputs) -> dict[str, Any]:
    """The worth of hydrogen, and the meter with the connection that it measures."""
    if not scenario.has("grid") or (scenario.placed_devices("household") and not scenario.has("demand")):
        return {}  # a household says itself what its stores are worth
    objective = {
        "hydrogen_eur_per_kwh": scenario.hydrogen_eur_per_kwh(inputs),
        "mean_price_eur_per_mwh": inputs.series[PRICE].mean(scenario.duration),
        "reserve_kwh": scenario.reserve_kwh,
        "typical_temperature_c": scenario.site.typical_temperature_c,
    }
    if not scenario.has("meter"):
        return {"objective": objective}
    grid = scenario.grid
    return {
        "limits": {"import_kw": grid.import_kw, "export_kw": grid.most_export_kw},
        "model": {"curtail_pv_at_negative_price": grid.curtail_pv_at_negative_price},
        "objective": objective | {"sell_eur_per_mwh": grid.sell_eur_per_mwh},
        "meter_unit_id": METER_UNIT_ID,
    }
