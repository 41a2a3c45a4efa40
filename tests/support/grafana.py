"""Grafana's own packages under Node, which `make test` installs with npm."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.needs import ROOT, program

FOLDER = ROOT / "grafana"
_PACKAGES = Path(sys.prefix) / "grafana-npm"


def node_modules():
    """The test skips if they are not there."""
    program("node")
    program("Grafana's code, which `make test` installs with npm,", found=(_PACKAGES / ".installed").exists())
    return _PACKAGES / "node_modules"


def views(influx, *links):
    """What each link shows: the `choices` of each list, the titles of the `annotations`, and the `panels`."""
    environment = os.environ | {"NODE_PATH": str(node_modules())}
    command = ["node", Path(__file__).with_suffix(".cjs"), influx.url, FOLDER / "dashboards", *links]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return json.loads(done.stdout)
