"""Recording to a real influxd."""

import http.server
import json
import re
import shutil
import sqlite3
import subprocess
import threading
import time
import tracemalloc
from contextlib import closing
from urllib.parse import parse_qs, urlsplit

import pytest

from bench.core.errors import BadInput
from bench.core.recording.format import ROW_TABLES
from bench.core.recording.migration import migrated_meta
from bench.results.influx import follow, protocol
from bench.results.influx.download import download
from bench.results.influx.server import InfluxError, Server
from bench.results.influx.upload import Upload
from tests.support.command import alive, descendants, wait_for
from tests.support.influx import free_ports, send, with_column_limit
from tests.support.needs import ROOT

RECORDING = ROOT / "fixtures" / "recordings" / "hybrid-faults.sqlite"
NAME = "a b,c\"d'\n<script>e\\"
TALKER = r"""
print(json.dumps({"kind": "note", "text": 'x\\"\n, y=1 ' * 20000 + "\\"}))
print(json.dumps({"kind": "decision", "time": 1, "run": 2, "a b": 3, "solve_s": "slow", "reason": 'q"\n\\'}))
print("token:", os.environ.get("INFLUX_TOKEN"), file=sys.stderr)
print(json.dumps({"kind": "warning", "text": os.environ.get("INFLUX_TOKEN")}))
while not (status := clock.read()).finished:
    plc.set_power(150)
    plc.set_power(120)
    clock.wait_until(status.time_s + 60)
"""


def contents(path):
    with closing(sqlite3.connect(path / "recording.sqlite")) as db:
        meta = dict(db.execute("SELECT * FROM meta WHERE key NOT IN ('checks_so_far', 'kpis_so_far')"))
        meta = migrated_meta({key: json.loads(value) for key, value in meta.items()})
        return meta, {table: db.execute(f"SELECT * FROM {table} ORDER BY rowid").fetchall() for table in ROW_TABLES}


def assert_all_there(influx, folder, wanted=None):
    copy = folder.with_name("copy")
    (copy / "recording.sqlite").unlink(missing_ok=True)
    with Server(influx.url, None) as server:
        download(server, wanted or folder.name, copy)
    assert contents(copy) == contents(folder)


def has_run(influx):
    return influx.query("SHOW DATABASES") and influx.query("SELECT * FROM runs WHERE verdict = 'running'")


def counts(influx):
    names = [row["name"] for row in influx.query("SHOW MEASUREMENTS")]
    return {name: len(influx.query(f'SELECT * FROM "{name}"')) for name in names}


def test_every_recorded_value_is_there_at_a_time_that_the_link_shows(bench, influx):
    began_ms = 1000 * time.time()
    full = ("controller.horizon_steps=20", "initial.tank_kwh=4197", "inputs.price.value=-5")
    run = bench.run("duration=20min", "--controller=threshold", *full, influx.flag)
    link = urlsplit(re.search(r"Grafana: (\S+)", run.stdout)[1])
    given = {key: value for key, (value,) in parse_qs(link.query).items()}
    where = f"WHERE \"run\" = '{given['var-run']}' AND time >= {given['from']}ms AND time <= {given['to']}ms"
    rows = influx.query(f"SELECT * FROM signals {where}")
    assert {name: [row[name] for row in rows] for name in run.signals()} == run.signals()
    assert (link.path, rows[1]["time"] - rows[0]["time"]) == ("/d/h2bench-overview", 1000)
    assert began_ms - 2000 <= int(given["to"]) <= 1000 * time.time()

    predicted = [row["tank_kwh"] for row in influx.query("SELECT * FROM predictions")]
    assert predicted == [message["tank_kwh"] for message in run.messages("prediction")]
    assert len(influx.query("SELECT * FROM projections")) == run.kpis["projections"] > 0
    assert {row["kpi"]: row["value"] for row in influx.query("SELECT * FROM kpis")} == run.kpis
    assert {row["outcome"] for row in influx.query("SELECT * FROM checks")} == {"pass"}
    assert_all_there(influx, run.folder, given["var-run"])


