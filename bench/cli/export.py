"""`h2bench export`."""

import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bench import flags
from bench.cli.new_file import new_file
from bench.core.errors import BadInput, install_advice
from bench.flags import option

if TYPE_CHECKING:
    from bench.results.influx.server import Server


class Format(StrEnum):
    """The file formats of an export."""

    CSV = "csv"
    PARQUET = "parquet"
    MF4 = "mf4"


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

    file_format = file_format or next((each for each in Format if out and out.suffix == f".{each}"), Format.CSV)
    if address := InfluxAddress.given(influx, influx_db):
        if out or table != "signals" or file_format is not Format.CSV:
            raise BadInput("--influx sends the whole run, and writes no file. Leave out --out, --table and --format.")
        with address.connect() as server:
            _upload(run, server)
        return
    from bench.core.recording.reader import open_recording
    from bench.results.export import write_csv, write_mdf, write_parquet

    if file_format is Format.MF4 and table != "signals":
        raise BadInput(f"--table {table}: MDF4 holds only the signals. Use --format csv or parquet.")
    with open_recording(run) as recording:
        if file_format is Format.CSV:
            with new_file(out) if out else nullcontext(sys.stdout) as file:
                write_csv(recording, table, file)
            return
        out = out or recording.path.with_name(f"{table}.{file_format}")
        write, extra = (write_mdf, "mdf") if file_format is Format.MF4 else (write_parquet, "parquet")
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
