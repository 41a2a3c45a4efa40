"""The shipped suites. Each is a pytest module, and all but `device` get their tests from the plant's hazards."""

from pathlib import Path

SUITES = {
    "smoke": "It connects, commands in time, and serves the cars",
    "constraints": "It keeps every limit, however much it would pay to break one",
    "infeasibility": "It keeps the equipment's limits, and does its best, when not all can be had",
    "faults": "It copes with bad sensors, bad wires, a damaged plant and wrong forecasts",
    "site": "`constraints`, `infeasibility` and `faults` together",
    "wear": "It spares the stacks and the batteries when it would pay not to",
    "pitfalls": "Cases from bug reports on other controllers, such as a clock change",
    "building": "For a plant with a room: limits, frost, bad sensors and a bad link",
    "day-ahead": "For a plant with targets: those targets, overheating, bad sensors and bad links",
    "off-grid": "For a plant with an off-grid bus: calms, plenty, wrong forecasts, bad sensors and a bad link",
    "device": "Not of a controller: the electrolyzer, emulated or real, behaves as its profile or the paper says",
}
FOLDER = Path(__file__).parent
DEFAULT_SUITES = [name for name in SUITES if name != "device"]
NOT_EXERCISED = "not exercised"


def suite_files(name: str) -> list[str]:
    """The modules that have the tests of that suite."""
    members = ("constraints", "infeasibility", "faults") if name == "site" else (name,)
    return [str(FOLDER / f"{member.replace('-', '_')}.py") for member in members]