def test_export_fills_in_without_duplicates_and_names_stay_text(bench, influx):
    folder = bench.folder / NAME
    bench.call("run", "station", "duration=3min", "plan.regret=false", bench.controller(TALKER), f"--out={folder}")
    assert bench.call("export", folder, influx.flag).returncode == 0
    first = counts(influx)
    moved = folder.rename(bench.folder / "moved")
    assert bench.call("export", moved, influx.flag).returncode == 0
    assert (counts(influx), first["signals"], first["runs"]) == (first, 180, 1)
    (row,) = influx.query("SELECT * FROM runs")
    assert (row["name"], bool(re.fullmatch(r"[\w.-]+", row["run"]))) == (
        NAME.replace("\n", " ").replace("\\", "/"),
        True,
    )
    assert_all_there(influx, moved, NAME)

    done = bench.call("compare", f"--out={bench.folder / 'both.html'}", influx.flag, "--", moved, row["run"])
    assert (done.returncode, "differs" in done.stdout) == (0, False)
    assert row["run"] in bench.call("list", influx.flag).stdout
    missing = bench.call("compare", "x'; DROP DATABASE h2bench; --", influx.flag)
    assert (missing.returncode, "no run in" in missing.stderr, counts(influx)) == (2, True, first)
    influx.query(f"DELETE FROM signals WHERE time = {row['time']}ms")
    assert "not complete" in bench.call("compare", row["run"], influx.flag).stderr


def with_signals_named(names, folder):
    """A copy of a shipped recording, with further signals of those names."""
    folder.mkdir()
    with closing(sqlite3.connect(shutil.copy(RECORDING, folder / "recording.sqlite"))) as db, db:
        signals = json.loads(db.execute("SELECT value FROM meta WHERE key = 'signals'").fetchone()[0])
        for number, name in enumerate(names):
            db.execute(f'ALTER TABLE signals ADD COLUMN "{name}" REAL')
            db.execute(f'UPDATE signals SET "{name}" = time_s + {number} WHERE time_s > 0')
            signals.append(signals[0] | {"name": name, "whole": False})
        db.execute("UPDATE meta SET value = ? WHERE key = 'signals'", [json.dumps(signals)])
    return folder


def field_keys(influx, measurement):
    return {row["fieldKey"] for row in influx.query(f'SHOW FIELD KEYS FROM "{measurement}"')}


def test_a_register_named_like_a_tag_leaves_every_run_readable(bench, influx, monkeypatch):
    enapter = bench.run("duration=3min", "--controller=baseline", scenario="enapter").folder
    other = bench.run("duration=1min", "--controller=baseline").folder
    tags = {folder: send(folder, influx.url) for folder in (enapter, other)}
    assert field_keys(influx, "commands") & {"run", "value of run"} == {"value of run"}
    assert_all_there(influx, enapter, tags[enapter])

    influx.query("DROP DATABASE h2bench")
    with monkeypatch.context() as as_stored:  # by the first release, with the register's name as the field's key
        as_stored.setattr(protocol, "field_key", lambda key: key)
        tags = {folder: send(folder, influx.url) for folder in tags}
    assert "run" in field_keys(influx, "commands")
    for folder, tag in tags.items():
        assert_all_there(influx, folder, tag)


def test_a_signal_may_have_the_name_of_a_tag_or_of_a_column(tmp_path, influx):
    folder = with_signals_named(["run", "name", "time", "text", "row"], tmp_path / "odd")
    assert_all_there(influx, folder, send(folder, influx.url))
    assert not field_keys(influx, "signals") & {"run", "name", "time"}


def test_a_signal_that_was_stored_under_a_tags_name_is_read_back(tmp_path, influx, monkeypatch):
    folder = with_signals_named(["run", "name"], tmp_path / "odd")
    with monkeypatch.context() as as_stored:
        as_stored.setattr(protocol, "field_key", lambda key: key)
        tag = send(folder, influx.url)
    assert_all_there(influx, folder, tag)


