"""What a size costs: investment, annual cost, and the levelised cost of hydrogen. A run stands for the whole year."""

from collections.abc import Callable, Mapping

from bench.core.errors import BadInput
from bench.core.keys import did_you_mean, flatten
from bench.devices.kinds import DeviceKeys
from bench.rig.kpis import is_number
from bench.scenario.schema import Scenario
from bench.workflows.campaign.cases import Sizing
from plc_emulator.constants import LHV_KWH_PER_KG

KPIS = ("investment_eur", "annual_cost_eur", "lcoh_eur_per_kg", "water_cost_eur_per_m3")
_USUAL_RUNNING_COSTS = ("energy_cost_eur", "wear_cost_eur")  # the total would credit the stores' content in each run
_YEAR_S = 365 * 86400


def investment_eur(sizing: Sizing, scenario: Scenario, origin: Callable[[str], str]) -> float:
    """A list of sizes takes one price for all, or a list of as many. A rating counts for each unit or platform."""
    total = sizing.fixed_eur
    known = list(scenario.shown_keys())
    for key, price in flatten(sizing.eur_per):
        where = f"{origin(f'sizing.eur_per.{key}')}: sizing.eur_per.{key}"
        if scenario.short_keys.shown(key) not in known:
            raise BadInput(f"{where}: the {scenario.plant} has no such key. {did_you_mean(key, known)}".strip())
        value = scenario.value(key)
        sizes = list(value) if isinstance(value, tuple) else [value]
        prices = price if isinstance(price, list) else [price] * len(sizes)
        if len(prices) != len(sizes) or not all(is_number(each) and each >= 0 for each in (*sizes, *prices)):
            raise BadInput(f"{where}: give a price from 0 up, for a key that is a size. Its value is {value}.")
        costs = [size * each for size, each in zip(sizes, prices, strict=True)]
        parent = scenario.value(table) if (table := scenario.short_keys.long(key)[0].rpartition(".")[0]) else None
        if isinstance(value, tuple):
            total += sum(costs[n % len(costs)] for n in range(getattr(parent, "units", len(costs))))
        else:
            total += costs[0] * _copies(parent, key)
    return total


def _copies(table: object, key: str) -> int:
    """For how many devices or platforms a size in this table stands."""
    if not isinstance(table, DeviceKeys) or key.endswith(".count"):
        return 1
    return table.count * (int(getattr(table, "devices", 1)) if key.endswith("_kw") else 1)


def sizing_kpis(sizing: Sizing, invested_eur: float, seconds: int, kpis: Mapping[str, float]) -> dict[str, float]:
    rate = sizing.discount_rate
    years = sizing.lifetime_years
    runs_a_year = _YEAR_S / seconds
    annuity = rate / (1 - (1 + rate) ** -years) if rate > 1e-9 else 1 / years
    running = [sizing.running_cost] if sizing.running_cost else _USUAL_RUNNING_COSTS
    running_eur = sum(kpis.get(name, 0.0) for name in running) * runs_a_year
    annual_eur = invested_eur * (annuity + sizing.upkeep_share) + running_eur
    hydrogen_kwh = kpis.get("h2_served_kwh", kpis.get("h2_made_kwh", 0))  # a tank cannot fill up on every day
    made = {
        "lcoh_eur_per_kg": kpis.get("h2_made_kg", hydrogen_kwh / LHV_KWH_PER_KG),
        "water_cost_eur_per_m3": kpis.get("delivered_m3", 0),
    }
    levelised = {name: annual_eur / (amount * runs_a_year) for name, amount in made.items() if amount > 0}
    return {"investment_eur": invested_eur, "annual_cost_eur": annual_eur, **levelised}
