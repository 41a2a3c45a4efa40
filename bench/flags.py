"""The flags that several commands share, also with the pytest plugin. This module is quick to import."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.core.shipped import DEFAULT_SCENARIO


def option(placeholder: str, meaning: str, *names: str, **limits: Any) -> Any:
    """A flag that takes a value. Without `names`, it is named after its parameter."""
    return typer.Option(*names, metavar=placeholder, help=meaning, **limits)


ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A built-in name, or a TOML file.")]
Assignments = Annotated[list[str] | None, option("KEY=VALUE", "Override a scenario key. Repeatable.", "--set")]
Seed = Annotated[int | None, option("N", "Seed of the synthetic series and random faults.")]
ControllerName = Annotated[str | None, option("NAME", "A built-in controller; see `h2bench list`.")]
ControllerCommand = Annotated[str | None, option("CMD", "Your own controller's command.")]
Host = Annotated[str, option("ADDRESS", "Address on which an outside controller finds the bench.")]
ModbusPort = Annotated[int, option("PORT", "Its Modbus port; 0 picks a free one.", min=0, max=65535)]
CanPort = Annotated[int, option("PORT", "That of the CAN hub, if there is one.", min=0, max=65535)]
Rtu = Annotated[
    str | None,
    option("pty|PORT", "Also serve Modbus RTU: on a pseudo-terminal, or as in /dev/ttyUSB0,9600,8N1."),
]
OpcUaPort = Annotated[int | None, option("PORT", "Serve OPC UA too; 0 picks a free port.", min=0, max=65535)]
OpcUaHost = Annotated[str | None, option("ADDRESS", "For OPC UA alone, in place of --host.")]
OpcUaUser = Annotated[
    str | None,
    option("NAME", "Encrypt OPC UA, and admit this user with H2BENCH_OPCUA_PASSWORD."),
]
OpcUaCertificate = Annotated[
    Path | None, option("FILE", "The server's certificate and key as PEM; by default a new one.")
]
OutFolder = Annotated[Path | None, option("DIR", "The run's folder; by default a new one in runs/.")]
Speed = Annotated[str, option("lockstep|FACTOR", "Lock-step, or the wall clock times a factor.")]
ScaleClock = Annotated[
    bool, typer.Option("--scale-clock", help="Run your controller's own clock at --speed, from the plant's date.")
]
Captures = Annotated[
    list[Path] | None,
    option("FILE", "Capture CAN (.log, .asc, .blf) or Modbus (.csv). Repeatable.", "--capture"),
]
InfluxUrl = Annotated[str | None, option("URL", "An InfluxDB server. Its token comes from INFLUX_TOKEN.", "--influx")]
InfluxDatabase = Annotated[str | None, option("NAME", "Its database or bucket; h2bench by default.", "--influx-db")]
Live = Annotated[bool, typer.Option("--live", help="Show the run on a local page.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every check and KPI, and a failure's last commands.")]
Strict = Annotated[
    bool, typer.Option("--strict", help="Let a caution fail the run, even if the scenario says strict = false.")
]
AllowWrites = Annotated[bool, typer.Option("--allow-writes", help="Let commands reach external, real equipment.")]
AllowFmu = Annotated[
    list[Path] | None,
    option("FILE", "Let this FMU, which is native code, be loaded. Repeatable.", "--allow-fmu"),
]


@dataclass(frozen=True, kw_only=True)
class RigFlags:
    """The flags that set up the rigs of tests. `h2bench test` has them as they are, and pytest with `--h2bench-`."""

    controller: ControllerName = None
    controller_cmd: ControllerCommand = None
    outside_controller: Annotated[
        bool, typer.Option("--outside-controller", help="Wait for a controller that runs by itself, such as a PLC.")
    ] = False
    scenario: Annotated[str, option("NAME|FILE", "The plant to test on.")] = DEFAULT_SCENARIO
    assignments: Assignments = None
    seed: Seed = None
    speed: Annotated[str | None, option("lockstep|FACTOR", "Lock-step by default, and 1 with anything real.")] = None
    scale_clock: ScaleClock = False
    external: Annotated[Path | None, option("FILE", "A scenario whose [external] devices replace the emulators.")] = (
        None
    )
    allow_writes: AllowWrites = False
    allow_fmu: AllowFmu = None
    strict: Strict = False
    out: Annotated[Path | None, option("DIR", "For the runs; by default a new one in runs/.")] = None
    influx: InfluxUrl = None
    influx_db: InfluxDatabase = None
    host: Host = "127.0.0.1"
    modbus_port: ModbusPort = 5020
    can_port: CanPort = 29536
    opcua_port: OpcUaPort = None
    opcua_host: OpcUaHost = None
    opcua_user: OpcUaUser = None
    opcua_certificate: OpcUaCertificate = None


def plugin_flag(name: str) -> str:
    """pytest's flag for that field of `RigFlags`."""
    return "--h2bench-" + name.replace("assignments", "set").replace("_", "-")
