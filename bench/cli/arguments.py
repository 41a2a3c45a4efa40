"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.core.errors import BadInput

if TYPE_CHECKING:
    from bench.plants.experiment import Experiment


ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A built-in name, or a TOML file.")]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a scenario key. Repeatable.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed of the synthetic series and random faults.")]
ControllerName = Annotated[str | None, typer.Option(metavar="NAME", help="A built-in controller; see `h2bench list`.")]
ControllerCommand = Annotated[str | None, typer.Option(metavar="CMD", help="Your own controller's command.")]
Host = Annotated[str, typer.Option(metavar="ADDRESS", help="Address on which an outside controller finds the bench.")]
ModbusPort = Annotated[int, typer.Option(min=0, max=65535, metavar="PORT", help="Its Modbus port; 0 picks a free one.")]
CanPort = Annotated[int, typer.Option(min=0, max=65535, metavar="PORT", help="That of the CAN hub, if there is one.")]
Rtu = Annotated[
    str | None,
    typer.Option(
        metavar="pty|PORT", help="Also serve Modbus RTU: on a pseudo-terminal, or as in /dev/ttyUSB0,9600,8N1."
    ),
]
OpcUaPort = Annotated[
    int | None, typer.Option(min=0, max=65535, metavar="PORT", help="Serve OPC UA too; 0 picks a free port.")
]
OpcUaHost = Annotated[str | None, typer.Option(metavar="ADDRESS", help="For OPC UA alone, in place of --host.")]
OpcUaUser = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Encrypt OPC UA, and admit this user with H2BENCH_OPCUA_PASSWORD."),
]
OpcUaCertificate = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The server's certificate and key as PEM; by default a new one.")
]
OutFolder = Annotated[Path | None, typer.Option(metavar="DIR", help="The run's folder; by default a new one in runs/.")]
Speed = Annotated[str, typer.Option(metavar="lockstep|FACTOR", help="Lock-step, or the wall clock times a factor.")]
Captures = Annotated[
    list[Path] | None,
    typer.Option("--capture", metavar="FILE", help="Capture CAN (.log, .asc, .blf) or Modbus (.csv). Repeatable."),
]
InfluxUrl = Annotated[
    str | None, typer.Option("--influx", metavar="URL", help="An InfluxDB server. Its token comes from INFLUX_TOKEN.")
]
InfluxDatabase = Annotated[
    str | None, typer.Option("--influx-db", metavar="NAME", help="Its database or bucket; h2bench by default.")
]
Live = Annotated[bool, typer.Option("--live", help="Show the run on a local page.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every check and KPI, and a failure's last commands.")]
Strict = Annotated[bool, typer.Option("--strict", help="Let a caution, such as too many starts, fail the run.")]
AllowWrites = Annotated[bool, typer.Option("--allow-writes", help="Let commands reach external, real equipment.")]
AllowFmu = Annotated[
    list[Path] | None,
    typer.Option("--allow-fmu", metavar="FILE", help="Let this FMU, which is native code, be loaded. Repeatable."),
]


def read_experiment(
    scenario: str,
    assignments: list[str] | None,
    seed: int | None = None,
    controller: str | None = None,
    strict: bool = False,
) -> "Experiment":
    from bench.plants.experiment import load_experiment
    from bench.rig.options import flag_settings

    return load_experiment(scenario, flag_settings(assignments, controller, seed, strict))


def require_one_controller(name: str | None, command: str | None) -> None:
    """Raises BadInput if both flags are given."""
    if name is not None and command is not None:
        raise BadInput("--controller and --controller-cmd both choose the controller. Give one of them.")
