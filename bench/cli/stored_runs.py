"""`h2bench watch`, `compare` and `export`, which look at runs: folders, or with --influx, runs on that server."""

import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer

from bench import flags
from bench.cli.arguments import new_file
from bench.core.errors import BadInput
from bench.core.extras import install_advice
from bench.flags import option

if TYPE_CHECKING:
    from bench.results.influx.server import Server
    from bench.results.live_outputs import InfluxAddress
    from bench.results.report.comparison import ComparedRun


def watch(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run that is going or over.")],
    port: Annotated[int, option("PORT", "On 127.0.0.1; 0 picks a free one.", min=0, max=65535)] = 0,
) -> None:
    """Show a run's panels and checks on a local page, until Ctrl-C."""
    from bench.results.live.address import offer_in_browser, open_page_socket
    from bench.results.live.server import LiveServer

    for number in (signal.SIGINT, signal.SIGTERM):  # a shell starts a background job with SIGINT ignored
        signal.signal(number, signal.default_int_handler)
    listener, url = open_page_socket(port)
    with listener, suppress(KeyboardInterrupt):
        server = LiveServer(listener, run)
        print(f"Live page: {url}", flush=True)
        offer_in_browser(url)
        server.serve_forever()


def compare(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Folders of runs; with --influx, also its runs.")
    ],
    out: Annotated[Path | None, option("FILE", "The page to write; by default a new one in runs/.")] = None,
    influx: flags.InfluxUrl = None,
    influx_db: flags.InfluxDatabase = None,
) -> None:
    """Set the KPIs of several runs side by side, and overlay their plots."""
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


Format = Literal["csv", "parquet", "mf4"]  # of the file of an export


Table = Literal["signals", "commands", "events", "messages", "inputs", "solve_times"]


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder, or its recording.sqlite.")],
    file_format: Annotated[
        Format | None, typer.Option("--format", help="By default that of --out, or else csv.")
    ] = None,
    table: Annotated[Table, typer.Option(help="What to export.")] = "signals",
    out: Annotated[
        Path | None,
        option("FILE", "A new file. By default CSV is printed, and the others go beside the recording."),
    ] = None,
    influx: flags.InfluxUrl = None,
    influx_db: flags.InfluxDatabase = None,
) -> None:
    """Write a run's signals, one row a second, or send all of it to InfluxDB."""
    from bench.results.live_outputs import InfluxAddress

    file_format = file_format or next((each for each in get_args(Format) if out and out.suffix == f".{each}"), "csv")
    if address := InfluxAddress.given(influx, influx_db):
        if out or table != "signals" or file_format != "csv":
            raise BadInput("--influx sends the whole run, and writes no file. Leave out --out, --table and --format.")
        with address.connect() as server:
            _upload(run, server)
        return
    from bench.core.recording.reader import open_recording
    from bench.results.export import write_csv, write_mdf, write_parquet

    if file_format == "mf4" and table != "signals":
        raise BadInput(f"--table {table}: MDF4 holds only the signals. Use --format csv or parquet.")
    with open_recording(run) as recording:
        if file_format == "csv":
            with new_file(out) if out else nullcontext(sys.stdout) as file:
                write_csv(recording, table, file)
            return
        out = out or recording.path.with_name(f"{table}.{file_format}")
        write, extra = (write_mdf, "mdf") if file_format == "mf4" else (write_parquet, "parquet")
        try:
            with new_file(out, binary=True) as file:
                write(recording, table, file)
        except ImportError as error:
            raise BadInput(install_advice(error.name, extra, f"--format {file_format}")) from None
    print(out)


def _upload(run: Path, server: "Server") -> None:
    from bench.results.influx.upload import Upload

    upload = Upload(run, server)
    server.require_writable()
    upload.send_all()
    upload.require_all_stored()
    identity = upload.points.identity
    so_far = "" if upload.complete else " so far"
    print(f"Sent {upload.sent['signals']} seconds{so_far} as the run {identity.run}.\nGrafana: {identity.link}")


@contextmanager
def stored_run(name: Path, influx: "InfluxAddress | None") -> Iterator[Path]:
    if influx is None or os.path.exists(name):  # noqa: PTH110, as Path.exists raises for an overlong name
        yield name
        return
    import tempfile

    from bench.results.influx.download import download

    with tempfile.TemporaryDirectory(prefix="h2bench-influx-") as folder:
        with influx.connect() as server:
            download(server, str(name), Path(folder))
        yield Path(folder)
