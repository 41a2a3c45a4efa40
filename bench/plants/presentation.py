"""The labels and the schematic of a plant, gathered from its devices in the form that a recording stores."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

from bench.core.device import Device
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.symbols import Flow, Symbol
from bench.plants.naming import qualified, titled

_COST_MEANINGS = {
    "objective_eur": "Energy and start costs, less the value of what is left in store, or gained there",
    "total_cost_eur": "The objective, with the cost of wear and of any missing reserve",
}
_COSTS = {"objective_eur": KpiLabel("Objective", "EUR"), "total_cost_eur": KpiLabel("Total cost", "EUR")}


def kpi_meanings(devices: Sequence[Device]) -> dict[str, str]:
    """A description of each KPI. Those of the whole plant come first."""
    meanings: dict[str, str] = {}
    for device in devices:
        own = device.kpi_meanings()
        summed = {name: f"{own[name]}, of all devices together" for name in device.summed_kpis if device.name}
        meanings |= summed if device.name else own
    for device in (device for device in devices if device.name):
        meanings |= qualified(device, device.kpi_meanings())
    return (_COST_MEANINGS if "energy_cost_eur" in meanings else {}) | meanings


def check_labels(devices: Sequence[Device]) -> dict[str, CheckLabel]:
    """The labels of the checks and cautions, under the names that the plant knows."""
    return {
        device.qualified(name): replace(label, text=titled(device, label.text))
        for device in devices
        for name, label in device.check_labels.items()
    }


def kpi_labels(devices: Sequence[Device]) -> dict[str, KpiLabel]:
    """The labels of the devices' KPIs, of a site's sums of those, and of the plant's costs."""
    labels = dict(_COSTS)
    for device in devices:
        for name, label in device.kpi_labels.items():
            labels[device.qualified(name)] = replace(label, text=titled(device, label.text))
            if device.name and name in device.summed_kpis:
                labels[name] = replace(label, text=f"{label.text}, all devices")
    return labels


def schematic(devices: Sequence[Device]) -> list[dict[str, Any]]:
    """Each symbol as a table, with its device's name, and with signals and checks under the plant's names."""
    symbols = [(device.name, symbol) for device in devices for symbol in _named_symbols(device)]
    return [{"device": name, **asdict(symbol)} for name, symbol in symbols]


def _named_symbols(device: Device) -> Iterator[Symbol]:
    def named(names: Sequence[str]) -> list[str]:
        return [device.qualified(name) for name in names]

    symbols = device.symbols()
    claimed = {name for symbol in symbols for name in symbol.checks}
    unclaimed = [name for name in device.check_labels if name not in claimed]
    for symbol in symbols:
        flows = map(Flow.of, device.ports) if symbol.flows is None else symbol.flows
        yield Symbol(
            title=symbol.title,
            readings={device.qualified(name): caption for name, caption in symbol.readings.items()},
            level=symbol.level and replace(symbol.level, signal=device.qualified(symbol.level.signal)),
            temperatures=named(symbol.temperatures),
            state=symbol.state and device.qualified(symbol.state),
            alarms=named(symbol.alarms),
            checks=named([*symbol.checks, *(unclaimed if symbol is symbols[0] else ())]),
            flows=[replace(flow, signals=named(flow.signals), less=named(flow.less)) for flow in flows],
        )
