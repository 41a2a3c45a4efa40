"""The emulator, the Modbus server and the command line, each against its plainest rival."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from pymodbus.client import ModbusTcpClient

from bench.cli.arguments import read_experiment
from bench.core.mode import RunMode
from benchmarks.ratios import report
from benchmarks.runs import seconds
from plc_emulator import tables

_BARE_SERVER = """
import asyncio
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

async def serve():
    device = SimDevice(1, [SimData(0, count=100, values=7, datatype=DataType.REGISTERS)])
    server = ModbusTcpServer(device, address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    print("Modbus on 127.0.0.1:%d" % server.transport.sockets[0].getsockname()[1], flush=True)
    await asyncio.Event().wait()

asyncio.run(serve())
"""
_EMPTY_APP = "import typer; app = typer.Typer({}); app.command()(lambda: None); app()"


def in_turns(ours: Callable[[], object], theirs: Callable[[], object], turns: int) -> tuple[float, float]:
    """The median seconds of each."""
    pairs = [(seconds(ours), seconds(theirs)) for _ in range(turns)]
    return median(pair[0] for pair in pairs), median(pair[1] for pair in pairs)


def emulator() -> None:
    """Ours is the whole plant, with its PLC logic, tank and checks."""
    from electrolyzer.simulation.supervisor import Supervisor
    from electrolyzer.tools.validation import load_modeling_yaml

    steps, experiment = 600, read_experiment("station", [])
    plant = experiment.plant.start(experiment.inputs, RunMode(None, False, False, False))
    stack = {"max_current": 2000, "temperature": 60, "n_cells": 100, "stack_rating_kW": 500}
    given = {"dt": 1, "supervisor": {"n_stacks": 4, "system_rating_MW": 2}, "stack": stack}
    theirs = Supervisor.from_dict(load_modeling_yaml({"electrolyzer": given})["electrolyzer"])
    shares = [0.8 + 0.15 * (second // 60 % 2) for second in range(steps)]

    setpoint = tables.electrolyzer()["power_setpoint_kw"]

    def step_ours() -> None:
        for share in shares[::60]:
            plant.units[0].write(setpoint.address, setpoint.encode(100 * share))
            plant.stepper.advance(60)
        plant.checks()

    ours_s, theirs_s = in_turns(step_ours, lambda: [theirs.run_control(2e6 * share) for share in shares], 9)
    report(
        "emulator steps",
        f"{steps / ours_s:,.0f} a second",
        f"NREL's {steps / theirs_s:,.0f}",
        theirs_s / ours_s,
        "≥",
        10,
    )


def modbus_read() -> None:
    """Of all measurements, by the same client."""
    with tempfile.TemporaryDirectory() as out:
        ours = ("-m", "bench", "serve", "station", "--modbus-port=0", "--set=plan.regret=false", f"--out={out}")
        servers = [
            subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True)
            for words in (ours, ("-c", _BARE_SERVER))
        ]
        try:
            first, second = (_reader(server) for server in servers)
            time.sleep(0.5)
            ours_s, theirs_s = in_turns(first, second, 40)
        finally:
            for server in servers:
                server.terminate()
                server.communicate()
    report(
        "a Modbus read", f"{10 * ours_s:.2f} ms", f"bare pymodbus {10 * theirs_s:.2f} ms", ours_s / theirs_s, "≤", 1.5
    )


def _reader(server: "subprocess.Popen[str]") -> Callable[[], None]:
    assert server.stdout
    client = ModbusTcpClient("127.0.0.1", port=int(server.stdout.readline().rpartition(":")[2]), retries=0)

    def read_a_hundred_times() -> None:
        for _ in range(100):
            assert not client.read_input_registers(0, count=31, device_id=1).isError()

    return read_a_hundred_times


def help_text() -> None:
    """Against typer as it comes, and without the rich formatting that we do not use either."""

    def call(*words: str) -> Callable[[], object]:
        return lambda: subprocess.run([*words, "--help"], capture_output=True, check=True)

    ours = call(str(Path(sys.executable).with_name("h2bench")))
    for name, options in (("empty typer app", ""), ("the same, plain", "rich_markup_mode=None")):
        ours_s, theirs_s = in_turns(ours, call(sys.executable, "-c", _EMPTY_APP.format(options)), 11)
        report(
            "`h2bench --help`",
            f"{1000 * ours_s:.0f} ms",
            f"{name} {1000 * theirs_s:.0f} ms",
            ours_s / theirs_s,
            "≤",
            1.5,
        )
