"""The result of a fit: its parameter file, its tables and its plots."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.results.report.page import chart, render_page, undated_charts
from bench.results.report.thinning import thinned
from bench.workflows.fit.estimation import Fitted, Trial

PARAMETER_HEADINGS = ("parameter", "value", "standard error", "")
TRIAL_HEADINGS = ("signal", "samples", "RMSE, fitted 80 %", "RMSE, held-out 20 %", "residuals")
_WHITE_FROM_P = 0.05


@dataclass(frozen=True)
class Outcome:
    """What one `fit` found."""

    model: str
    logs: Sequence[Path]
    plant: str
    timed: bool
    fitted: Fitted
    unfitted: Mapping[str, Mapping[str, object]]  # the settings that go with the fit, under a remark on each group
    key: str = "parameters"  # under which the scenario can name the file

    @property
    def settings(self) -> dict[str, object]:
        """All that the file sets."""
        return {key: value for group in self.unfitted.values() for key, value in group.items()} | self.fitted.values

    def facts(self) -> dict[str, object]:
        """The parameters, the errors and the notes, for `--json`."""
        errors = {
            t.signal: {"rmse_fitted": t.rmse(False), "rmse_held_out": t.rmse(True), "whiteness_p": t.whiteness_p}
            for t in self.fitted.trials
        }
        parameters = {key: vars(each) for key, each in self.fitted.estimates.items()}
        return {"parameters": parameters, "errors": errors, "notes": self.fitted.notes}

    def text(self) -> str:
        """A scenario that other scenarios can name under `parameters`."""
        logs = ", ".join(json.dumps(log.name) for log in self.logs)
        lines = [f"# `h2bench fit {self.model}` on {logs}. Each ± is one standard error."]
        lines.append(f'extends = "{self.plant}"\n')
        for key, each in self.fitted.estimates.items():
            remark = f"not identified: {each.why_held}" if each.error is None else f"± {each.error:.2g}"
            lines.append(f"{key} = {each.value:.7g}  # {remark}")
        for remark, group in self.unfitted.items():
            if group:
                lines.append(f"\n# {remark}")
                lines += (f"{key} = {_written(value)}" for key, value in group.items())
        return "\n".join(lines) + "\n"


def _written(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else json.dumps(value)


def parameter_rows(outcome: Outcome) -> list[list[str]]:
    """The rows under `PARAMETER_HEADINGS`."""
    return [
        [
            key,
            f"{each.value:.6g}",
            "" if each.error is None else f"{each.error:.2g}",
            each.why_held and f"not identified: {each.why_held}",
        ]
        for key, each in outcome.fitted.estimates.items()
    ]


def trial_rows(outcome: Outcome) -> list[list[str]]:
    """The rows under `TRIAL_HEADINGS`."""
    rows = []
    for trial in outcome.fitted.trials:
        errors = (f"{trial.rmse(held_out):.3g} {trial.unit}" for held_out in (False, True))
        white = f"{'white' if trial.whiteness_p >= _WHITE_FROM_P else 'not white'} (p = {trial.whiteness_p:.2g})"
        rows.append([trial.signal, str(len(trial.measured)), *errors, white])
    return rows


def render_fit(outcome: Outcome) -> str:
    """The page with the parameters, the errors and the plots of each fitted signal."""
    title = f"Fit of {outcome.model} to {', '.join(log.name for log in outcome.logs)}"
    trials = outcome.fitted.trials
    tables = {
        "Parameters": (PARAMETER_HEADINGS, parameter_rows(outcome), range(1, 3)),
        "Errors": (TRIAL_HEADINGS, trial_rows(outcome), range(1, 4)),
    }
    charts = [each for trial in trials for each in _charts(trial, None if outcome.timed else "row")]
    seconds = max((float(trial.seconds[-1]) for trial in trials), default=1)
    data = undated_charts(charts, seconds)
    return render_page("fit.html", title=title, notes=outcome.fitted.notes, tables=tables, charts=data)


def _charts(trial: Trial, axis: str | None) -> list[dict[str, Any]]:
    def line(name: str, values: Any, where: Any, **keys: str) -> dict[str, Any]:
        x, y = thinned(trial.seconds[where], values[where])
        return {"name": name, "x": x, "y": y, **keys}

    parts = (("fitted", ~trial.held_out), ("held out", trial.held_out))
    dots = {"style": "points"}
    measured = line("Measured", trial.measured, slice(None), style="plan")
    modelled = [line(f"Model, {name}", trial.modelled, where, **dots) for name, where in parts]
    residuals = [line(name.capitalize(), trial.measured - trial.modelled, where, **dots) for name, where in parts]
    correlations = trial.autocorrelation.round(4).tolist()
    band = 1.96 / math.sqrt((~trial.held_out).sum())
    lagged = {"name": "Autocorrelation", "x": list(range(1, len(correlations) + 1)), "y": correlations}
    limits = [{"value": sign * band, "label": "95 %", "hard": False} for sign in (1, -1)]
    return [
        chart(trial.signal, trial.unit, [measured, *modelled], axis=axis, wide=True),
        chart("Residuals", trial.unit, residuals, axis=axis),
        chart("Their autocorrelation", "", [lagged], limits=limits, axis="lag"),
    ]