def test_a_run_with_more_signals_than_influxdb_3_has_columns_comes_back_whole(tmp_path, influx, monkeypatch):
    monkeypatch.setattr("bench.results.influx.download._PAGE_ROWS", 100)
    folder = with_signals_named([f"unit {number},a=b" for number in range(150)], tmp_path / "wide")
    with with_column_limit(influx, 40) as url:
        tag = send(folder, url)
    assert {"signals_0_0", "commands"} <= {row["name"] for row in influx.query("SHOW MEASUREMENTS")}
    assert_all_there(influx, folder, tag)


def test_texts_survive_in_any_measurement_that_overflows(bench, influx):
    folder = bench.run("duration=2min", bench.controller(TALKER)).folder
    with with_column_limit(influx, 12) as url:
        tag = send(folder, url)
    assert "commands_0" in {row["name"] for row in influx.query("SHOW MEASUREMENTS")}
    assert_all_there(influx, folder, tag)


def test_a_run_that_lacks_some_of_its_fields_is_not_read_back(tmp_path, influx, monkeypatch):
    monkeypatch.setattr("bench.results.influx.protocol._MOST_LEVELS", 1)
    folder = with_signals_named([f"unit{number}" for number in range(20)], tmp_path / "wide")
    with with_column_limit(influx, 21) as url, pytest.raises(InfluxError, match="columns per table limit"):
        send(folder, url)
    (run,) = influx.query("SELECT * FROM runs")
    assert run["rows"] == "null"  # a count of rows would not show that each lacks a field
    with pytest.raises(BadInput, match="not complete"):
        assert_all_there(influx, folder, run["run"])


def test_an_outage_loses_nothing_and_changes_no_verdict(bench, influx):
    overloading = bench.controller("""
        for time_s in range(60, 1201, 60):
            plc.set_power(200)
            clock.wait_until(time_s)
            while not os.path.exists("outage"):
                time.sleep(0.02)
    """)
    run = bench.start("run", "station", "duration=20min", "initial.overload_ah=70", overloading, influx.flag)
    wait_for(lambda: has_run(influx) and influx.query("SELECT * FROM checks"))
    assert {row["outcome"] for row in influx.query("SELECT * FROM checks")} <= {"so far", "open"}
    influx.kill()
    bench.write("outage", "")
    wait_for((run.folder / "summary.json").exists)
    influx.start()
    assert (run.finish().status, run.failed, "InfluxDB does not" in run.stdout) == (1, {"no_overload_cutoff"}, False)
    assert_all_there(influx, run.folder)
    assert [row["verdict"] for row in influx.query("SELECT * FROM runs")] == ["fail"]


@pytest.mark.long
def test_memory_does_not_grow_with_the_backlog(bench, influx):
    def peak_bytes(duration):
        run = bench.run(f"duration={duration}", scenario="station-cool-down")
        with Server(influx.url, None) as server:
            server.require_writable()
            upload = Upload(run.folder, server)
            influx.kill()
            tracemalloc.start()
            with pytest.raises(InfluxError, match="no answer"):
                upload.step()
            influx.start()
            while upload.step():
                pass
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return peak

    assert peak_bytes("3h") < 1.3 * peak_bytes("70min")


def test_a_server_that_stays_away_costs_only_a_note(bench, influx, monkeypatch):
    run = bench.run("duration=1min", "--controller=baseline")
    monkeypatch.setattr(follow, "PATIENCE_S", 0.1)
    influx.kill()
    with Server(influx.url, None) as server, open("/dev/null") as over:  # noqa: PTH123
        monkeypatch.setattr("sys.stdin", over)
        with pytest.raises(InfluxError, match="no answer"):
            follow.follow(run.folder, server)

    influx.start()
    influx.query("CREATE DATABASE brief WITH DURATION 1h")
    run = bench.run(influx.flag, "--influx-db=brief", scenario="station-cool-down")
    assert (run.status, "refused the run's older part. The verdict is there" in run.stdout) == (0, True), run.stdout
    assert [row["verdict"] for row in influx.query("SELECT * FROM runs", "brief")] == ["pass"]
    assert {row["kpi"]: row["value"] for row in influx.query("SELECT * FROM kpis", "brief")} == run.kpis
    assert influx.query("SELECT last(time_s) FROM signals", "brief")[0]["last"] == len(run.table("signals")) - 1
    assert f"h2bench export {run.folder} --influx {influx.url} --influx-db brief" in run.stdout


