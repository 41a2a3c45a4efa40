"""Each speed target as a ratio, from one run on an idle machine: `make bench`. It exits with 1 if any is missed."""

import argparse
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import parts, ratios, released, scaling, sites, station


def main() -> int:
    folder = os.environ.get("H2BENCH_REFERENCE")
    measures: dict[str, Callable[[], None]] = {
        "station": partial(station.measure, Path(folder) if folder else None),
        **{each.__name__: each for each in (parts.emulator, parts.modbus_read, parts.help_text)},
        **{
            each.__name__: each
            for each in (scaling.length, scaling.replay, scaling.workers, scaling.fleet, scaling.one_second_mpc)
        },
        "released": released.measure,
        "devices": sites.devices,
        "compiling": released.compiling,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"only some of: {', '.join(measures)}")
    if unknown := set(names := parser.parse_args().names or list(measures)) - measures.keys():
        parser.error(f"there is no measure {min(unknown)}")
    ratios.heading()
    for name in names:
        measures[name]()
    return int(bool(ratios.missed))


if __name__ == "__main__":
    sys.exit(main())
