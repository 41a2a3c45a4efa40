"""`h2bench test`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli import arguments
from bench.core.errors import BadInput
from bench.core.shipped import DEFAULT_SCENARIO


def run_tests(
    suites: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SUITE]...",
            help="Shipped suites, or your files. By default all that fit the plant, but `device`.",
        ),
    ] = None,
    controller: arguments.ControllerName = None,
    controller_cmd: arguments.ControllerCommand = None,
    outside_controller: Annotated[
        bool, typer.Option("--outside-controller", help="Wait for a controller that runs by itself, such as a PLC.")
    ] = False,
    scenario: Annotated[str, typer.Option(metavar="NAME|FILE", help="The plant to test on.")] = DEFAULT_SCENARIO,
    assignments: arguments.Assignments = None,
    seed: arguments.Seed = None,
    speed: Annotated[
        str | None, typer.Option(metavar="lockstep|FACTOR", help="Lock-step by default, and 1 with anything real.")
    ] = None,
    external: Annotated[
        str | None, typer.Option(metavar="FILE", help="A scenario whose [external] devices replace the emulators.")
    ] = None,
    allow_writes: arguments.AllowWrites = False,
    allow_fmu: arguments.AllowFmu = None,
    strict: arguments.Strict = False,
    select: Annotated[str | None, typer.Option("-k", metavar="WORDS", help="Only tests whose names match.")] = None,
    jobs: Annotated[int, typer.Option("--jobs", "-n", min=1, max=256, metavar="N", help="Tests at a time.")] = 1,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the results as JUnit XML.")] = None,
    search: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="In place of suites, draw N cases and shrink a failure.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the runs; by default a new one in runs/.")
    ] = None,
    influx: arguments.InfluxUrl = None,
    influx_db: arguments.InfluxDatabase = None,
    host: arguments.Host = "127.0.0.1",
    modbus_port: arguments.ModbusPort = 5020,
    can_port: arguments.CanPort = 29536,
    opcua_port: arguments.OpcUaPort = None,
    opcua_host: arguments.OpcUaHost = None,
    opcua_user: arguments.OpcUaUser = None,
    opcua_certificate: arguments.OpcUaCertificate = None,
) -> None:
    """Run HIL suites on a controller, or search for a case that it fails."""
    from bench.rig.folder import own_name, require_unused
    from bench.testing.starter import Choices

    choices = Choices(
        out=out or own_name("test" if search is None else "search"),
        scenario=scenario,
        assignments=[*(assignments or ()), *([] if seed is None else [f"seed={seed}"]), *["strict=true"] * strict],
        controller=controller,
        controller_cmd=controller_cmd,
        outside_controller=outside_controller,
        external=external,
        allow_writes=allow_writes,
        speed=speed,
        influx=influx,
        influx_db=influx_db,
        host=host,
        modbus_port=modbus_port,
        can_port=can_port,
        opcua_port=opcua_port,
        opcua_host=opcua_host,
        opcua_user=opcua_user,
        opcua_certificate=opcua_certificate and opcua_certificate.absolute(),
        allow_fmu=[str(path) for path in allow_fmu or ()],
    )
    require_unused(choices.out)
    if search is None:
        from bench.cli.suite_run import run_suites

        raise typer.Exit(run_suites(suites or [], choices, select, jobs, junit))
    if suites or select or jobs > 1 or outside_controller:
        raise BadInput(
            "--search draws its own cases, one at a time: give no suite, -k, --jobs or --outside-controller."
        )
    from bench.cli.search_run import run_search

    raise typer.Exit(run_search(search, choices, junit))
