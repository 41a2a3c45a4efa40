"""`h2bench grafana`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from bench.core.errors import BadInput
from bench.flags import option


def grafana(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="For the files and the passwords.")] = Path(
        "h2bench-grafana"
    ),
    start: Annotated[bool, typer.Option(help="Start the containers, or only write the files.")] = True,
    stop: Annotated[bool, typer.Option("--stop", help="Stop the containers. The stored runs are kept.")] = False,
    reset: Annotated[
        bool, typer.Option("--reset", help="First delete the stored runs, and what was saved in Grafana.")
    ] = False,
    timeout: Annotated[
        int, option("SECONDS", "How long the started servers may take to answer.", min=0, max=86400)
    ] = 120,
) -> None:
    """Bring up InfluxDB and Grafana with our dashboards, in Docker."""
    from bench.results.grafana.folder import read_settings, write_folder
    from bench.results.grafana.servers import START, Compose, Health

    compose = Compose(folder)
    if stop or reset:
        _require_our_folder(folder)
        compose.stop(delete_data=reset)
        print("Stopped. The stored runs are deleted." if reset else "Stopped. The stored runs are kept.")
    if stop:
        return
    for path in write_folder(folder):
        print(f"Kept {path}, which differs from ours. Delete it to get ours.")
    settings = read_settings(folder)
    grafana_port = settings["GRAFANA_PORT"]
    influx_port = settings["INFLUX_PORT"]
    if start:
        compose.start()
        grafana_port = compose.published_port("grafana", 3000) or grafana_port
        influx_port = compose.published_port("influxdb", 8086) or influx_port
    grafana_url = f"http://127.0.0.1:{grafana_port}"
    influx_url = f"http://127.0.0.1:{influx_port}"
    if start:
        Health(folder, settings, grafana_url, influx_url).wait(timeout)
        print("Both servers answer, Grafana reaches InfluxDB, and the dashboards are there.")
    else:
        print(f"Start it with: {compose.line(*START)}")
    _show_use(folder, grafana_url, influx_url)


def _require_our_folder(folder: Path) -> None:
    """Another project's containers and data are not ours to stop or to delete."""
    try:
        is_ours = b"h2bench" in (folder / "compose.yaml").read_bytes() and (folder / "provisioning").is_dir()
    except OSError:
        is_ours = False
    if not is_ours:
        raise BadInput(f"{folder}: `h2bench grafana` has not written this folder. Give the folder that you started.")


def _show_use(folder: Path, grafana_url: str, influx_url: str) -> None:
    from bench.results.influx.identity import GRAFANA_VARIABLE, grafana_base

    passwords = shlex.quote(str(folder / ".env"))
    print(f"Grafana: {grafana_url}, as admin, with GRAFANA_PASSWORD from {passwords}. To record:")
    print(f"  export $(grep ^INFLUX_TOKEN= {passwords})")
    if grafana_url != grafana_base():
        print(f"  export {GRAFANA_VARIABLE}={grafana_url}")
    print(f"  h2bench run station --influx {influx_url}")
