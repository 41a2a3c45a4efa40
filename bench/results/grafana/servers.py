"""Starts and stops one folder's containers through Docker Compose.

It waits until InfluxDB and Grafana work together, or says what is wrong and how to mend it.
"""

import json
import os
import shlex
import shutil
import subprocess
import time
import urllib.request
from base64 import b64encode
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError

from bench.core.errors import BadInput, BenchFailure
from bench.core.shipped import shipped_folder
from bench.results.grafana.folder import PROJECT_VARIABLE
from bench.results.influx.server import InfluxError, Server

START = ("up", "--detach", "--wait")
_DATA_SOURCE = "/api/datasources/uid/h2bench/health"
_POLL_S = 0.5
_REQUEST_S = 10.0


class Compose:
    """Each call raises BadInput without Docker, and BenchFailure if Docker fails."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._command = ("docker", "compose", "--file", str(folder.resolve() / "compose.yaml"))

    def line(self, *words: str) -> str:
        """The command, for the user to type."""
        return shlex.join([*self._command, *words])

    def start(self) -> None:
        """Returns once the containers run."""
        if self._call(*START).returncode:
            raise BenchFailure(
                f"`{self.line(*START)}` failed. Check that Docker runs and has Compose 2 or newer. If a port is taken, "
                f"stop what has it, or change GRAFANA_PORT or INFLUX_PORT in {self._folder / '.env'}."
            )

    def stop(self, delete_data: bool) -> None:
        """Removes the containers. Their volumes hold the runs, and stay unless `delete_data` is set."""
        words = ("down", "--volumes") if delete_data else ("down",)
        if self._call(*words).returncode:
            raise BenchFailure(f"`{self.line(*words)}` failed. Check that Docker runs and has Compose 2 or newer.")

    def published_port(self, service: str, inner_port: int) -> str | None:
        """Where Docker says that the service listens, which holds for an edited compose file too."""
        answer = self._call("port", service, str(inner_port), quiet=True).stdout
        port = answer.strip().rpartition(":")[2]
        return port if port.isdecimal() and int(port) else None

    def _call(self, *words: str, quiet: bool = False) -> subprocess.CompletedProcess[str]:
        if shutil.which("docker") is None:
            raise BadInput(
                f"Docker is not installed. The files are in {self._folder}. `h2bench watch` needs no Docker."
            )
        # A project that the shell names would win over the folder's, and a reset would delete that project's data.
        environment = {name: value for name, value in os.environ.items() if name != PROJECT_VARIABLE}
        return subprocess.run(
            [*self._command, *words], stdin=subprocess.DEVNULL, capture_output=quiet, text=True, env=environment
        )


@dataclass(frozen=True)
class Health:
    """The checks of one folder's running servers."""

    folder: Path
    settings: Mapping[str, str]
    grafana_url: str
    influx_url: str

    def wait(self, timeout_s: float) -> None:
        """Raises BadInput at once for a wrong password, and BenchFailure for what is still wrong at the time-out."""
        deadline = time.monotonic() + timeout_s
        for check in (self._check_influx, self._check_grafana, self._check_data_source, self._check_dashboards):
            while problem := check():
                if time.monotonic() > deadline:
                    raise BenchFailure(problem)
                time.sleep(_POLL_S)

    def _check_influx(self) -> str | None:
        try:
            with Server(self.influx_url, None, f"h2bench:{self.settings['INFLUX_PASSWORD']}") as server:
                server.require_writable()
        except InfluxError as error:
            if error.status == 401:
                raise self._locked_out("InfluxDB", "INFLUX_PASSWORD") from None
            return f"InfluxDB is not ready. {error} `{self._logs('influxdb')}` shows why."
        return None

    def _check_grafana(self) -> str | None:
        status, answer = self._get("/api/health", signed=False)
        if status == 200 and isinstance(answer, dict) and answer.get("database") == "ok":
            return None
        return (
            f"Grafana does not answer at {self.grafana_url}. Give a longer --timeout, or see `{self._logs('grafana')}`."
        )

    def _check_data_source(self) -> str | None:
        status, answer = self._get(_DATA_SOURCE)
        details = answer if isinstance(answer, dict) else {}
        if status == 200 and details.get("status") == "OK":
            return None
        said = " ".join(str(details.get("message", f"HTTP status {status}")).split())[:300]
        if "authorization failed" in said:
            raise self._locked_out("InfluxDB", "INFLUX_READ_PASSWORD")
        file = self.folder / "provisioning" / "datasources" / "h2bench.yaml"
        return f"Grafana's data source h2bench does not answer. Grafana said: {said}. {self._restore(file)}"

    def _check_dashboards(self) -> str | None:
        _, answer = self._get("/api/search?type=dash-db&tag=h2bench")
        found = {board.get("uid") for board in answer if isinstance(board, dict)} if isinstance(answer, list) else set()
        shipped = sorted(path.stem for path in (shipped_folder("grafana") / "dashboards").glob("*.json"))
        if missing := [uid for uid in shipped if uid not in found]:
            file = self.folder / "dashboards" / f"{missing[0]}.json"
            return (
                f"Grafana lacks the dashboards {', '.join(missing)}. "
                f"Docker must be allowed to share {self.folder}, and to read it as any user. {self._restore(file)}"
            )
        return None

    def _restore(self, file: Path) -> str:
        return (
            f"If you changed {file}, delete it, and run this command with --stop and then without. "
            f"See also `{self._logs('grafana')}`."
        )

    def _logs(self, service: str) -> str:
        return Compose(self.folder).line("logs", service)

    def _locked_out(self, server: str, variable: str) -> BadInput:
        reset = f"`h2bench grafana {shlex.quote(str(self.folder))} --reset` deletes the stored runs and starts anew"
        return BadInput(
            f"{server} refuses {variable} from {self.folder / '.env'}, because it has stored another password. "
            f"Write that password there, or give a new folder. Otherwise {reset}."
        )

    def _get(self, path: str, signed: bool = True) -> tuple[int, Any]:
        """Grafana's status and JSON. The status is 0 if there is no answer."""
        request = urllib.request.Request(self.grafana_url + path)
        if signed:
            login = b64encode(f"admin:{self.settings['GRAFANA_PASSWORD']}".encode(errors="replace")).decode()
            request.add_unredirected_header("Authorization", f"Basic {login}")
        without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            response = without_proxy.open(request, timeout=_REQUEST_S)
        except HTTPError as error:
            response = error
        except (OSError, HTTPException):
            return 0, None
        with response:
            if signed and response.status == 401:  # never tried again, since Grafana would block the account
                raise self._locked_out("Grafana", "GRAFANA_PASSWORD")
            with suppress(OSError, HTTPException, ValueError):
                return response.status, json.load(response)
            return response.status, None
