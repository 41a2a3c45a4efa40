"""`h2bench export`."""

import signal
import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.new_file import new_file


class Format(StrEnum):
    CSV = "csv"


class Table(StrEnum):
    SIGNALS = "signals"
    COMMANDS = "commands"
    EVENTS = "events"
    MESSAGES = "messages"
    INPUTS = "inputs"
    SOLVE_TIMES = "solve_times"


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder, or its recording.sqlite.")],
    file_format: Annotated[Format, typer.Option("--format")] = Format.CSV,
    table: Annotated[Table, typer.Option(help="What to export.")] = Table.SIGNALS,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A new file; by default, standard output.")] = None,
) -> None:
    """Write a run's signals, one row a second."""
    from bench.recording.export import write_csv
    from bench.recording.reader import open_recording

    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `| head` ends it quietly, as it does any filter
    with open_recording(run) as recording, new_file(out) if out else nullcontext(sys.stdout) as file:
        write_csv(recording, table, file)
