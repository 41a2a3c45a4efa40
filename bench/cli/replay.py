"""`h2bench replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import arguments
from bench.cli import reading_flags as flags
from bench.rig.speed import parse_speed

if TYPE_CHECKING:
    from bench.inputs.sheet import Options


@flags.with_reading_flags
def replay(
    source: Annotated[Path, typer.Argument(metavar="RUN_OR_LOG", help="A run's folder, a log, or a run in --influx.")],
    out: arguments.OutFolder = None,
    controller: arguments.ControllerName = None,
    controller_cmd: arguments.ControllerCommand = None,
    assignments: arguments.Assignments = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="A log's plant; station by default.")
    ] = None,
    mapping: flags.Mapping = None,
    tolerance: Annotated[
        list[str] | None, typer.Option(metavar="SIGNAL=VALUE", help="`*` stands for any text. Repeatable.")
    ] = None,
    lag: Annotated[
        int | None, typer.Option(min=0, max=3600, metavar="SECONDS", help="Tolerance in time; 2 for a log, else 0.")
    ] = None,
    speed: arguments.Speed = "lockstep",
    allow_fmu: arguments.AllowFmu = None,
    live: arguments.Live = False,
    influx: arguments.InfluxUrl = None,
    influx_db: arguments.InfluxDatabase = None,
    verbose: arguments.Verbose = False,
    *,
    options: "Options",
) -> None:
    """Play recorded commands into the emulator and compare; or give the recorded conditions to a controller."""
    from bench.cli.replay_run import Request, run_replay
    from bench.cli.stored_runs import stored_run
    from bench.results.live_outputs import InfluxAddress, LiveOutputs

    arguments.require_one_controller(controller, controller_cmd)
    address = InfluxAddress.given(influx, influx_db)
    with stored_run(source, address) as path:
        request = Request(
            out=out,
            controller=controller,
            controller_cmd=controller_cmd,
            assignments=assignments or [],
            scenario=scenario,
            mapping=flags.pairs("--map", mapping, "power_cmd_kw=Setpoint:W"),
            tolerances=flags.pairs("--tolerance", tolerance, "tank_kwh=5"),
            lag_s=lag,
            speed=parse_speed(speed),
            reading=options,
            fmus=tuple(allow_fmu or ()),
            verbose=verbose,
            live_outputs=LiveOutputs(address, live),
        )
        raise typer.Exit(run_replay(path, request))
