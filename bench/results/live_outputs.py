"""The live page and the upload to InfluxDB. Each is a process that reads the recording.

Neither can touch the run, except that the page of `serve` is handed a link to the run's operator.
"""

import secrets
import shlex
import socket
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bench.core.errors import BadInput
from bench.core.recording.reader import open_recording
from bench.results.influx.identity import Identity

if TYPE_CHECKING:
    from bench.results.influx.server import Server
    from bench.rig.operator.driver import Operator


@dataclass(frozen=True)
class InfluxAddress:
    """The server and the database that the user named."""

    url: str
    database: str | None

    @classmethod
    def given(cls, url: str | None, database: str | None) -> "InfluxAddress | None":
        """The address in the flags, or None if they name no server. Raises BadInput."""
        if url is None and database is not None:
            raise BadInput("--influx-db names a database, but no server. Add --influx URL.")
        return None if url is None else cls(url, database)

    def connect(self) -> "Server":
        """The server, for a `with` block."""
        from bench.results.influx.server import Server  # influxdb-client is slow to import

        return Server(self.url, self.database)


class LiveOutputs:
    """Starts the live page and the upload for one run, and waits for them at its end."""

    def __init__(self, influx: InfluxAddress | None, live: bool, operator: "Operator | None" = None) -> None:
        """With an `operator`, the page has a panel. Raises BadInput if InfluxDB cannot take the run."""
        self._operator = operator
        self._influx = influx
        self._live = live
        self._page: subprocess.Popen[str] | None = None
        self._upload: subprocess.Popen[str] | None = None
        if influx:
            with influx.connect() as server:
                server.require_writable()

    def start(self, folder: Path) -> list[str]:
        """Returns the links, as lines for the user."""
        self._folder = folder
        lines = self._start_page(folder) if self._live else []
        if influx := self._influx:
            self._upload = _start("bench.results.influx.follow", folder, influx.url, *filter(None, [influx.database]))
            with open_recording(folder) as recording:
                lines.append(f"Grafana: {Identity.of(recording.meta).live_link}")
        return lines

    def _start_page(self, folder: Path) -> list[str]:
        from bench.results.live.address import offer_in_browser, open_page_socket

        listener, url = open_page_socket()
        lines = [f"Live page: {url}"]
        with listener:
            link = self._operator.open_link() if self._operator else None
            if link is None:
                self._page = _start("bench.results.live.server", folder, sockets=[listener])
            else:
                with link:
                    self._page = _start("bench.results.live.panel", folder, sockets=[listener, link])
                token = secrets.token_urlsafe(24)
                print(token, file=self._page.stdin, flush=True)
                url += f"#token={token}"
                lines.append(f"Operator's panel: {url}")
        offer_in_browser(url)
        return lines

    def finish(self) -> list[str]:
        """Call it once the recording is closed. Returns notes for the user. Ctrl-C gives up the wait."""
        problem = None
        children = [child for child in (self._upload, self._page) if child]
        try:
            for child in children:
                said, _ = child.communicate()
                if child is self._upload and child.returncode:
                    problem = said.strip().rpartition("\n")[2] or "The upload was ended."
        except KeyboardInterrupt:
            problem = "The upload was interrupted." if self._upload and self._upload.poll() != 0 else None
            for child in children:
                child.kill()
                child.wait()
        if problem is None or self._influx is None:
            return []
        database = ["--influx-db", self._influx.database] if self._influx.database else []
        command = shlex.join(["h2bench", "export", str(self._folder), "--influx", self._influx.url, *database])
        return [f"InfluxDB does not have all of this run. {problem} The recording does: {command}"]


def _start(module: str, folder: Path, *words: str, sockets: Sequence[socket.socket] = ()) -> subprocess.Popen[str]:
    """It ends by itself once its input closes, which happens however the bench ends.

    It inherits the `sockets`, and gets their descriptors as its last arguments.
    """
    descriptors = [each.fileno() for each in sockets]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, str(folder.resolve()), *words, *map(str, descriptors)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        pass_fds=descriptors,
        process_group=0,
    )
