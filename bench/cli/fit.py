"""`h2bench fit`."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench import flags
from bench.cli import arguments
from bench.core.errors import BadInput
from bench.flags import option

if TYPE_CHECKING:
    from bench.inputs.sheet import Options
    from bench.workflows.fit.outcome import Outcome


@arguments.with_reading_flags
def fit(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL",
            help="hydrogen, current, ac, thermal, overload; electrolyzer for all five; fuel-cell; curve.",
        ),
    ],
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Files, or the folders of runs.")],
    out: Annotated[Path | None, option("FILE", "The parameters; by default a new file in runs/.")] = None,
    mapping: arguments.Mapping = None,
    scenario: Annotated[str | None, option("NAME|FILE", "For the values that are not fitted.")] = None,
    assignments: flags.Assignments = None,
    stack_kw: Annotated[float | None, option("KW", "Nominal, of a logged stack.", min=1e-3, max=1e6)] = None,
    stack_a: Annotated[float | None, option("A", "Its nominal current.", min=1e-3, max=1e6)] = None,
    stacks: Annotated[int | None, option("N", "Stacks in the log's totals.", min=1, max=1000)] = None,
    cells: Annotated[int | None, option("N", "In a logged stack.", min=1, max=10000)] = None,
    scale: Annotated[bool, typer.Option("--scale", help="Scale the result to the scenario's size.")] = False,
    breakpoints: Annotated[int | None, option("N", "For curve; 2 by default.", min=0, max=60)] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    *,
    options: "Options",
) -> None:
    """Fit a model to a log, and write parameters that a scenario can use."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads: more only spin on such narrow matrices
    from bench.rig.folder import unused_names
    from bench.rig.options import flag_settings
    from bench.workflows.fit.estimation import Size
    from bench.workflows.fit.job import fit_logs
    from bench.workflows.fit.outcome import render_fit

    out = out or next(unused_names(f"fit-{model}", ".toml"))
    if (page := out.parent / f"{out.stem}.html") == out or out.exists() or page.exists():
        raise BadInput(f"{out} or {page} exists already, or they are one. Give --out a new name, such as fitted.toml.")
    settings = flag_settings(assignments)
    columns = arguments.pairs("--map", mapping, "stack1_current_a=I-Stack:A")
    size = Size(stack_kw, stack_a, stacks, cells)

    def save(parameters: str, plots: str) -> dict[str, str]:
        with arguments.new_file(out) as file, arguments.new_file(page) as page_file:
            file.write(parameters)
            page_file.write(plots)
        return {"file": str(out), "page": str(page)}

    if model == "curve":
        if scenario or settings or scale or size != Size():
            raise BadInput("curve fits two columns as they stand. Leave out --scenario, --set, --scale and the sizes.")
        if len(logs) > 1:
            raise BadInput("curve fits the two columns of one file.")
        from bench.workflows.fit.curve import fit_columns

        curve = fit_columns(logs[0], options, columns, 2 if breakpoints is None else breakpoints)
        facts = json.dumps(curve.facts() | save(curve.text(), curve.page()))
        print(facts if as_json else f"{curve.text()}\nPlots: {page}\nKnots: {out}")
        return
    if breakpoints is not None:
        raise BadInput("--breakpoints is only for the model curve.")
    outcome = fit_logs(model, logs, options, columns, scenario, settings, size, scale)
    paths = save(outcome.text(), render_fit(outcome))
    if as_json:
        print(json.dumps(outcome.facts() | paths))
    else:
        _show(outcome, out, page)


def _show(outcome: "Outcome", out: Path, page: Path) -> None:
    from bench.cli.terminal import say, say_notes, show_table
    from bench.workflows.fit.outcome import PARAMETER_HEADINGS, TRIAL_HEADINGS, parameter_rows, trial_rows

    show_table(PARAMETER_HEADINGS, parameter_rows(outcome), right=[1, 2])
    if outcome.fitted.trials:
        say()
        show_table(TRIAL_HEADINGS, trial_rows(outcome), right=[1, 2, 3])
    say()
    say_notes(outcome.fitted.notes)
    say(f"Plots: {page}\nParameters: {out}. To use them: --set {outcome.key}={out}")
