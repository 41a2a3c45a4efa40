"""`h2bench run`."""

import typer

from bench.cli import arguments
from bench.rig.speed import parse_speed


def run(
    scenario: arguments.ScenarioName,
    controller_cmd: arguments.ControllerCommand = None,
    controller: arguments.ControllerName = None,
    assignments: arguments.Assignments = None,
    live: arguments.Live = False,
    out: arguments.OutFolder = None,
    strict: arguments.Strict = False,
    speed: arguments.Speed = "lockstep",
    seed: arguments.Seed = None,
    rtu: arguments.Rtu = None,
    opcua_port: arguments.OpcUaPort = None,
    opcua_user: arguments.OpcUaUser = None,
    opcua_certificate: arguments.OpcUaCertificate = None,
    captures: arguments.Captures = None,
    allow_writes: arguments.AllowWrites = False,
    allow_fmu: arguments.AllowFmu = None,
    influx: arguments.InfluxUrl = None,
    influx_db: arguments.InfluxDatabase = None,
    verbose: arguments.Verbose = False,
) -> None:
    """Run a plant with a controller, and give a verdict."""
    from bench.cli.run_display import run_and_show
    from bench.results.live_outputs import InfluxAddress, LiveOutputs
    from bench.rig.opcua_options import OpcUaOptions
    from bench.rig.options import LOOPBACK, Controller, RunOptions

    arguments.require_one_controller(controller, controller_cmd)
    experiment = arguments.read_experiment(scenario, assignments, seed, controller, strict)
    chosen = Controller.choose(experiment, controller_cmd)
    opcua = OpcUaOptions.from_flags(opcua_port, None, opcua_user, opcua_certificate, LOOPBACK)
    options = RunOptions(
        chosen,
        parse_speed(speed),
        out,
        allow_writes=allow_writes,
        captures=tuple(captures or ()),
        fmus=tuple(allow_fmu or ()),
        rtu=rtu,
        opcua=opcua,
    )
    live_outputs = LiveOutputs(InfluxAddress.given(influx, influx_db), live)
    raise typer.Exit(run_and_show(experiment, options, live_outputs, verbose=verbose))
