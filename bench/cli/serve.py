"""`h2bench serve`."""

from typing import Annotated

import typer

from bench import flags
from bench.cli import arguments
from bench.rig.speed import parse_speed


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
