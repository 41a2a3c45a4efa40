"""`h2bench compare`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench import flags
from bench.cli.new_file import new_file
from bench.flags import option

if TYPE_CHECKING:
    from bench.results.report.comparison import ComparedRun


def compare(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Folders of runs; with --influx, also its runs.")
    ],
    out: Annotated[Path | None, option("FILE", "The page to write; by default a new one in runs/.")] = None,
    influx: flags.InfluxUrl = None,
    influx_db: flags.InfluxDatabase = None,
) -> None:
    """Set the KPIs of several runs side by side, and overlay their plots."""
    from bench.cli.stored_runs import stored_run
    from bench.core.recording.reader import open_recording
    from bench.results.live_outputs import InfluxAddress
    from bench.results.report.comparison import read_run
    from bench.rig.folder import unused_names

    names = [(path.parent if path.is_file() else path).resolve().name for path in runs]
    compared = []
    for path, name in zip(runs, names, strict=True):
        with stored_run(path, InfluxAddress.given(influx, influx_db)) as stored, open_recording(stored) as recording:
            compared.append(read_run(name if names.count(name) == 1 else str(path), recording))
    out = out or next(unused_names("compare", ".html"))
    if out.is_dir() or not out.suffix:
        out /= "compare.html"
    show_comparison(compared, out)


def show_comparison(compared: Sequence["ComparedRun"], out: Path) -> None:
    from bench.cli.terminal import say, say_notes, show_table, verdict_text
    from bench.results.report.comparison import caveats, kpi_rows, ranks, render_comparison

    say()
    with new_file(out) as file:
        file.write(render_comparison(compared))

    controllers = ["Controller", "", *(run.meta["controller"] for run in compared)]
    verdicts = ["Verdict", "", *(verdict_text(run.summary.verdict) for run in compared)]
    places = [["Rank by total cost", "", *each]] if (each := ranks(compared)) else []
    header = ["", "key", *(run.label for run in compared)]
    show_table(header, [controllers, verdicts, *places, *kpi_rows(compared)], right=range(2, len(header)))  # type: ignore[list-item]
    say()
    say_notes(caveats(compared))
    say(f"Plots: {out}")
