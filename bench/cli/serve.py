"""`h2bench serve`."""

from typing import Annotated

import typer

from bench.cli import arguments
from bench.rig.speed import parse_speed


def serve(
    scenario: arguments.ScenarioName,
    out: arguments.OutFolder = None,
    speed: arguments.Speed = "1",
    seed: arguments.Seed = None,
    assignments: arguments.Assignments = None,
    host: arguments.Host = "127.0.0.1",
    modbus_port: arguments.ModbusPort = 5020,
    can_port: arguments.CanPort = 29536,
    rtu: arguments.Rtu = None,
    opcua_port: arguments.OpcUaPort = None,
    opcua_host: arguments.OpcUaHost = None,
    opcua_user: arguments.OpcUaUser = None,
    opcua_certificate: arguments.OpcUaCertificate = None,
    captures: arguments.Captures = None,
    allow_writes: arguments.AllowWrites = False,
    allow_fmu: arguments.AllowFmu = None,
    strict: arguments.Strict = False,
    influx: arguments.InfluxUrl = None,
    influx_db: arguments.InfluxDatabase = None,
    live: Annotated[
        bool, typer.Option("--live", help="Show the run on a local page, with a panel to pause it and start faults.")
    ] = False,
    verbose: arguments.Verbose = False,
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
