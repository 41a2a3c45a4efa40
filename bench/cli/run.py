"""`h2bench run` and `h2bench serve`: one run, with a controller that the bench starts or with an outside one."""

from typing import Annotated

import typer

from bench import flags
from bench.cli import arguments
from bench.rig.speed import parse_speed


def run(
    scenario: flags.ScenarioName,
    controller_cmd: flags.ControllerCommand = None,
    controller: flags.ControllerName = None,
    assignments: flags.Assignments = None,
    live: flags.Live = False,
    out: flags.OutFolder = None,
    strict: flags.Strict = False,
    speed: flags.Speed = "lockstep",
    scale_clock: flags.ScaleClock = False,
    seed: flags.Seed = None,
    rtu: flags.Rtu = None,
    opcua_port: flags.OpcUaPort = None,
    opcua_user: flags.OpcUaUser = None,
    opcua_certificate: flags.OpcUaCertificate = None,
    captures: flags.Captures = None,
    allow_writes: flags.AllowWrites = False,
    allow_fmu: flags.AllowFmu = None,
    influx: flags.InfluxUrl = None,
    influx_db: flags.InfluxDatabase = None,
    verbose: flags.Verbose = False,
) -> None:
    """Run a plant with a controller, and give a verdict."""
    from bench.cli.run_display import run_and_show
    from bench.results.live_outputs import InfluxAddress, LiveOutputs
    from bench.rig.opcua_options import OpcUaOptions
    from bench.rig.options import LOOPBACK, Controller, RunOptions

    arguments.require_one_controller(controller, controller_cmd)
    experiment = arguments.read_experiment(scenario, assignments, seed, controller, strict)
    chosen = Controller.choose(experiment, controller_cmd, scale_clock)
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


def serve(
    scenario: flags.ScenarioName,
    out: flags.OutFolder = None,
    speed: flags.Speed = "1",
    seed: flags.Seed = None,
    assignments: flags.Assignments = None,
    host: flags.Host = "127.0.0.1",
    modbus_port: flags.ModbusPort = 5020,
    can_port: flags.CanPort = 29536,
    rtu: flags.Rtu = None,
    opcua_port: flags.OpcUaPort = None,
    opcua_host: flags.OpcUaHost = None,
    opcua_user: flags.OpcUaUser = None,
    opcua_certificate: flags.OpcUaCertificate = None,
    captures: flags.Captures = None,
    allow_writes: flags.AllowWrites = False,
    allow_fmu: flags.AllowFmu = None,
    strict: flags.Strict = False,
    influx: flags.InfluxUrl = None,
    influx_db: flags.InfluxDatabase = None,
    live: Annotated[
        bool, typer.Option("--live", help="Show the run on a local page, with a panel to pause it and start faults.")
    ] = False,
    verbose: flags.Verbose = False,
) -> None:
    """Serve the plant alone, recorded and judged, for an outside controller."""
    from bench.cli.run_display import run_and_show
    from bench.results.live_outputs import InfluxAddress, LiveOutputs
    from bench.rig.opcua_options import OpcUaOptions
    from bench.rig.operator.driver import Operator
    from bench.rig.options import RunOptions
    from bench.rig.sockets import warn_beyond_loopback

    experiment = arguments.read_experiment(scenario, assignments, seed, strict=strict)
    opcua = OpcUaOptions.from_flags(opcua_port, opcua_host, opcua_user, opcua_certificate, host)
    options = RunOptions(
        None,
        parse_speed(speed),
        out,
        host,
        modbus_port,
        can_port,
        allow_writes,
        tuple(captures or ()),
        rtu=rtu,
        opcua=opcua,
        fmus=tuple(allow_fmu or ()),
    )
    warn_beyond_loopback(host)
    operator = Operator() if live else None
    live_outputs = LiveOutputs(InfluxAddress.given(influx, influx_db), live, operator)
    raise typer.Exit(run_and_show(experiment, options, live_outputs, operator, verbose))
