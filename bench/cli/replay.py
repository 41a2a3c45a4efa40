"""`h2bench replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench import flags
from bench.cli import arguments, reading_flags
from bench.rig.speed import parse_speed

if TYPE_CHECKING:
    from bench.inputs.sheet import Options


@reading_flags.with_reading_flags
def replay(
    source: Annotated[Path, typer.Argument(metavar="RUN_OR_LOG", help="A run's folder, a log, or a run in --influx.")],
    out: flags.OutFolder = None,
    controller: flags.ControllerName = None,
    controller_cmd: flags.ControllerCommand = None,
    assignments: flags.Assignments = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="A log's plant; station by default.")
    ] = None,
    mapping: reading_flags.Mapping = None,
    tolerance: Annotated[
        list[str] | None, typer.Option(metavar="SIGNAL=VALUE", help="`*` stands for any text. Repeatable.")
    ] = None,
    lag: Annotated[
        int | None, typer.Option(min=0, max=3600, metavar="SECONDS", help="Tolerance in time; 2 for a log, else 0.")
    ] = None,
    speed: flags.Speed = "lockstep",
    scale_clock: flags.ScaleClock = False,
    allow_fmu: flags.AllowFmu = None,
    live: flags.Live = False,
    influx: flags.InfluxUrl = None,
    influx_db: flags.InfluxDatabase = None,
    verbose: flags.Verbose = False,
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
            mapping=reading_flags.pairs("--map", mapping, "power_cmd_kw=Setpoint:W"),
            tolerances=reading_flags.pairs("--tolerance", tolerance, "tank_kwh=5"),
            lag_s=lag,
            speed=parse_speed(speed),
            scale_clock=scale_clock,
            reading=options,
            fmus=tuple(allow_fmu or ()),
            verbose=verbose,
            live_outputs=LiveOutputs(address, live),
        )
        raise typer.Exit(run_replay(path, request))
