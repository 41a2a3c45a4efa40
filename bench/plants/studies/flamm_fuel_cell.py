"""Flamm's controllers with a fuel cell. The search adds price peaks that make it pay, and faults of its bus."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from random import Random

from bench.core.capabilities import Case
from bench.core.faults import Fault
from bench.core.series import Inputs
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Explorer, flamm, flamm_cases
from bench.plants.studies.cases import FaultTable, with_fault

_BUS_FAULTS: tuple[FaultTable, ...] = (
    {"kind": "can_loss", "share": 0.2},
    {"kind": "can_bad_checksum", "share": 0.2},
    {"kind": "can_duplicates"},
    {"kind": "can_delay", "delay_s": 0.05},
    {"kind": "can_silent_node", "node": "fuel_cell"},
)
_SALES_KW = 25.0
_DRAINING = ("tank_leak", "surprise_car", "forecast_error")


def _cases(draw: Random, scenario: SiteScenario) -> Iterator[Case]:
    """Every third case is about the bus, or has no fault."""
    without_cell = flamm_cases.cases(draw, scenario)
    for fault in cycle((None, *draw.sample(_BUS_FAULTS, len(_BUS_FAULTS)))):
        case = _with_peak(draw, flamm_cases.drawn_day(draw, scenario, "any")) | {
            "initial.tank_kwh": scenario.keys_of("tank")[0].capacity_kwh / 4
        }
        yield with_fault(draw, case, fault and fault | {"duration": "4min"}, 4, 8)
        yield from (next(without_cell), _with_peak(draw, next(without_cell)))


def _with_peak(draw: Random, case: Case) -> Case:
    start = draw.randint(1, 3)
    low = draw.choice((-20, 5))
    return case | {
        "inputs.price.steps": [["0s", low], [f"{start}min", 1000], [f"{start + draw.randint(6, 9)}min", low]]
    }


def _waivers(scenario: SiteScenario, inputs: Inputs, faults: Sequence[Fault]) -> list[str]:
    """A tank that empties with no warning can starve the fuel cell within a period."""
    own = [fault for fault in faults if not fault.KIND.startswith("can_")]
    waived = flamm_cases.waivers(scenario, inputs, own, _SALES_KW)
    unforeseen = any(fault.KIND in _DRAINING for fault in own)
    starved = unforeseen and (waived or scenario.keys_of("tank")[0].initial_kwh < 100)
    return [*waived, *(("no_overdraw", "no_fuel_cell_trip") if starved else ())]


def _add_current_profile(scenario: SiteScenario, inputs: Inputs) -> None:
    flamm.add_profile(scenario, inputs, "load_a", "A", scenario.keys_of("fuel_cell")[0].load.max_a)


STUDY = replace(flamm.STUDY, explorer=Explorer(_cases, _waivers), complete_inputs=_add_current_profile)
