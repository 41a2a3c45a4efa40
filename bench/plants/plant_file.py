"""The files in fixtures/plants. Each is a site file, with a table `about` that describes the plant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any

from bench.core.keys import flatten
from bench.core.shipped import fixture_files
from bench.scenario.settings import Setting, ShortKeys, read_toml

_USUAL_START = datetime.fromisoformat("2024-06-13T00:00+02:00")
_FIXED = ("kind", "count", "short_names", "unit_id")  # of the devices that the file itself has


@dataclass(frozen=True)
class PlantFile:
    """A plant that a scenario can name. But for `name` and `settings`, the attributes are the keys under `about`.

    Attributes:
        name: What a scenario gives as `plant`.
        settings: The rest of the file, which lies beneath a scenario's own settings.
        controllers: A description of each built-in controller, by name.
        study: The module in `bench.plants.studies` that has its controllers' keys.
        planners: The controllers that `plan` can solve for. The first is the measure of regret.
        extras: For a controller that needs an extra of h2bench, the extra's `name` and a `module` that it installs.
        parts: Those that it has of the parts outside `devices`: grid, pv, load, demand and meter.
        part_signals: Its own names for the signals `pv_kw`, `pv_curtailed_kw` and `load_kw` of those parts.
        consumer: The word for one of those who make up its hydrogen demand.
        usual_start: When a run starts, if neither `start` nor a file says that.
        any_file_sets_start: Whether the file of a single series can set the start, as `inputs.file` does.
        optional_inputs: The series that `inputs.file` may lack.
        board: The Grafana dashboard for all of its panels. Without one, each panel names its own.
        panels: Those that come first. Each is the title of a device's panel, or a table with the fields of a `Panel`.
        short_keys: For a short key or table, the long one that it stands for, or a list of several.
        unused: The long keys and tables that it refuses and does not list.
        briefing_copies: For a dotted key of the briefing, the one whose value it repeats.
    """

    name: str
    settings: Sequence[Setting]
    controllers: Mapping[str, str]
    study: str = "general"
    planners: Sequence[str] = ()
    extras: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    parts: Sequence[str] = ()
    part_signals: Mapping[str, str] = field(default_factory=dict)
    consumer: str = "consumer"
    usual_start: datetime = _USUAL_START
    any_file_sets_start: bool = False
    optional_inputs: Sequence[str] = ()
    board: str | None = None
    panels: Sequence[str | Mapping[str, Any]] = ()
    short_keys: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    unused: Sequence[str] = ()
    briefing_copies: Mapping[str, str] = field(default_factory=dict)

    def signal(self, name: str) -> str:
        """Its name for that signal of a part."""
        return self.part_signals.get(name, name)

    def key_names(self) -> ShortKeys:
        """Its short and its unused keys. A user cannot change what its own devices are."""
        prefixes = {short: [long] if isinstance(long, str) else long for short, long in self.short_keys.items()}
        tables = [each.key.removesuffix("kind") for each in self.settings if each.key.endswith(".kind")]
        return ShortKeys(prefixes, [*self.unused, *(table + name for table in tables for name in _FIXED)])


@cache
def plant_names() -> list[str]:
    """All that are shipped."""
    return list(fixture_files("plants"))


@cache
def plant_file(name: str) -> PlantFile:
    """The plant of that name."""
    path = fixture_files("plants")[name]
    table, origin = read_toml(path)
    about = table.pop("about")
    return PlantFile(name, [Setting(key, value, origin(key), path.parent) for key, value in flatten(table)], **about)
