"""What the controller is told: the bench's briefing, and the bugs that its command line names."""

import json
import os
import sys
import tomllib
from pathlib import Path

BRIEFING = json.loads(Path(os.environ["H2BENCH_BRIEFING"]).read_text())
PERIOD_S = BRIEFING["control_period_s"]


def of_kind(kind: str) -> list[dict]:
    """The tables of the plant's devices of that kind."""
    devices = BRIEFING.get("devices") or BRIEFING["short_named_devices"]
    return [each for each in devices.values() if each["kind"] == kind]


UNITS = of_kind("electrolyzer") if "devices" in BRIEFING else [BRIEFING]
NOMINAL_KW = sum(each["limits"]["nominal_kw"] for each in UNITS)
HYDROGEN_KW = sum(each["model"]["hydrogen_offset_kw"] for each in UNITS)  # at about that power
TAKES_TURNS = bool(of_kind("turns"))

_KNOWN = tomllib.loads(Path(__file__).parents[1].joinpath("seeded_bugs.toml").read_text()).keys()
_SEEDED = set(sys.argv[1:])
if _SEEDED - _KNOWN:
    sys.exit(f"seeded_bugs.toml does not list {', '.join(_SEEDED - _KNOWN)}")


def has(bug: str) -> bool:
    """Whether the controller is to have that bug."""
    assert bug in _KNOWN, bug
    return bug in _SEEDED
