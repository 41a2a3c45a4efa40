"""The result of a fit, and its parameter file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.workflows.fit.estimation import Fitted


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
            if each.error is not None:
                lines.append(f"{key} = {each.value:.7g}  # ± {each.error:.2g}")
            else:
                lines.append(f"{key} = {each.value:.7g}  # not identified: {each.why_held}")
        for remark, group in self.unfitted.items():
            if group:
                lines.append(f"\n# {remark}")
                lines += (f"{key} = {_written(value)}" for key, value in group.items())
        return "\n".join(lines) + "\n"


def _written(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else json.dumps(value)
