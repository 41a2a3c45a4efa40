"""Our cell voltages against two other implementations, at equal parameters: `python -m benchmarks.polarisation`.

It needs the extra `[reference]`.
"""

import numpy as np
from electrolyzer.simulation.cell_models.pem import PEMCell
from opem.Static import Amphlett

from benchmarks.runs import print_row
from can_bus.parameters import DetailedCell
from can_bus.pem import cell_voltage_v
from plc_emulator.parameters import DetailedPem
from plc_emulator.physics import pem

TEMPERATURES_C, BAR_PER_ATM = (25.0, 50.0, 70.0, 80.0), 1.01325


def fuel_cell_gaps_mv(temperature_c: float, bar: float = 3.0) -> list[float]:
    model, kelvin, atm, gaps = DetailedCell(), temperature_c + 273.15, bar / BAR_PER_ATM, []
    for current_a in np.linspace(0.02, 2.5, 50) * model.area_cm2:
        losses_v = (
            Amphlett.Eta_Act_Calc(kelvin, atm, atm, current_a, model.area_cm2),
            Amphlett.Eta_Ohmic_Calc(current_a, model.membrane_cm, model.area_cm2, kelvin, model.water_content, 0.0),
            Amphlett.Eta_Conc_Calc(current_a, model.area_cm2, Amphlett.B_Calc(kelvin), model.limiting_a_per_cm2),
        )
        theirs_v = Amphlett.Enernst_Calc(kelvin, atm, atm) - sum(losses_v)
        gaps.append(1000 * (cell_voltage_v(model, current_a, temperature_c, bar, bar) - theirs_v))
    return gaps


def electrolyzer_gaps_mv(temperature_c: float, bar: float = 40.0) -> tuple[list[float], list[float]]:
    """As they are, and what is left without the two terms in which the models differ by design."""
    theirs_water = (0.016 * (temperature_c + 273.15) - 1.27056) / 0.1875  # they do not take it as a parameter
    model = DetailedPem(water_content=theirs_water)
    theirs = PEMCell(
        model.area_cm2, 0.1, 3, bar, bar, model.anode_transfer, model.cathode_transfer, model.anode_a_per_cm2,
        model.cathode_a_per_cm2, model.membrane_cm, model.electronic_ohm_cm2, 250, 0.996,
    )  # fmt: skip
    ours, bare = (
        pem.cell_curve(m, temperature_c, bar, bar)
        for m in (model, model.model_copy(update={"doubling_a_per_cm2": 1e9}))
    )
    nernst_v = bare.open_circuit_v - theirs.calc_open_circuit_voltage(temperature_c)
    currents_a = (np.linspace(0.02, 2.5, 50) * model.area_cm2).tolist()
    return (
        [1000 * (pem.cell_voltage_v(ours, a) - theirs.calc_cell_voltage(a, temperature_c)) for a in currents_a],
        [
            1000 * (pem.cell_voltage_v(bare, a) - nernst_v - theirs.calc_cell_voltage(a, temperature_c))
            for a in currents_a
        ],
    )


def main() -> None:
    print_row("°C", "fuel cell less opem (mV)", "electrolyzer less NREL (mV)", "without Nernst and diffusion (mV)")
    for temperature_c in TEMPERATURES_C:
        gaps = (fuel_cell_gaps_mv(temperature_c), *electrolyzer_gaps_mv(temperature_c))
        print_row(f"{temperature_c:g}", *(f"{min(each):.2f} to {max(each):.2f}" for each in gaps))


if __name__ == "__main__":
    main()
