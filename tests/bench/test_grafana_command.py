"""`h2bench grafana`. Docker and Grafana are stand-ins, which answer as their documentation says."""

import json
import re
import shutil
import socket
import subprocess
from base64 import b64encode
from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

from bench.cli.app import app
from bench.core.errors import BadInput, BenchFailure
from tests.support.influx import free_ports
from tests.support.needs import ROOT
from tests.support.web import web_server

BOARDS = [{"uid": json.loads(path.read_text())["uid"]} for path in (ROOT / "grafana" / "dashboards").iterdir()]
DATA_SOURCE = "/api/datasources/uid/h2bench/health"
WORKING = {
    "/ping": (204, ""),
    "/write": (204, ""),
    "/api/health": (200, {"database": "ok"}),
    DATA_SOURCE: (200, {"status": "OK", "message": "datasource is working. 0 measurements found"}),
    "/api/search": (200, BOARDS),
}


def call(*words):
    return CliRunner().invoke(app, ["grafana", *words], catch_exceptions=False).output


def settings_in(folder):
    return dict(line.split("=") for line in (folder / ".env").read_text().splitlines())


class Stack:
    """A path in `first` gets those answers before its usual one."""

    def __init__(self, bench):
        self._bench = bench
        self.answers = dict(WORKING)
        self.first = {}
        self.requests = []

    def answer(self, request, body):
        path = request.path.partition("?")[0]
        self.requests.append((path, request.headers["Authorization"]))
        reply = self.first[path].pop() if self.first.get(path) else self.answers[path]
        return (*reply, {"X-Influxdb-Version": "1.12.4"})

    def docker(self, script):
        note = 'echo "$COMPOSE_PROJECT_NAME$4 $5 $6" >> called'
        self._bench.write("bin/docker", f"#!/bin/sh\n{note}\n{script}\n").chmod(0o755)

    @property
    def calls(self):
        return [line.strip() for line in (self._bench.folder / "called").read_text().splitlines()]


@pytest.fixture
def stack(bench, monkeypatch):
    stack = Stack(bench)
    monkeypatch.chdir(bench.folder)
    monkeypatch.setenv("PATH", str(bench.folder / "bin"))
    monkeypatch.setattr("bench.results.grafana.servers._POLL_S", 0.001)
    stack.docker("")
    with ExitStack() as servers:
        for name in ("GRAFANA_PORT", "INFLUX_PORT"):
            monkeypatch.setenv(name, str(servers.enter_context(web_server(stack.answer))))
        yield stack


def test_it_returns_only_when_all_answers_and_prints_the_ports_in_use(bench, stack):
    starting = {"/ping": (502, ""), "/api/health": (503, {}), DATA_SOURCE: (404, {}), "/api/search": (200, [])}
    stack.first = {path: [reply] * 2 for path, reply in starting.items()}
    said = call("stack")
    settings = settings_in(bench.folder / "stack")
    assert (any(stack.first.values()), stack.calls[0]) == (False, "up --detach --wait")
    assert f"export H2BENCH_GRAFANA=http://127.0.0.1:{settings['GRAFANA_PORT']}\n" in said
    assert f"--influx http://127.0.0.1:{settings['INFLUX_PORT']}\n" in said
    logins = {"/write": settings["INFLUX_TOKEN"], DATA_SOURCE: f"admin:{settings['GRAFANA_PASSWORD']}"}
    for path, login in logins.items():
        assert dict(stack.requests)[path] == f"Basic {b64encode(login.encode()).decode()}"
        assert login.partition(":")[2] not in said


@pytest.mark.parametrize(
    ("path", "reply", "kind", "said"),
    [
        ("/ping", (502, ""), BenchFailure, "InfluxDB is not ready.* logs influxdb"),
        ("/write", (401, {"error": "authorization failed"}), BadInput, "refuses INFLUX_PASSWORD.* stack --reset"),
        ("/api/health", (200, "<html>"), BenchFailure, "Grafana does not answer.* logs grafana"),
        (DATA_SOURCE, (401, {}), BadInput, "refuses GRAFANA_PASSWORD.* stack --reset"),
        (DATA_SOURCE, (400, {"message": "authorization failed"}), BadInput, "refuses INFLUX_READ_PASSWORD"),
        (
            DATA_SOURCE,
            (400, {"status": "ERROR", "message": "no such host"}),
            BenchFailure,
            "no such host.*h2bench.yaml",
        ),
        ("/api/search", (200, BOARDS[1:]), BenchFailure, f"lacks the dashboards {BOARDS[0]['uid']}\\. "),
    ],
)
def test_what_does_not_work_is_named_with_its_cure(stack, path, reply, kind, said):
    stack.answers[path] = reply
    with pytest.raises(kind, match=said):
        call("stack", f"--timeout={60 if kind is BadInput else 0}")
    assert [asked for asked, _ in stack.requests].count(path) == 1


