"""The kind `battery`."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from mpc.balances import Balances
from mpc.bound.balances import BoundBalances
from mpc.solver.modelling import add_constraint, add_variable, before


def add_batteries(block: Any, balances: Balances, given: Any, count: int) -> tuple[Any, Any, Any]:
    """Add `count` equal batteries, by their means. Returns their charging, their discharging and their energy E.

        charge + discharge ≤ rated power
        (E + gained) × retention − lost ≤ E⁺ ≤ (E − lost) × retention + gained

    Here gained = charge × efficiency × step, and lost = discharge / efficiency × step. A flow suffers all of a step's
    self-discharge if it comes first, and none if it comes last. What is left at the end has a value.
    """
    charge_kw = add_variable(block, balances.count, "charge_kw")
    discharge_kw = add_variable(block, balances.count, "discharge_kw")
    stored_kwh = add_variable(block, balances.count, "stored_kwh", given.least_kwh, given.most_kwh)
    earlier_kwh = before(stored_kwh, given.initial_kwh)
    gained_kwh = given.charged_h * charge_kw
    lost_kwh = given.discharged_h * discharge_kw
    add_constraint(block, "rated_power", charge_kw + discharge_kw <= given.power_kw)
    add_constraint(block, "most_stored", stored_kwh <= (earlier_kwh - lost_kwh) * given.retention + gained_kwh)
    add_constraint(block, "least_stored", stored_kwh >= (earlier_kwh + gained_kwh) * given.retention - lost_kwh)
    balances.charge(-count * given.stored_value * stored_kwh[-1:])
    balances.drawn_kw += count * charge_kw
    balances.fed_kw += count * discharge_kw
    return charge_kw, discharge_kw, stored_kwh


def add_bound(block: Any, balances: BoundBalances, part: Mapping[str, float], count: int) -> None:
    """Within a step it may both charge and discharge, as it can from one second to the next."""
    steps = balances.steps
    kept_in_a_second = 1 - part["self_discharge_per_day"] / 86400
    given = SimpleNamespace(**part)
    given.least_kwh *= kept_in_a_second ** steps.edges_s[1:].astype(float)
    given.retention = kept_in_a_second**steps.seconds
    given.charged_h = steps.hours * part["charge_efficiency"]
    given.discharged_h = steps.hours / part["discharge_efficiency"]
    given.stored_value = part["eur_per_kwh"]
    balances.pv_room_kw += count * add_batteries(block, balances, given, count)[0]
