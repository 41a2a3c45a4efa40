"""The live page: what it shows at one moment, and its server.

The server answers only GET, only on loopback, and only from the recording.
"""

import base64
import hashlib
import json
import re
import socket
import sys
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

from bench.core.errors import BadInput
from bench.core.recording.reader import Recording, open_recording
from bench.results.report.page import OFFLINE_SCRIPTS, PLOT_SCRIPTS, asset, render_page
from bench.results.report.run_page import chart_data, run_values, schematic_data, whole_charts
from bench.results.report.thinning import Envelope, listed

_BUCKETS = 600
_FEWEST_BUCKETS = 300  # below that, a zoom is read anew
_FRAMES = 150  # of the schematic
_READING_S = 0.5
_SCRIPTS = (*PLOT_SCRIPTS, "live.js")
_PATIENCE_S = 10.0  # a page that has not asked for data for so long has been closed
_LINGER_S = 1.5  # after one page has got the report, so that a second one can ask for it


class View:
    """It reads each row once, and keeps only an envelope of them. It starts again if another run takes the folder."""

    def __init__(self, run: Path) -> None:
        self._run = run
        with open_recording(run) as recording:
            self._identity = _identity_of(recording)
            self._envelope = Envelope(recording.signal_names)

    def identity(self) -> str:
        """That of the run which is in the folder now."""
        with open_recording(self._run) as recording:
            return _identity_of(recording)

    def report(self) -> str:
        """The run's report. It is drawn anew, since a run writes its file only after its verdict, if at all."""
        with open_recording(self._run) as recording:
            return render_page("run.html", charts=whole_charts(recording), **run_values(recording))

    def snapshot(self, zoom_s: tuple[int, int] | None) -> dict[str, Any]:
        """All that the page draws, with the plots for that span of plant seconds, or for the whole run."""
        with open_recording(self._run) as recording:
            if self._identity != _identity_of(recording):
                self._identity = _identity_of(recording)
                self._envelope = Envelope(recording.signal_names)
            envelope = self._envelope
            deadline = time.monotonic() + _READING_S
            while (loading := envelope.read_more(recording)) and time.monotonic() < deadline:
                pass
            if zoom_s and envelope.width_s > max((zoom_s[1] - zoom_s[0]) / _FEWEST_BUCKETS, 1):
                envelope = Envelope.of(recording, *zoom_s)
            values = run_values(recording)
            charts = chart_data(recording, envelope.arrays(_BUCKETS, zoom_s))
            schematic = schematic_data(recording, zoom_s, _FRAMES)
            return {
                "identity": self._identity,
                "folder": str(recording.path.resolve().parent),
                "title": values["title"],
                "running": recording.is_running,
                "loading": loading,
                "upper": render_page("run_upper.html", **values),
                "lower": render_page("run_lower.html", **values),
                "plots": charts | {"seconds": max(recording.meta["duration_s"], 1), "schematic": schematic},
            }


def _identity_of(recording: Recording) -> str:
    """It tells a run from any other."""
    return f"{recording.meta['recorded_at']} {recording.meta['run_salt']}"


class LiveServer(ThreadingHTTPServer):
    """Shows the run in that folder, on a socket that listens already."""

    def __init__(self, listener: socket.socket, run: Path) -> None:
        self.view = View(run)
        self.lock = threading.Lock()
        self.policy = _policy()
        self.watched_until = 0.0
        self.ends_with_run = False
        super().__init__(listener.getsockname(), PageHandler, bind_and_activate=False)
        self.socket.close()
        self.socket = listener

    def is_watched(self) -> bool:
        """Whether a page may still ask for something. It first waits for an answer that is being made."""
        with self.lock:
            return time.monotonic() < self.watched_until

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Print any error but a broken connection."""
        if not isinstance(sys.exception(), OSError):  # a browser may leave at any time
            super().handle_error(request, client_address)


class PageHandler(BaseHTTPRequestHandler):
    """Answers one request for the page, its scripts, its data or the report."""

    server: LiveServer
    template = "live.html"
    timeout = 10

    def do_GET(self) -> None:
        """Send what was asked for. A folder that holds no readable run is a `problem`, which the page shows."""
        parts = urlsplit(self.path)
        try:
            if not self.is_for_loopback():
                self.send_error(HTTPStatus.FORBIDDEN)
            elif parts.path == "/":
                self._send("text/html", render_page(self.template, title="h2bench", scripts=_SCRIPTS))
            elif parts.path[1:] in _SCRIPTS:
                self._send("text/javascript", asset(parts.path[1:]))
            elif parts.path == "/data":
                self._send_data(parse_qs(parts.query))
            elif parts.path == "/identity":
                self._send_json({"identity": self.server.view.identity()})
            elif parts.path == "/report.html":
                self._send_report()
            else:
                self.send_error(HTTPStatus.NOT_FOUND)
        except BadInput as error:
            self._send_json({"problem": str(error)})

    def is_for_loopback(self) -> bool:
        """False for a request to another site's name, which someone has pointed at this machine."""
        return re.fullmatch(r"(127\.0\.0\.1|localhost)(:\d+)?", self.headers.get("Host", "")) is not None

    def _send_data(self, query: dict[str, list[str]]) -> None:
        try:
            zoom_s = [min(max(int(query[key][0]), 0), 2**32) for key in ("from", "to")] if query else None
        except (KeyError, ValueError):
            self.send_error(HTTPStatus.BAD_REQUEST)
            return
        with self.server.lock:
            snapshot = self.server.view.snapshot((zoom_s and (zoom_s[0], zoom_s[1])) or None)
            self.server.watched_until = time.monotonic() + _PATIENCE_S
        self._send_json(snapshot | {"ends_with_run": self.server.ends_with_run})

    def _send_report(self) -> None:
        with self.server.lock:
            self._send("text/html", self.server.view.report())
            self.server.watched_until = time.monotonic() + _LINGER_S

    def _send_json(self, value: object, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._send("application/json", json.dumps(value, separators=(",", ":"), default=listed), status)

    def _send(self, kind: str, text: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        body = text.encode(errors="replace")
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", self.server.policy)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing."""


def _policy() -> str:
    """The page may run its server's scripts, and by their hashes those of the report, which opens under its policy."""
    digests = (hashlib.sha256(asset(name).encode()).digest() for name in OFFLINE_SCRIPTS)
    hashes = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    return (
        f"default-src 'none'; script-src 'self' {hashes}; connect-src 'self'; img-src data: blob:; "
        "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"
    )


def serve_beside_run(server: LiveServer) -> None:
    """Until the bench closes our input, and then for as long as an open page needs to get the report."""
    server.ends_with_run = True
    threading.Thread(target=server.serve_forever, daemon=True).start()
    sys.stdin.read()
    while server.is_watched():
        time.sleep(0.05)


if __name__ == "__main__":
    serve_beside_run(LiveServer(socket.socket(fileno=int(sys.argv[2])), Path(sys.argv[1])))