def test_the_port_that_docker_publishes_wins_over_the_settings(stack):
    with web_server(stack.answer) as port:
        stack.docker(f'[ "$5" != grafana ] || echo 127.0.0.1:{port}')
        assert f"Grafana: http://127.0.0.1:{port}," in call("stack")


def test_stop_keeps_the_data_and_reset_deletes_only_this_folders(bench, stack, monkeypatch):
    monkeypatch.setenv("COMPOSE_PROJECT_NAME", "another")
    bench.write("theirs/compose.yaml", "services: {}")
    for folder in ("theirs", "missing"):
        with pytest.raises(BadInput, match="has not written this folder"):
            call(folder, "--reset")
    call("stack", "--no-start")
    call("stack", "--stop")
    call("stack", "--stop", "--reset")
    call("stack", "--reset")
    assert stack.calls[:4] == ["down", "down --volumes", "down --volumes", "up --detach --wait"]


def test_a_missing_or_failing_docker_is_named(bench, stack):
    stack.docker("exit 1")
    with pytest.raises(BenchFailure, match="Check that Docker runs"):
        call("stack")
    (bench.folder / "bin" / "docker").unlink()
    with pytest.raises(BadInput, match="Docker is not installed"):
        call("stack")


def test_passwords_are_drawn_once_and_edits_are_kept(bench, stack, monkeypatch):
    call("stack", "--no-start")
    passwords = bench.folder / "stack" / ".env"
    drawn = passwords.read_text()
    needed = set(re.findall(r"\$\{(\w+):\?", (bench.folder / "stack" / "compose.yaml").read_text()))
    assert (needed <= set(re.findall(r"(\w+)=\w{32}\n", drawn)), passwords.stat().st_mode & 0o77) == (True, 0)
    edited = bench.write("stack/compose.yaml", "mine")
    assert "Kept" in call("stack", "--no-start")
    assert (passwords.read_text(), edited.read_text()) == (drawn, "mine")

    monkeypatch.delenv("INFLUX_PORT")
    passwords.write_text(drawn + 'export INFLUX_PORT = "9999"  # mine\n')
    assert "--influx http://127.0.0.1:9999" in call("stack", "--no-start")
    passwords.write_text(drawn + "INFLUX_PORT=80@elsewhere\n")
    with pytest.raises(BadInput, match="INFLUX_PORT cannot be"):
        call("stack")


def test_a_second_folder_has_its_own_volumes_and_avoids_a_port_that_is_taken(bench, stack, monkeypatch):
    monkeypatch.delenv("GRAFANA_PORT")
    monkeypatch.setattr(
        "bench.results.grafana.folder.USUAL_PORTS", {"GRAFANA_PORT": free_ports(1)[0], "INFLUX_PORT": 1}
    )
    call("first", "--no-start")
    first = settings_in(bench.folder / "first")
    with socket.create_server(("127.0.0.1", int(first["GRAFANA_PORT"]))):
        call("second", "--no-start")
    second = settings_in(bench.folder / "second")
    assert [name for name in first if first[name] == second[name]] == ["INFLUX_PORT"]


@pytest.mark.long
def test_docker_compose_reads_the_folder_as_the_bench_does(bench):
    """This needs no Docker engine."""
    compose = shutil.which("docker-compose") or pytest.skip("it needs docker-compose")
    assert bench.call("grafana", "stack", "--no-start").returncode == 0
    settings = settings_in(bench.folder / "stack")
    words = [compose, "--file", bench.folder / "stack" / "compose.yaml", "config", "--format=json"]
    config = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)
    assert config["volumes"]["influxdb"]["name"] == f"{settings['COMPOSE_PROJECT_NAME']}_influxdb"
    assert config["services"]["grafana"]["ports"][0]["published"] == settings["GRAFANA_PORT"]
    assert config["services"]["grafana"]["depends_on"]["influxdb"]["condition"] == "service_healthy"
