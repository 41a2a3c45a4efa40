"""A piecewise-affine fit to two columns. Like all of the controllers' mathematics, it is solved in their program."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bench.core.errors import BadInput, BenchFailure
from bench.core.shipped import OWN_CONTROLLERS
from bench.inputs.numbers import SENTINELS, is_numeric, read_numbers
from bench.inputs.reading import Reader
from bench.inputs.sheet import Floats, Options, Pairs
from bench.results.report.page import chart, render_page, undated_charts
from bench.results.report.thinning import thinned


@dataclass(frozen=True)
class CurveFit:
    """The points of two columns, and the knots of the curve that was fitted to them."""

    names: tuple[str, str]  # of the columns
    x: Floats
    y: Floats
    knots_x: list[float]
    knots_y: list[float]
    convex: bool

    @property
    def errors(self) -> Floats:
        return self.y - np.interp(self.x, self.knots_x, self.knots_y)

    def facts(self) -> dict[str, Any]:
        return {
            "shape": "convex" if self.convex else "concave",
            "x": self.knots_x,
            "y": self.knots_y,
            "slopes": (np.diff(self.knots_y) / np.diff(self.knots_x)).tolist(),
            "rmse": float(np.sqrt(np.mean(self.errors**2))),
            "worst_error": float(np.abs(self.errors).max()),
        }

    def text(self) -> str:
        lines = [
            f"# `h2bench fit curve`: {json.dumps(self.names[1])} over {json.dumps(self.names[0])}, in their own units."
        ]
        return "\n".join([*lines, *(f"{name} = {json.dumps(value)}" for name, value in self.facts().items()), ""])

    def page(self) -> str:
        """The page with the points, the curve and the errors."""

        def dots(name: str, values: Floats) -> dict[str, Any]:
            return {"name": name, "style": "points"} | dict(zip("xy", thinned(self.x, values), strict=True))

        curve = {"name": "Fit", "x": self.knots_x, "y": self.knots_y, "between": "straight"}
        fit = chart(self.names[1], "", [dots("Data", self.y), curve], axis=self.names[0], wide=True)
        errors = fit | {"title": "Errors", "lines": [dots("Data less fit", self.errors)]}
        data = undated_charts([fit, errors])
        return render_page("fit.html", title=f"{self.names[1]} over {self.names[0]}", notes=[], tables={}, charts=data)


def fit_columns(path: Path, options: Options, mapping: Pairs, breakpoints: int) -> CurveFit:
    """Concave or convex, whichever fits better. Rows with the same x are averaged."""
    sheet = (reader := Reader(path, options)).sheet
    columns = [column for column in sheet.columns if is_numeric(column)]
    if mapping or len(columns) != 2:
        if sorted(name for name, _ in mapping) != ["x", "y"]:
            raise BadInput(f"{path}: give --map x=COLUMN and --map y=COLUMN, from {sheet.names(columns)}.")
        columns = [sheet.column(heading, f"--map {name}=") for name, heading in sorted(mapping)]
    if sheet.has_channels:
        raise BadInput(f"{path}: each of its channels has times of its own. Export the two as one table.")
    x, y = (read_numbers(sheet, column, reader.rows, options) for column in columns)
    there = ~(np.isnan(x) | np.isnan(y) | np.isin(x, SENTINELS) | np.isin(y, SENTINELS))
    x, places = np.unique(x[there], return_inverse=True)
    y = np.bincount(places, y[there]) / np.bincount(places) if len(x) else x
    if len(x) < breakpoints + 2 or x[0] < 0:
        raise BadInput(
            f"{path}: the fit goes through the origin, so {columns[0].name} needs {breakpoints + 2} different "
            "values, none of them negative."
        )
    fits = []
    problem = ""
    for convex in (False, True):
        task = json.dumps({"x": x.tolist(), "y": y.tolist(), "breakpoints": breakpoints, "convex": convex})
        done = subprocess.run([*OWN_CONTROLLERS, "fit"], input=task, capture_output=True, text=True)
        if done.returncode:
            raise BenchFailure(f"The fitter failed: {done.stderr.strip().splitlines()[-1:]}")
        if "problem" in (found := json.loads(done.stdout)):
            problem = found["problem"]
        else:
            fits.append(CurveFit((columns[0].name, columns[1].name), x, y, found["x"], found["y"], convex))
    if not fits:
        raise BadInput(f"{path}: {problem}. Give fewer --breakpoints.")
    return min(fits, key=lambda fit: round(float(fit.errors @ fit.errors) / (float(y @ y) or 1), 12))
