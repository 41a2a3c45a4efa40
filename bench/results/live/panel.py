"""Serves the live page with the operator's panel, and passes on those requests that may reach the bench."""

import hmac
import json
import socket
import sys
import threading
from http import HTTPStatus
from importlib.resources import files
from pathlib import Path
from typing import Any

from bench.results.live.server import LiveServer, PageHandler, serve_beside_run

_Message = dict[str, Any]  # a request or an answer, as a JSON object
_ASSETS = {"/panel.js": "text/javascript", "/panel.css": "text/css"}
_MOST_BYTES = 8192  # of a request


class PanelServer(LiveServer):
    """`link` is the socket on which the bench's `Operator` answers."""

    def __init__(self, listener: socket.socket, run: Path, link: socket.socket, token: str) -> None:
        super().__init__(listener, run)
        self.RequestHandlerClass = _PanelHandler
        self.token = token
        self._link = link
        self._answers = link.makefile("rb")
        self._link_lock = threading.Lock()

    def ask_bench(self, request: _Message) -> _Message | None:
        """The bench's answer, or None if the run is over."""
        try:
            with self._link_lock:
                self._link.sendall(json.dumps(request).encode() + b"\n")
                line = self._answers.readline()
        except OSError:
            return None
        return dict(json.loads(line)) if line.endswith(b"\n") else None


class _PanelHandler(PageHandler):
    """Adds the panel to the page, and answers POST /operator."""

    server: PanelServer
    template = "panel.html"

    def do_GET(self) -> None:
        if self.path in _ASSETS and self.is_for_loopback():
            asset = files("bench.results.live") / "assets" / self.path[1:]
            self._send(_ASSETS[self.path], asset.read_text(encoding="utf-8"))
        else:
            super().do_GET()

    def do_POST(self) -> None:
        status, answer = self._answer(self._body())
        self._send_json(answer, status)

    def _body(self) -> bytes:
        """It is empty if it is too long."""
        length = self.headers.get("Content-Length", "")
        is_allowed = length.isascii() and length.isdigit() and len(length) < 10 and int(length) <= _MOST_BYTES
        return self.rfile.read(int(length)) if is_allowed else b""

    def _answer(self, body: bytes) -> tuple[HTTPStatus, _Message]:
        if not (self.is_for_loopback() and self._is_from_own_page()):
            return HTTPStatus.FORBIDDEN, {"problem": "Requests from another origin or for another host are refused."}
        if not self._has_token():
            return HTTPStatus.FORBIDDEN, {"problem": "This needs the run's token. Open the link that `serve` printed."}
        if self.path != "/operator":
            return HTTPStatus.NOT_FOUND, {"problem": "Post to /operator."}
        if (request := _parsed(body)) is None:
            problem = f'Send a JSON object of at most {_MOST_BYTES} bytes, such as {{"action": "pause"}}.'
            return HTTPStatus.BAD_REQUEST, {"problem": problem}
        if (answer := self.server.ask_bench(request)) is None:
            return HTTPStatus.GONE, {"problem": "The run is over."}
        return HTTPStatus.BAD_REQUEST if "problem" in answer else HTTPStatus.OK, answer

    def _is_from_own_page(self) -> bool:
        """A browser says where a request comes from. Other programs say nothing, and need only the token."""
        own_origin = f"http://{self.headers['Host']}"
        is_own_origin = self.headers.get("Origin", own_origin) == own_origin
        return is_own_origin and self.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"

    def _has_token(self) -> bool:
        given = self.headers.get("Authorization", "").encode(errors="replace")
        return hmac.compare_digest(given, f"Bearer {self.server.token}".encode())


def _parsed(body: bytes) -> _Message | None:
    """None unless it is a JSON object, with too few lists and objects to exhaust the bench's recursion."""
    if body.count(b"[") + body.count(b"{") > 100:
        return None
    try:
        request = json.loads(body.decode())
    except ValueError:
        return None
    return request if isinstance(request, dict) else None


def _main(run: str, listener: str, link: str) -> None:
    """The token comes on the standard input, since other users can read a process's arguments."""
    if token := sys.stdin.readline().strip():
        page, bench = (socket.socket(fileno=int(descriptor)) for descriptor in (listener, link))
        serve_beside_run(PanelServer(page, Path(run), bench, token))


if __name__ == "__main__":
    _main(*sys.argv[1:])
