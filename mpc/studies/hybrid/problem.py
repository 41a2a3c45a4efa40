"""The fuel cell's part of the planning problem. Every bound scales with `on`, which keeps the relaxation tight."""

from functools import partial
from typing import Any

import numpy as np

from mpc.breakpoints import fit_pieces
from mpc.devices.fuel_cell.model import CellModel
from mpc.solver.modelling import add_constraint, add_soft_limit, add_variable, before, series, total
from mpc.studies.station.problem import Neighbour

PIECES = 4


def add_fuel_cell(m: Any, given: Any, cell: CellModel, step_s: int) -> Neighbour:
    """Add a fuel cell beside the station's electrolyzer, which sells all of its power.

    start ≥ on − on before, and no start follows a stop within the purge
    running = on − the starts within the start-up time
    0 ≤ pieceₖ ≤ widthₖ × running, current = Σ pieceₖ, and power = Σ slopeₖ × pieceₖ
    current − current before ≤ ramp × running, and it falls no faster unless it stops
    Σ start ≤ starts left + extra starts
    """
    steps = len(given.price)
    variable = partial(add_variable, m, steps)
    constraint = partial(add_constraint, m)
    currents_a = np.linspace(0, cell.max_a, 200)
    curve = fit_pieces(currents_a, cell.power_kw(currents_a), PIECES - 1)
    purging = cell.purging_steps(step_s)
    ramp_a = cell.ramp_a_per_min * step_s / 60

    on = variable("cell_on", upper=1, whole=steps)
    start = variable("cell_start", upper=given.cell_is_ready)
    pieces = [variable(f"cell_piece{k}_a", upper=a * given.cell_is_ready) for k, a in enumerate(curve.widths)]

    def starts_within(span: int) -> Any:
        return series(sum(start[max(t - span + 1, 0) : t + 1]) for t in range(steps))

    current = sum(pieces)
    sold_kw = sum(slope * piece for slope, piece in zip(curve.slopes, pieces, strict=True))
    rise = current - before(current, given.start_current_a)
    running = on - starts_within(cell.starting_steps(step_s))
    on_before_purge = series([*given.was_on.repeat(purging), *on][:steps])

    constraint("start_is_counted", start >= on - before(on, given.was_on))
    constraint("purge_ends_before_start", starts_within(purging) <= 1 - on_before_purge)
    for k, piece in enumerate(pieces):
        constraint(f"piece{k}_needs_running", piece <= curve.widths[k] * running)
    # With `on` in its place, a third of a start would buy a whole step of the ramp. Rounding would then put the start
    # off by a step, in every period anew.
    constraint("current_rises_slowly", rise <= ramp_a * running)
    constraint("current_falls_slowly", -rise <= ramp_a * on + cell.max_a * (1 - on))
    extra_starts = add_soft_limit(m, "starts_are_few", total(start) - given.starts_left)

    cost = total(given.start_cost * start - given.price * (step_s / 3600) * sold_kw)
    return Neighbour(on, cell.hydrogen_kw_per_a * current, cost + given.extra_start_cost * extra_starts)
