"""Uploads to stand-ins that refuse requests as InfluxDB 2 and 3, their cloud and a proxy do."""

import time
from contextlib import contextmanager
from email.utils import formatdate
from pathlib import Path

import pytest

from bench.results.influx import follow
from bench.results.influx.server import InfluxError, Server
from bench.results.influx.upload import MOST_REQUEST_BYTES, Outbox, Upload
from tests.support.needs import ROOT
from tests.support.web import web_server

RECORDING = ROOT / "fixtures" / "recordings" / "house-faults.sqlite"
STORED = (204, "", {"X-Influxdb-Version": "3.6.0"})


@contextmanager
def stand_in(answer, database=None):
    with web_server(answer) as port, Server(f"http://127.0.0.1:{port}", database, token="") as server:
        yield server


@pytest.fixture
def pauses(monkeypatch):
    asked = []
    monkeypatch.setattr(time, "sleep", asked.append)
    return asked


def send(answer):
    with stand_in(answer) as server:
        upload = Upload(RECORDING, server)
        upload.send_all()
        assert upload.complete
        return upload


def keep_in(lines):
    return lambda request, body: lines.extend(body.split(b"\n")) or STORED


@pytest.fixture(scope="module")
def all_lines():
    lines = []
    send(keep_in(lines)).require_all_stored()
    return lines


def test_no_request_is_larger_than_influxdb_3_takes():
    sizes = []
    with stand_in(lambda request, body: sizes.append(len(body)) or STORED) as server:
        outbox = Outbox(server)
        outbox.add(["é" * 5000] * 1200)
        outbox.flush()
    assert max(sizes) <= MOST_REQUEST_BYTES < 10 * 2**20
    assert sum(sizes) + len(sizes) == 1200 * 10_001


def test_a_request_that_is_too_large_is_split_and_no_line_is_lost(all_lines):
    lines = []
    limit = max(20_000, *map(len, all_lines))
    assert sum(map(len, all_lines)) > 3 * limit

    def answer(request, body):
        return (413, "<html>Too large</html>", {}) if len(body) > limit else keep_in(lines)(request, body)

    send(answer).require_all_stored()
    assert lines == all_lines


@pytest.mark.parametrize(("header", "wait_s"), [("7", 7), ("soon", 1), ("date", 30)])
def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(all_lines, pauses, header, wait_s):
    lines = []
    header = formatdate(time.time() + 30, usegmt=True) if header == "date" else header

    def answer(request, body):
        return keep_in(lines)(request, body) if pauses else (429, "too many requests", {"Retry-After": header})

    send(answer).require_all_stored()
    assert pauses == [pytest.approx(wait_s, abs=0 if wait_s < 30 else 10)]
    assert lines == all_lines


def test_a_server_that_stays_busy_is_given_up_with_its_own_words(pauses, monkeypatch):
    with stand_in(lambda *_: (429, "over quota", {"Retry-After": "50"})) as server, Path("/dev/null").open() as over:
        monkeypatch.setattr("sys.stdin", over)
        with pytest.raises(InfluxError, match=r"it is busy .* over quota"):
            follow.follow(RECORDING, server)
    assert pauses == [50, 50]


@pytest.mark.parametrize(
    ("status", "said", "keeps_the_rest"),
    [
        (422, "partial write: dropped 4 points outside retention policy of duration 1h0m0s", True),
        (500, "partial write: points beyond retention policy dropped=1", True),
        (403, "data in table signals is outside of the retention period", False),
    ],
)
def test_the_verdict_arrives_although_the_runs_beginning_is_too_old(all_lines, status, said, keeps_the_rest):
    oldest_ns = 10**9 + min(int(line.rpartition(b" ")[2]) for line in all_lines)
    stored = []

    def answer(request, body):
        lines = body.split(b"\n")
        young = [line for line in lines if int(line.rpartition(b" ")[2]) >= oldest_ns]
        stored.extend(young if keeps_the_rest or young == lines else ())
        return STORED if young == lines else (status, {"message": said}, {})

    with pytest.raises(InfluxError, match="refused the run's older part"):
        send(answer).require_all_stored()
    (verdict,) = (line for line in stored if line.startswith(b"runs,"))
    assert b'verdict="running"' not in verdict
    assert len(stored) == len(set(stored))


def test_a_run_that_is_too_old_altogether_is_not_said_to_be_there():
    upload = send(lambda *_: (400, {"error": "partial write: points beyond retention policy dropped=9"}, {}))
    with pytest.raises(InfluxError, match="refused all of the run"):
        upload.require_all_stored()


def test_a_refused_point_is_reported_and_holds_up_no_other(all_lines):
    lines = []

    def answer(request, body):
        is_first = not lines
        lines.extend(body.split(b"\n"))
        return (422, {"message": "field type conflict"}, {}) if is_first else STORED

    with pytest.raises(InfluxError, match=r"Some points were refused.* field type conflict"):
        send(answer).require_all_stored()
    assert lines == all_lines


@pytest.mark.parametrize("refusal", [(404, "query error: database not found: typo"), (200, {"error": "not found"})])
def test_influxdb_3_is_not_made_to_create_a_misspelt_database(refusal):
    paths = []

    def answer(request, body):
        paths.append(request.path.partition("?")[0])
        return (*refusal, {}) if paths[-1] == "/query" else STORED

    with stand_in(answer, "typo") as server, pytest.raises(InfluxError, match="no database 'typo'"):
        server.require_writable()
    assert paths == ["/ping", "/query"]