def test_a_killed_bench_leaves_no_process_and_no_run_that_seems_to_go_on(bench, influx):
    run = bench.serve(influx.flag, "--live")
    wait_for(lambda: has_run(influx))
    children = descendants(run.process.pid)
    run.process.kill()
    wait_for(lambda: not any(map(alive, children)))
    assert (len(children), [row["verdict"] for row in influx.query("SELECT * FROM runs")]) == (2, ["aborted"])


def test_a_run_is_replayed_from_influxdb_and_back_into_it(bench, influx):
    tag = re.search(r"as the run (\S+)\.", bench.call("export", RECORDING, influx.flag).stdout)[1]
    again = bench.start("replay", tag, influx.flag, "--live").finish()
    assert (again.status, "Live page: http://127.0.0.1:" in again.stdout) == (0, True)
    assert [row["verdict"] for row in influx.query("SELECT * FROM runs")] == ["pass", "pass"]


def test_a_suite_sends_each_test_as_a_run(bench, influx):
    assert bench.call("test", "device", "-k", "ramps or ac_power", influx.flag).returncode == 0
    assert [row["verdict"] for row in influx.query("SELECT * FROM runs")] == ["pass", "pass"]


def test_the_token_works_and_reaches_no_file(bench, influx, monkeypatch):
    influx.query("CREATE USER eva WITH PASSWORD 'open-sesame' WITH ALL PRIVILEGES")
    influx.kill()
    influx.start(auth=True)
    for token, said in (
        ("", "INFLUX_TOKEN is not set"),
        ("eva:not-sesame", "refuses INFLUX_TOKEN"),
        ("sesame", "refuses"),
    ):
        monkeypatch.setenv("INFLUX_TOKEN", token)
        done = bench.call("run", "station", influx.flag)
        assert (done.returncode, said in done.stderr, "sesame" in done.stderr) == (2, True, False), done.stderr
    monkeypatch.setenv("INFLUX_TOKEN", "eva:open-sesame")
    run = bench.run("duration=2min", influx.flag, bench.controller(TALKER) + " open-sesame")
    assert (run.status, "sesame" in run.stdout, (run.folder / "controller.log").read_text()) == (
        0,
        False,
        "token: [token]\n",
    )
    assert subprocess.run(["grep", "-rl", "sesame", run.folder], capture_output=True).stdout == b""
    assert_all_there(influx, run.folder)


def test_a_wrong_address_or_database_is_named_before_anything_starts(bench, influx):
    web = http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler)
    threading.Thread(target=web.serve_forever).start()
    try:
        for flags, said in (
            ([f"--influx=http://127.0.0.1:{free_ports(1)[0]}"], "Connection refused"),
            ([f"--influx=http://127.0.0.1:{web.server_port}"], "not InfluxDB"),
            ([influx.flag + "/api/v2"], "not InfluxDB"),
            ([influx.flag.replace("http:", "https:")], "TLS failed"),
            (["--influx=127.0.0.1:8086"], "with its scheme"),
            ([influx.flag.replace("//", "//eva:sesame@")], "the address alone"),
            ([influx.flag, "--influx-db=h2bnech"], "no database 'h2bnech'"),
            (["--influx-db=h2bench"], "Add --influx"),
        ):
            done = bench.call("run", "station", *flags)
            assert (done.returncode, said in done.stderr, "sesame" in done.stderr) == (2, True, False), done.stderr
    finally:
        web.shutdown()
        web.server_close()
    assert not (bench.folder / "runs").exists()


def test_a_token_without_a_colon_goes_in_the_header_of_versions_2_and_3(monkeypatch):
    seen = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.headers["Authorization"])
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"results": [{"error": "bad abc123def"}]}).encode())

    monkeypatch.setenv("INFLUX_TOKEN", "abc123def")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as web:
        threading.Thread(target=web.handle_request).start()
        with (
            Server(f"http://127.0.0.1:{web.server_port}", None) as server,
            pytest.raises(InfluxError, match=r"bad \[token]"),
        ):
            server.query("SHOW DATABASES")
    assert seen == ["Token abc123def"]
