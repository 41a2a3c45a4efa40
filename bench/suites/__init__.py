"""The shipped suites. Each is a pytest module, and a test's docstring is its line in the docs."""

from pathlib import Path

SUITES = {
    "smoke": "It connects, commands in time, and serves the cars",
    "constraints": "It keeps every limit, however much it would pay to break one",
    "infeasibility": "It keeps the equipment's limits, and does its best, when not all can be had",
    "faults": "It copes with bad sensors, bad wires, a damaged plant and wrong forecasts",
    "site": "For any `site`, in place of those three: the limits of tanks, batteries and grid, and faults",
    "building": "For `building`, likewise: limits, frost, bad sensors and a bad link",
    "day-ahead": "For `day-ahead`, likewise: targets, overheating, bad sensors and bad links",
    "off-grid": "For the four off-grid plants, likewise: calms, plenty, wrong forecasts, bad sensors and a bad link",
    "wear": "For `station`, `hybrid` and `site`: it spares the stacks when it would pay not to. Cautions always fail",
    "pitfalls": "For `station` and `hybrid`: cases from bug reports on other controllers, such as a clock change",
    "device": "Not of a controller: the electrolyzer, emulated or real, behaves as its profile or the paper says",
}
FOLDER = Path(__file__).parent
DEFAULT_SUITES = [name for name in SUITES if name != "device"]
NOT_EXERCISED = "not exercised"


def suite_files(name: str) -> list[str]:
    """The modules that have the tests of that suite."""
    return [str(FOLDER / f"{name.replace('-', '_')}.py")]
