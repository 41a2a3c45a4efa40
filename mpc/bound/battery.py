"""A battery's block. Within a step it may both charge and discharge, as it can from one second to the next."""

from collections.abc import Mapping

from mpc.bound.balances import Balances


def add_batteries(balances: Balances, part: Mapping[str, float], count: int) -> None:
    """Add `count` equal batteries to the bound. The variables are their means.

        charge + discharge ≤ rated power
        (E + gained) × retention − given ≤ E⁺ ≤ (E − given) × retention + gained

    E is the stored energy, gained = charge × efficiency × step, and given = discharge / efficiency × step.
    """
    program = balances.program
    steps = balances.steps
    charge_kw = program.variable("charge_kw", steps.count)
    discharge_kw = program.variable("discharge_kw", steps.count)
    program.require("rated_power", charge_kw + discharge_kw <= part["power_kw"])

    kept_in_a_second = 1 - part["self_discharge_per_day"] / 86400
    kept = kept_in_a_second**steps.seconds
    lowest_kwh = part["least_kwh"] * kept_in_a_second ** steps.edges_s[1:].astype(float)
    stored_kwh = program.state("stored_kwh", steps.count, part["initial_kwh"], lowest_kwh, part["most_kwh"])
    gained_kwh = charge_kw * (part["charge_efficiency"] * steps.hours)
    given_kwh = discharge_kw * (steps.hours / part["discharge_efficiency"])
    # A flow suffers all of a step's self-discharge if it comes first, and none if it comes last.
    program.require("most_stored", stored_kwh[1:] <= (stored_kwh[:-1] - given_kwh) * kept + gained_kwh)
    program.require("least_stored", (stored_kwh[:-1] + gained_kwh) * kept - given_kwh <= stored_kwh[1:])

    balances.cost_eur -= count * part["eur_per_kwh"] * stored_kwh[-1:]
    balances.drawn_kw += count * charge_kw
    balances.pv_room_kw += count * charge_kw
    balances.fed_kw += count * discharge_kw
