"""What `--influx` adds to a run, and the live page on a week against four hours: `python -m benchmarks.watching`.

It needs influxd, which shares the cores with the run.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from bench.results.live.server import View
from benchmarks.runs import run, seconds
from tests.support.influx import Influxd

PAIRS, TARGET = 3, 1.15


def upload_ratio(folder: Path) -> float:
    with Influxd(folder / "influxd") as server:
        pairs = [
            [seconds(partial(run, folder / f"{n}-{len(flags)}", "station", *flags)) for flags in ([], [server.flag])]
            for n in range(PAIRS)
        ]
    plain_s, sent_s = (median(column) for column in zip(*pairs, strict=True))
    print(f"run station: {plain_s:.1f} s, with --influx {sent_s:.1f} s, ratio {sent_s / plain_s:.2f} (target {TARGET})")
    return float(sent_s / plain_s)


def time_the_page(folder: Path, duration: str) -> float:
    """Prints the time to read it all and to zoom into an hour, and returns that of a refresh."""
    run(out := folder / duration, "station", "--controller=threshold", f"--set=duration={duration}")
    view = View(out)

    def load() -> None:
        while view.snapshot(None)["loading"]:
            pass

    load_s, zoom_s = seconds(load), seconds(partial(view.snapshot, (3600, 7200)))
    refresh_s = median(seconds(partial(view.snapshot, None)) for _ in range(9))
    print(f"live page, {duration}: loaded in {load_s:.2f} s, zoom {zoom_s:.3f} s, refresh {refresh_s:.3f} s")
    return refresh_s


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        ratio = upload_ratio(Path(folder))
        hours_s, week_s = (time_the_page(Path(folder), duration) for duration in ("4h", "7d"))
    print(f"A refresh of the week takes {week_s / hours_s:.1f} times that of four hours.")
    return int(ratio > TARGET)


if __name__ == "__main__":
    sys.exit(main())
