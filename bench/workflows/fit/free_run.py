"""One stack under the emulator's own cooling loop, through a whole log. A fit does that hundreds of times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.core.compiled.loop import WORD, load_float, store_float
from bench.core.compiled.machine_code import compiled
from bench.core.compiled.steps import record_of
from plc_emulator.logic.cooling import CoolingLoop, step_cooling
from plc_emulator.parameters import Cooling, Thermal

Floats = NDArray[np.float64]


@dataclass
class _FreeRun:
    """The stack, and the addresses of three arrays with a value for each second."""

    thermal: Thermal
    gains: Cooling
    loop: CoolingLoop
    stack_c: float
    seconds: int
    heat_kw: int
    setpoints_c: int
    temperatures_c: int


def free_run_c(thermal: Thermal, gains: Cooling, first_c: float, heat_kw: Floats, setpoints_c: Floats) -> Floats:
    """The stack's temperature at the start of each second, with the pump always on."""
    arrays = [np.ascontiguousarray(each, dtype=float) for each in (heat_kw, setpoints_c, np.empty(len(heat_kw)))]
    loop = CoolingLoop(on_c=-np.inf, off_c=-np.inf)
    run = _FreeRun(thermal, gains, loop, first_c, len(heat_kw), *(each.ctypes.data for each in arrays))
    compiled(_run_freely, record_of(run))()
    return arrays[-1]


def _run_freely(run: _FreeRun) -> None:
    thermal = run.thermal
    for second in range(run.seconds):
        offset = WORD * second
        store_float(run.temperatures_c + offset, run.stack_c)
        run.loop.setpoint_c = load_float(run.setpoints_c + offset)
        step_cooling(run.loop, run.gains, run.stack_c)
        lost_kw = thermal.loss_kw_per_k * (run.stack_c - thermal.air_c)
        lost_kw += thermal.cooling_kw_per_k * run.loop.valve * (run.stack_c - thermal.coolant_c)
        run.stack_c += (load_float(run.heat_kw + offset) - lost_kw) / thermal.capacity_kj_per_k
