"""Runs that are named on the command line: folders, or with --influx, runs on that server."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.results.live_outputs import InfluxAddress


@contextmanager
def stored_run(name: Path, influx: InfluxAddress | None) -> Iterator[Path]:
    if influx is None or os.path.exists(name):  # noqa: PTH110, as Path.exists raises for an overlong name
        yield name
        return
    from bench.results.influx.download import download

    with tempfile.TemporaryDirectory(prefix="h2bench-influx-") as folder:
        with influx.connect() as server:
            download(server, str(name), Path(folder))
        yield Path(folder)
