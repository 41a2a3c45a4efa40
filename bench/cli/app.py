"""The entry point, which guards the output streams, and is the one place where errors become exit statuses."""

import atexit
import gc
import io
import os
import sys
import traceback
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from bench import __version__
from bench.cli import campaign, convert, fit, grafana, init, listing, plan, registers, replay, run, stored_runs, test
from bench.core.errors import BadInput, BenchFailure, full_disk

_Command = tuple[Any, str]  # its function, and its line of help
_COMMANDS: dict[str, dict[str, _Command]] = {  # by heading and name
    "Main commands": {
        "init": (init.init, "Write a scenario, a controller and a test to start from."),
        "run": (run.run, "Run a plant with a controller, and give a verdict."),
        "test": (test.run_tests, "Run the test suites on a controller."),
        "serve": (run.serve, "Serve the plant for a PLC or another outside controller."),
        "list": (listing.list_all, "Show the built-in scenarios, controllers and suites."),
    },
    "Look at results": {
        "watch": (stored_runs.watch, "Show a run on a local page."),
        "compare": (stored_runs.compare, "Compare the KPIs and plots of several runs."),
        "export": (stored_runs.export, "Write a run as CSV, Parquet or MDF4, or to InfluxDB."),
        "grafana": (grafana.grafana, "Start InfluxDB and Grafana in Docker."),
    },
    "Work with your own equipment and data": {
        "registers": (registers.registers, "Print a scenario's Modbus registers as PLC tags."),
        "replay": (replay.replay, "Play a recording or a log into the emulator."),
        "fit": (fit.fit, "Fit a model's parameters to a log."),
        "convert": (convert.convert, "Show how a data file is understood."),
    },
    "Study a plant": {
        "plan": (plan.plan, "Solve a scenario once, with perfect foresight."),
        "campaign": (campaign.campaign, "Run many experiments, and rank them."),
    },
}


class _Output(io.FileIO):
    """A reader that goes away, or a terminal that closes, must not cut a command short or change its exit status."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            if full_disk(error) and self.fileno() == 1:
                raise
            return len(data)


def outlive_readers() -> None:
    """From now on, output that nobody reads is dropped. Only a full disk under standard output is an error."""
    for number, name in enumerate(("stdout", "stderr"), 1):
        if (stream := getattr(sys, name)) is None:  # it was closed from the start, and no file may get its number
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)
        buffer = io.BufferedWriter(_Output(number, "w", closefd=False))
        setattr(sys, name, io.TextIOWrapper(buffer, stream and stream.encoding, "replace", line_buffering=True))


class _GroupedCommands(TyperGroup):
    """Lists the commands under their headings."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, commands in _COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{name:9}", line) for name, (_, line) in commands.items()])


app = typer.Typer(
    cls=_GroupedCommands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Exit status: 0 pass, 1 the controller failed, 2 bad input, 3 the bench failed, 130 interrupted.",
)
for _commands in _COMMANDS.values():
    for _name, (_function, _line) in _commands.items():
        app.command(_name, short_help=_line)(_function)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"h2bench {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """A hardware-in-the-loop test bench for hydrogen plant controllers.

    \b
    To start:
      h2bench run station    see a verdict on the built-in controller
      h2bench init mine      get a controller and a test of your own to edit
    """


def main() -> None:
    """The command `h2bench`."""
    outlive_readers()
    try:
        gc.set_threshold(250_000)  # imports make nearly so many objects, and little garbage
        atexit.register(gc.freeze)  # or the interpreter goes through them all again as it ends
        app(prog_name="h2bench")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        cause = full_disk(error)
        if not (cause or isinstance(error, BadInput | BenchFailure | OSError)):
            traceback.print_exc()
            cause = "the bench itself failed."
        print(f"Error: {cause or error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, BadInput) and not cause else 3)
