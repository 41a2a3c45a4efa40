import json
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpc.breakpoints import fit_pieces

X = np.linspace(0, 10, 61)


def squared_error(knots, y):
    """The paper's equations 8 to 11, written out. Infinite if a slope rises."""
    x, heights = np.array([0, *knots]), np.interp([0, *knots], X, y)
    tail = x[-1] <= X
    last = (X - x[-1])[tail] @ (y - heights[-1])[tail] / ((X - x[-1])[tail] ** 2).sum()
    if np.any(np.diff([*np.diff(heights) / np.diff(x), last]) > 1e-9):
        return np.inf
    return ((np.where(tail, heights[-1] + last * (X - x[-1]), np.interp(X, x, heights)) - y) ** 2).sum()


@settings(max_examples=12)
@given(st.floats(0.2, 0.95), st.floats(0, 0.05), st.integers(1, 2))
def test_no_breakpoints_from_a_search_of_the_whole_grid_are_better(power, ripple, count):
    y = X**power + ripple * np.sin(3 * X)
    fit = fit_pieces(X, y, count)
    best = min(squared_error(knots, y) for knots in combinations(X[1:-1], count))
    assert ((fit(X) - y) ** 2).sum() <= 1.01 * best
    assert (fit.x[0], fit.y[0], len(fit.slopes)) == (0, 0, count + 1)
    assert fit.y[1:-1] == pytest.approx(np.interp(fit.x[1:-1], X, y))
    assert max(np.diff(fit.slopes)) <= 1e-8


def test_known_curves():
    assert fit_pieces(X, np.minimum(2 * X, 3.5 + X), 1).x == pytest.approx([0, 3.5, 10], abs=1e-3)
    assert fit_pieces(X, X**2, 0).slopes == pytest.approx([(X**3).sum() / (X**2).sum()])
    errors = [np.abs(fit_pieces(X, X**2, count, convex=True)(X) - X**2).max() for count in (1, 2, 30)]
    assert errors[0] > errors[1] > 30 * errors[2]
    with pytest.raises(ValueError, match="bend only one way"):
        fit_pieces(X, X**2, 2)


def test_a_user_fits_two_columns(bench):
    bench.write(
        "curve.csv",
        "Power [kW];Flow [Nm3/h];Note\n" + "".join(f"{p};{min(3 * p, 40 + p)};7\n" for p in range(100, 0, -5)),
    )
    assert bench.call("fit", "curve", "curve.csv").returncode == 2
    done = bench.call("fit", "curve", "curve.csv", "--map=x=Power", "--map=y=Flow", "--breakpoints=1", "--json")
    found = json.loads(done.stdout)
    assert (found["shape"], found["x"], found["slopes"]) == (
        "concave",
        pytest.approx([0, 20, 100], abs=0.01),
        pytest.approx([3, 1], abs=1e-3),
    )
