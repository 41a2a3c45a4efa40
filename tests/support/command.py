"""Drives the installed `h2bench` command, as a user does."""

import csv
import json
import shlex
import subprocess
import sys
import textwrap
import time
from itertools import count
from pathlib import Path

H2BENCH = str(Path(sys.executable).with_name("h2bench"))
CONTROLLER_PREAMBLE = """\
import json, os, sys, time
from plc_emulator.client import *
connection = Connection()
plc, clock = ElectrolyzerClient(connection), ClockClient(connection)
"""


def flags(words):
    """KEY=VALUE becomes a --set. All else is passed as it is."""
    return [f"--set={word}" if "=" in word and not word.startswith("-") else word for word in map(str, words)]


def wait_for(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def descendants(pid):
    listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True, check=True).stdout
    parents = dict(tuple(map(int, line.split())) for line in listing.splitlines())
    found = {pid}
    while more := {child for child, parent in parents.items() if parent in found} - found:
        found |= more
    return found - {pid}


def alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return bool(state) and not state.startswith("Z")


class Run:
    def __init__(self, bench, process, folder):
        self._bench, self.process, self.folder = bench, process, folder

    def finish(self):
        self.stdout, self.stderr = self.process.communicate(timeout=500)
        self.status = self.process.returncode
        assert "Traceback" not in self.stderr, self.stderr
        return self

    @property
    def modbus(self):
        return self._endpoints()["modbus"]

    @property
    def can(self):
        return self._endpoints()["can"]

    def _endpoints(self):
        path = self.folder / "endpoints.json"
        wait_for(lambda: path.exists() or self.process.poll() is not None)
        return json.loads(path.read_text())

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    @property
    def kpis(self):
        return self.summary["kpis"]

    @property
    def failed(self):
        return {check["name"] for check in self.summary["checks"] if check["passed"] is False}

    def check(self, name):
        return next(check for check in self.summary["checks"] if check["name"] == name)

    def table(self, name):
        done = self._bench.call("export", self.folder, "--table", name)
        assert done.returncode == 0, done.stderr
        return list(csv.DictReader(done.stdout.splitlines()))

    def signals(self):
        rows = self.table("signals")
        return {name: [float(row[name]) for row in rows] for name in rows[0]}

    def messages(self, kind):
        return [json.loads(row["json"]) for row in self.table("messages") if row["kind"] == kind]


class Bench:
    def __init__(self, folder):
        self.folder = folder
        self._numbers = count()
        self._processes = []

    def call(self, *words):
        return subprocess.run([H2BENCH, *flags(words)], cwd=self.folder, capture_output=True, text=True, timeout=500)

    def start(self, *words):
        out = self.folder / f"run{next(self._numbers)}"
        process = subprocess.Popen(
            [H2BENCH, *flags(words), "--out", out],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self._processes.append(process)
        return Run(self, process, out)

    def run(self, *words, scenario="station", regret=False):
        return self.start("run", scenario, f"plan.regret={str(regret).lower()}", *words).finish()

    def serve(self, *words, scenario="station"):
        return self.start("serve", scenario, "--modbus-port=0", "--can-port=0", "plan.regret=false", *words)

    def plan(self, *words):
        done = self.call("plan", "station", "--json", *words)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def fit(self, *words):
        done = self.call("fit", "--json", f"--out=fitted{next(self._numbers)}.toml", *words)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(textwrap.dedent(text))
        return path

    def controller(self, body):
        """The flag that runs this Python code, with `plc` and `clock` at hand."""
        path = self.write(f"controller{next(self._numbers)}.py", CONTROLLER_PREAMBLE + textwrap.dedent(body))
        return f"--controller-cmd={shlex.join([sys.executable, str(path)])}"

    def end_all(self):
        for process in self._processes:
            if process.poll() is None:
                process.kill()
                process.communicate()
