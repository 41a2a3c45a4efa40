"""One lumped heat capacity per stack."""

from plc_emulator.parameters import STEP_S, Thermal
from plc_emulator.physics.stack import Stacks, mean_c, total_kw


def heat_stacks(model: Thermal, stacks: Stacks, count: int, hydrogen_kw: float, valve: float) -> None:
    """Advance each stack's temperature T by one step, by Euler's method.

        capacity × dT/dt = heat − loss × (T − air) − cooling × valve × (T − coolant) − coupling × (T − mean T)

    A stack's heat is its power, less its share of the higher heating value of the hydrogen.
    """
    power_kw = total_kw(stacks, count)
    heat_share = 1 - model.hhv_per_lhv * hydrogen_kw / power_kw if power_kw > 0 else 0.0
    all_c = mean_c(stacks, count)
    for index in range(count):
        stack = stacks[index]
        net_kw = (
            heat_share * stack.power_kw
            - model.loss_kw_per_k * (stack.temperature_c - model.air_c)
            - model.cooling_kw_per_k * valve * (stack.temperature_c - model.coolant_c)
            - model.coupling_kw_per_k * (stack.temperature_c - all_c)
        )
        stack.temperature_c += net_kw * STEP_S / model.capacity_kj_per_k
