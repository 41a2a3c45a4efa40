"""The devices of a scenario: those of its file, joined to the grid, a PV array, the consumers and a meter."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bench.core.device import Device
from bench.core.errors import BadInput
from bench.core.keys import flatten, merged, nest
from bench.core.panels import Signal
from bench.core.ports import HEAT, HYDROGEN, Bus, open_bus
from bench.core.series import Inputs
from bench.devices.demand.electric import LOAD, ElectricLoad
from bench.devices.demand.hydrogen import HydrogenDemand
from bench.devices.electrolyzer.datasheet import Datasheet
from bench.devices.electrolyzer.device import Electrolyzer
from bench.devices.grid.market import PRICE, MarketGrid
from bench.devices.kinds import device_kind
from bench.devices.meter.device import Meter
from bench.devices.supply.device import PV, PV_SIGNAL, Supply
from bench.devices.tank.device import join_tanks
from bench.devices.tank.reserve import Reserve
from bench.plants.scenario import PlacedDevice, SiteScenario
from plc_emulator.tables import METER_UNIT_ID

MOST_SIGNALS = 1990  # SQLite, and so a recording, has room for 2000 columns
_CURTAILED = "pv_curtailed_kw"


class Site:
    """New devices for one scenario, with the buses that join them.

    Attributes:
        by_name: The devices under `devices`, in the order of the file.
        devices: The parts outside `devices`, and then those.
        buses: In the order in which they are balanced. Unless a device takes the heat, the open air does.
        line: The hydrogen line, if the site has a tank.
    """

    def __init__(self, scenario: SiteScenario) -> None:
        """Raises BadInput if the devices do not fit together."""
        self._scenario = scenario
        self._placed = scenario.placed_devices()
        self._built: dict[str, Device] = {}
        self._simple_parts = simple = _simple_parts(scenario)
        tanks = list(self._find("tank").values())
        self.line = join_tanks(tanks) if tanks else None
        self._parts: list[Device] = list(simple.values())
        if scenario.has("meter"):
            self._parts.append(Meter(simple["grid"], simple["pv"], simple["load"], self.line, tanks))
        if scenario.has("demand") and self.line:
            self._parts.append(Reserve(self.line, scenario))
        self.by_name = {each.name: self._build(each) for each in self._placed}
        self.devices = [*self._parts, *self.by_name.values()]
        self.buses = self._gather_buses()
        self._require_buses()
        self.devices[0].notes += _fit_into_a_recording(self.devices)
        _require_distinct_names(self.devices)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        """A device with a name has a table under `devices`.

        Any other has one under `short_named_devices`, and what it says stands at the top level too.
        """
        scenario = self._scenario
        parts: list[dict[str, Any]] = [{"can": scenario.can.python_can(scenario.can.controller_channel), "initial": {}}]
        parts += (part.briefing(inputs) for part in self._parts)
        for each in self._placed:
            device = self.by_name[each.name]
            unit = {"unit_id": each.place.unit_id} if each.place.unit_id else {}
            entry = {"kind": each.keys.kind, **unit, **device.briefing(inputs)}
            if device.name:
                parts.append({"devices": {each.name: entry}})
            else:
                entry.pop("forecast", None)
                parts += (device.short_briefing(inputs), {"short_named_devices": {each.name: entry}})
        if self.line:
            parts.append(self.line.briefing())
        whole = merged(*parts, _parts_briefing(scenario, inputs), scenario.study.briefing(scenario, inputs))
        copies = scenario.plant_file.briefing_copies
        values = dict(flatten(whole)) if copies else {}
        return merged(whole, nest({copy: values[original] for copy, original in copies.items()}))

    def _find(self, kind: str) -> dict[str, Any]:
        """By name, the devices of that kind, or the part of that name."""
        if kind in self._simple_parts:
            return {kind: self._simple_parts[kind]}
        return {each.name: self._build(each) for each in self._placed if each.keys.kind == kind}

    def _build(self, placed: PlacedDevice) -> Device:
        """Each is made once, when it is first asked for. So a device can be made from others."""
        if placed.name not in self._built:
            device = device_kind(placed.keys.kind).build(placed.keys, replace(placed.place, find=self._find))
            device.name = placed.place.name
            self._built[placed.name] = device
        return self._built[placed.name]

    def _gather_buses(self) -> list[Bus]:
        buses = [bus for each in self._placed for bus in device_kind(each.keys.kind).buses(self.by_name[each.name])]
        if self.line:
            buses.append(self.line)
        if grid := self._simple_parts.get("grid"):
            buses += (grid.bus, grid.sales)
        return buses if any(bus.name == HEAT for bus in buses) else [*buses, open_bus(HEAT)]

    def _require_buses(self) -> None:
        known = [bus.name for bus in self.buses]
        for name in (name for name in known if known.count(name) > 1):
            raise BadInput(
                f"Two devices each bring a bus named {name}, and a site has only one. Leave one of them out."
            )
        for each in self._placed:
            for name in (port.bus_name for port in self.by_name[each.name].ports if port.bus_name not in known):
                if name == HYDROGEN:
                    problem = f'no tank for the hydrogen of this {each.keys.kind}. Add a device with kind = "tank"'
                else:
                    problem = f"no bus named {name!r} for a port of this {each.keys.kind}. It has {', '.join(known)}"
                raise BadInput(f"{each.place.key()}: the site has {problem}.")


def electrolyzer_datasheets(scenario: SiteScenario) -> dict[str, Datasheet]:
    """By the device's name. Each is on all of the site's tanks together."""
    site = Site(scenario)
    return {
        each.name: Datasheet(device.setup, site.line.pooled, each.place)
        for each in scenario.placed_devices()
        if isinstance(device := site.by_name[each.name], Electrolyzer) and site.line
    }


def _simple_parts(scenario: SiteScenario) -> dict[str, Any]:
    """By name, the parts that are made from no other device."""
    period_s = scenario.control_period
    plant = scenario.plant_file
    records_curtailed = scenario.has("meter") or _CURTAILED in plant.part_signals
    curtailed = plant.signal(_CURTAILED) if records_curtailed else None
    parts: dict[str, Device] = {
        "grid": MarketGrid(scenario.grid, period_s),
        "pv": Supply(period_s, curtailed, replace(PV_SIGNAL, name=plant.signal(PV))),
        "load": ElectricLoad(Signal(plant.signal(LOAD), "kW", "Electric load"), period_s, scenario.grid.hard_limits),
    }
    if scenario.placed_devices("tank"):
        parts["demand"] = HydrogenDemand(period_s, plant.consumer)
    return {name: part for name, part in parts.items() if scenario.has(name)}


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
    pv, load = (inputs.series[name] for name in (PV, LOAD))
    period_s = scenario.control_period
    spreads_kw = {
        "pv_below_kw": pv.excursions(period_s, -1),
        "load_above_kw": load.excursions(period_s, 1),
        "load_below_kw": load.excursions(period_s, -1),
    }
    return {
        "limits": {"import_kw": grid.import_kw, "export_kw": grid.most_export_kw},
        "model": {"curtail_pv_at_negative_price": grid.curtail_pv_at_negative_price},
        "objective": objective | {"sell_eur_per_mwh": grid.sell_eur_per_mwh},
        "meter_unit_id": METER_UNIT_ID,
        "forecast_spread": {name: values for name, values in spreads_kw.items() if any(values)},
    }
