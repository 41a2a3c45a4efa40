"""A real influxd, with every address on loopback."""

import json
import re
import socket
import subprocess
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode

from bench.results.influx.server import Server
from bench.results.influx.upload import Upload
from tests.support.command import wait_for
from tests.support.needs import program
from tests.support.web import web_server

CONFIG = """
reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:{rpc}"
meta = {{ dir = "{folder}/meta" }}
data = {{ dir = "{folder}/data", wal-dir = "{folder}/wal", query-log-enabled = false }}
monitor = {{ store-enabled = false }}
http = {{ bind-address = "127.0.0.1:{port}", auth-enabled = {auth}, log-enabled = false }}
"""


def free_ports(count):
    probes = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return ports


def send(folder, url):
    """Uploads that run, and returns its tag."""
    with Server(url, None) as server:
        server.require_writable()
        upload = Upload(folder, server)
        upload.send_all()
        upload.require_all_stored()
    return upload.points.identity.run


@contextmanager
def with_column_limit(influx, most_columns):
    """Yields the address of a proxy for that server, which refuses a whole write as InfluxDB 3 Core does."""
    columns = {}

    def answer(request, body):
        wanted = {table: set(names) for table, names in columns.items()}
        for line in re.sub(r'"(\\.|[^\\"])*"', "0", body.decode()).splitlines():
            wanted.setdefault(line.partition(",")[0], {"time"}).update(re.findall(r"[, ]((?:\\.|[^\\, =])+)=", line))
        if any(len(names) > most_columns for names in wanted.values()):
            refusal = f"Update to schema would exceed number of columns per table limit of {most_columns} columns"
            return 422, {"error": refusal}, {}
        columns.update(wanted)
        with urllib.request.urlopen(influx.url + request.path, body if request.command == "POST" else None) as reply:
            return reply.status, reply.read().decode(), {"X-Influxdb-Version": "3.6.0"}

    influx.query("CREATE DATABASE h2bench")
    with web_server(answer) as port:
        yield f"http://127.0.0.1:{port}"


class Influxd:
    def __init__(self, folder: Path) -> None:
        self.folder, self._program = folder, program("influxd")
        self._port, self._rpc = free_ports(2)
        self.url = f"http://127.0.0.1:{self._port}"
        self.flag = f"--influx={self.url}"

    def __enter__(self) -> "Influxd":
        self.folder.mkdir()
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self, auth=False):
        config = self.folder / "influxd.conf"
        config.write_text(CONFIG.format(folder=self.folder, port=self._port, rpc=self._rpc, auth=json.dumps(auth)))
        with (self.folder / "log").open("a") as log:
            self._process = subprocess.Popen([self._program, "-config", config], stdout=log, stderr=log)
        wait_for(self._answers)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def query(self, statement, database="h2bench"):
        data = urlencode({"q": statement, "db": database, "epoch": "ms"}).encode()
        try:
            with urllib.request.urlopen(f"{self.url}/query", data) as response:
                (result,) = json.load(response)["results"]
        except HTTPError as error:
            raise AssertionError(f"{statement}: {error.read()}") from None
        assert "error" not in result, result
        return [
            dict(zip(s["columns"], row, strict=True)) for s in result.get("series", ()) for row in s.get("values", ())
        ]

    def _answers(self):
        assert self._process.poll() is None, (self.folder / "log").read_text()
        try:
            return urllib.request.urlopen(f"{self.url}/ping").status == 204
        except OSError:
            return False
