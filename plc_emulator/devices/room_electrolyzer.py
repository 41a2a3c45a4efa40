"""The electrolyzer as Sossan et al. (2014) have it: its settings, its compressors, and its heat for a room."""

from dataclasses import dataclass

from plc_emulator.constants import GAS_J_PER_MOL_K, HYDROGEN_KG_PER_MOL, LHV_J_PER_MOL, ZERO_C_K
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.parameters import ElectrolyzerParameters, Gas, Parameters, Polarisation, assumed, paper
from plc_emulator.physics.back_pressure import pressure_bar

_UNLIMITED = 1e9
_PAPER_YIELD = 2e-3 / HYDROGEN_KG_PER_MOL  # the paper counts 2 g for a mole of hydrogen, as it does for its fuel cell


class LinearStack(Parameters):
    """One stack whose voltage is linear in its current."""

    base_v: float = paper(33.1, "v = this + ohm × i. The paper prints a minus", gt=0)
    ohm: float = paper(0.043, "Its loss heats the room", ge=0)
    max_a: float = paper(120.0, "Highest current", gt=0, le=650)
    cells: int = assumed(20, "Sets the hydrogen made", gt=0)


class Compressors(Parameters):
    """The compressors that bring the gases to the tank's pressure."""

    count: int = paper(2, "The one for oxygen counts like that for hydrogen", ge=0)
    inlet_bar: float = assumed(1.013, "Pressure at which the gas leaves the electrolyzer", ge=0.1)
    adiabatic_index: float = paper(1.4, "Of the gas", gt=1)
    isentropic_efficiency: float = paper(0.8, "The paper's equation 25 drops it", ge=0.1, le=1)
    motor_efficiency: float = paper(0.9, "Of its drive", ge=0.1, le=1)


def linear_electrolyzer(stack: LinearStack, gas: Gas, watchdog_s: int) -> ElectrolyzerParameters:
    """The electrolyzer with that stack, and with no start-up, ramp, overload, auxiliaries or change of temperature."""
    rated_kw = (stack.base_v + stack.ohm * stack.max_a) * stack.max_a / 1000
    curve = {"cells": stack.cells, "rest_v": stack.base_v, "ohm": stack.ohm}
    without_other_losses = Polarisation(faraday_efficiency=_PAPER_YIELD, v_per_k=0, tafel_v=0, ohm_per_k=0)
    return ElectrolyzerParameters.model_validate(
        {
            "stacks": 1,
            "physics": "polarisation",
            "polarisation": without_other_losses.model_copy(update=curve),
            "stack": {"nominal_kw": min(rated_kw, _UNLIMITED / 2), "max_kw": _UNLIMITED, "nominal_a": stack.max_a},
            "ac": {"slope": 1, "auxiliary_kw": 0},
            "distribution": {"ramp_kw_per_s": _UNLIMITED},
            "overload": {"enabled": False},
            "thermal": {"capacity_kj_per_k": _UNLIMITED, "hhv_per_lhv": 1},
            "sequence": {"startup_s": 0, "watchdog_s": watchdog_s},
            "gas": gas,
        }
    )


@dataclass
class BalanceOfPlant:
    """What stands between the stack and the buses, with its flows in the last second."""

    compressors: Compressors
    gas_c: float
    compressors_kw: float = 0.0
    drawn_kw: float = 0.0  # by the stack and the compressors
    heat_kw: float = 0.0


def compressors_kw(each: Compressors, gas_c: float, made_kw: float, tank_bar: float) -> float:
    """The electric power that compresses the gases adiabatically, from the inlet's pressure to the tank's."""
    exponent = (each.adiabatic_index - 1) / each.adiabatic_index
    rise: float = max(tank_bar / each.inlet_bar, 1.0) ** exponent - 1
    j_per_mol = GAS_J_PER_MOL_K * (gas_c + ZERO_C_K) * rise / exponent
    return each.count * made_kw * j_per_mol / LHV_J_PER_MOL / each.isentropic_efficiency / each.motor_efficiency


def compress_and_heat(around: BalanceOfPlant, device: Electrolyzer, line: HydrogenLine) -> None:
    """After `produce`: compress what the stack makes, and give its ohmic loss to the room."""
    tank_bar = pressure_bar(line.tank, line.content_kwh)
    around.compressors_kw = compressors_kw(around.compressors, around.gas_c, device.h2_kw, tank_bar)
    around.drawn_kw = device.power_ac_kw + around.compressors_kw
    around.heat_kw = device.parameters.polarisation.ohm * device.stacks[0].current_a ** 2 / 1000
