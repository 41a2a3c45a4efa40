"""`h2bench replay`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench import flags
from bench.cli import arguments
from bench.flags import option

if TYPE_CHECKING:
    from bench.inputs.sheet import Options


@dataclass(frozen=True, kw_only=True)
class ReplayFlags:
    """The flags of `h2bench replay`, but for those that say how a log is read."""

    out: flags.OutFolder = None
    controller: flags.ControllerName = None
    controller_cmd: flags.ControllerCommand = None
    assignments: flags.Assignments = None
    scenario: Annotated[str | None, option("NAME|FILE", "A log's plant; station by default.")] = None
    mapping: arguments.Mapping = None
    tolerance: Annotated[list[str] | None, option("SIGNAL=VALUE", "`*` stands for any text. Repeatable.")] = None
    lag: Annotated[int | None, option("SECONDS", "Tolerance in time; 2 for a log, else 0.", min=0, max=3600)] = None
    speed: flags.Speed = "lockstep"
    scale_clock: flags.ScaleClock = False
    allow_fmu: flags.AllowFmu = None
    live: flags.Live = False
    influx: flags.InfluxUrl = None
    influx_db: flags.InfluxDatabase = None
    verbose: flags.Verbose = False


@arguments.with_reading_flags
@arguments.with_flags("given", ReplayFlags)
def replay(
    source: Annotated[Path, typer.Argument(metavar="RUN_OR_LOG", help="A run's folder, a log, or a run in --influx.")],
    *,
    given: ReplayFlags,
    options: "Options",
) -> None:
    """Play recorded commands into the emulator and compare; or give the recorded conditions to a controller."""
    from bench.cli.replay_run import Replay

    raise typer.Exit(Replay(given, options).run(source))
