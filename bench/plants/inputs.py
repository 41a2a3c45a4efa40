"""A site's series: those of its parts, and those that its devices want."""

from bench.core.errors import BadInput
from bench.core.series import Inputs
from bench.devices.demand.electric import LOAD
from bench.devices.demand.hydrogen import DEMAND
from bench.devices.grid.market import PRICE
from bench.devices.kinds import device_kind
from bench.devices.supply.device import PV
from bench.inputs.sources import Wanted, constant, load_inputs
from bench.plants.scenario import PART_INPUTS, SiteScenario
from bench.plants.synthetic_days import SyntheticDays

_TARIFF = "the tariff"


def load_site_inputs(scenario: SiteScenario) -> Inputs:
    """Read every file that the scenario names, or raise BadInput."""
    plant = scenario.plant_file
    wanted = _wanted(scenario)
    look_ahead_s = scenario.controller.look_ahead_s(scenario.control_period)
    inputs = load_inputs(scenario, scenario.inputs, wanted, plant.usual_start, look_ahead_s, plant.any_file_sets_start)
    apply_tariff(scenario, inputs)
    for placed in scenario.placed_devices():
        device_kind(placed.keys.kind).complete_inputs(placed.keys, placed.place, inputs)
    if DEMAND in inputs.series:
        _match_demand_and_tanks(scenario, inputs)
    scenario.study.complete_inputs(scenario, inputs)
    return inputs


def _wanted(scenario: SiteScenario) -> list[Wanted]:
    """Each series once. PV, demand and load are zero unless a file, a constant or the synthetic keys give them."""
    plant = scenario.plant_file
    synthetic = scenario.synthetic
    days = SyntheticDays(synthetic, scenario.seed)
    of_parts = (
        ("price", PRICE, True, days.price),
        ("pv", plant.signal(PV), False, days.pv if synthetic.pv_peak_kw else constant(0.0, "no PV")),
        ("demand", DEMAND, False, days.demand if synthetic.cars_per_day else constant(0.0, "no demand")),
        ("load", plant.signal(LOAD), False, constant(0.0, "no load")),
    )
    keys = {PART_INPUTS.get(part) for part in plant.parts}
    keys -= {name for placed in scenario.placed_devices() for name in device_kind(placed.keys.kind).inputs}
    if scenario.grid.buy_eur_per_mwh and not scenario.inputs.gives("price"):
        keys.remove("price")
    wanted = [Wanted(*each, optional=each[0] in plant.optional_inputs) for each in of_parts if each[0] in keys]
    for placed in scenario.placed_devices():
        wanted += device_kind(placed.keys.kind).wanted(placed.keys, placed.place)
    return list({each.key: each for each in wanted}.values())


def apply_tariff(scenario: SiteScenario, inputs: Inputs) -> None:
    """Give the run the grid's fixed price, if there is one and the run has no other prices. Raises BadInput."""
    tariff = scenario.grid
    if not tariff.buy_eur_per_mwh or (PRICE in inputs.series and inputs.series[PRICE].source != _TARIFF):
        return
    if tariff.cap_selling_price and (tariff.sell_eur_per_mwh or 0) > tariff.buy_eur_per_mwh:
        sell, buy = (scenario.short_keys.short(f"grid.{name}_eur_per_mwh") for name in ("sell", "buy"))
        raise BadInput(f"{sell} must not be above {buy}, unless inputs.price is set.")
    end_s = scenario.duration + scenario.controller.look_ahead_s(scenario.control_period)
    inputs.series[PRICE] = constant(tariff.buy_eur_per_mwh, _TARIFF)(inputs.start, end_s)
    if file := scenario.inputs.file:
        inputs.notes.append(f"The tariff is fixed. If {file.name} has prices, set inputs.price.column.")


def _match_demand_and_tanks(scenario: SiteScenario, inputs: Inputs) -> None:
    has_tank = bool(scenario.placed_devices("tank"))
    has_demand = inputs.series[DEMAND].clipped(scenario.duration).values.any()
    if has_demand and not has_tank:
        raise BadInput('The site has a hydrogen demand, but no tank to serve it from. Add a device with kind = "tank".')
    if has_tank and inputs.series[DEMAND].source == "no demand":
        inputs.notes.append("The site has no hydrogen demand in this run. inputs.demand gives it one.")
