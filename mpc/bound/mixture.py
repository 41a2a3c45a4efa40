"""The mean of a quantity over a step that is spent at several operating points."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from mpc.solver.modelling import series


def mixture(shares: Any, values: ArrayLike) -> Any:
    """Σ sᵢ × valueᵢ in each step. `shares` has a row of variables for each step, and `values` may have one too.

    Most of the bound's terms are these, and a sum that is made whole takes far less time than one made term by term.
    """
    floats = np.asarray(values, float).astype(object)  # which the steps then share
    rows = np.broadcast_to(floats, shares.shape).tolist()
    return series(
        LinearExpression([MonomialTermExpression(term) for term in zip(row, variables, strict=True) if term[0]])
        for row, variables in zip(rows, shares.tolist(), strict=True)
    )
