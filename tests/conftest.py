import os
import signal
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.browser import chromium
from tests.support.command import Bench
from tests.support.influx import Influxd

collect_ignore = ["released"]

SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("seeded", SEEDED, max_examples=60)
settings.register_profile("long", SEEDED, max_examples=600)
settings.load_profile("seeded")
signal.signal(signal.SIGINT, signal.default_int_handler)  # in a background job, children would inherit "ignore"


os.environ["PYTHONPATH"] = str(Path(__file__).parent / "support" / "without_mdf")


@pytest.fixture
def with_mdf(monkeypatch):
    """The commands that the test starts have the extra `mdf`."""
    monkeypatch.delenv("PYTHONPATH")


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    bench.end_all()


@pytest.fixture
def start_rig(start_rig, tmp_path):
    start_rig._choices = replace(start_rig._choices, out=tmp_path)
    return start_rig


@pytest.fixture
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def influx(tmp_path, monkeypatch):
    monkeypatch.delenv("INFLUX_TOKEN", raising=False)
    with Influxd(tmp_path / "influxd") as server:
        yield server


@pytest.fixture
def file(tmp_path):
    """Writes a small file for the reader, and gives its path."""

    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write
