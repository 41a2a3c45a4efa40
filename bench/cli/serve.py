"""`h2bench serve`."""

import ipaddress
import sys
from typing import Annotated

import typer

from bench.cli import arguments


def serve(
    scenario: arguments.ScenarioName,
    out: arguments.OutFolder = None,
    speed: arguments.Speed = "1",
    seed: arguments.Seed = None,
    assignments: arguments.Assignments = None,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Address to listen on.")] = "127.0.0.1",
    modbus_port: Annotated[int, typer.Option(min=0, max=65535, metavar="PORT", help="0 picks a free one.")] = 5020,
    can_port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="PORT", help="Of the CAN hub, if the plant has one.")
    ] = 29536,
    captures: arguments.Captures = None,
    allow_writes: arguments.AllowWrites = False,
) -> None:
    """Serve the plant alone, recorded and judged, for an outside controller."""
    from bench.cli.run_display import run_and_show
    from bench.rig.options import RunOptions

    experiment = arguments.read_experiment(scenario, assignments, seed)
    options = RunOptions(
        None, arguments.parse_speed(speed), out, host, modbus_port, can_port, allow_writes, tuple(captures or ())
    )
    if not is_loopback(host):
        print(
            f"Warning: Modbus and CAN have no authentication. Whoever reaches {host!r} can command this plant.",
            file=sys.stderr,
        )
    raise typer.Exit(run_and_show(experiment, options))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
