"""Collects the settings of a scenario file, of what it extends and of `--set`, each with its origin.

The name of a device profile stands for further settings. A plant may give keys short names, such as `tank.full_bar`
for `devices.tank.full_bar`.
"""

import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bench.core.errors import BadInput
from bench.core.keys import did_you_mean, flatten
from bench.core.shipped import fixture_files
from bench.inputs.text import read_text

_PARAMETERS = re.compile(r"(?P<device>devices\.[^.]+\.)?parameters")
_DEVICE_TABLES = {"electrolyzer": "", "fuel_cell": "module."}  # where each stands within the table of a device
_DEEPEST = 32  # tables and lists within each other, and files that extend each other
_MOST_DIGITS = 100
_TOO_DEEP = f"its keys or lists are nested more than {_DEEPEST} deep. Write a key as in: initial.tank_kwh = 100"
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
_LONG_KEY = re.compile(rf"^[ \t\[]*+(?:{_KEY_PART}){{{_DEEPEST}}}", re.MULTILINE)

_NAMING_KEY = re.compile(r"(?P<table>devices\.[^.]+)\.(profile|modbus_map|external\.map)")
_NAMEPLATE_TABLES = ("electrolyzer", "thermal_model", "initial")


@dataclass(frozen=True)
class ShortKeys:
    """Translates between the long keys of the program and those that a user sees. The longest prefix counts.

    Attributes:
        prefixes: For each short key or table, the long ones that it stands for.
        unused: The long keys and tables that a user can neither set nor see.
    """

    prefixes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unused: Sequence[str] = ()

    def long(self, key: str) -> list[str]:
        """The long keys that a key sets. A long key sets itself."""
        prefix = _longest_prefix(key, self.prefixes)
        return [key] if prefix is None else [each + key.removeprefix(prefix) for each in self.prefixes[prefix]]

    def short(self, key: str) -> str:
        """A long key as a user sees it."""
        shorts = {long: short for short, longs in self.prefixes.items() for long in longs}
        prefix = _longest_prefix(key, shorts)
        return key if prefix is None else shorts[prefix] + key.removeprefix(prefix)

    def shown(self, key: str) -> str:
        """A key as a user sees it, however it was written."""
        return self.short(self.long(key)[0])

    def is_used(self, key: str) -> bool:
        """Whether a user may set that long key."""
        return _longest_prefix(key, self.unused) is None


def _longest_prefix(key: str, prefixes: Iterable[str]) -> str | None:
    dotted = f"{key}."
    return max((each for each in prefixes if dotted.startswith(f"{each}.")), key=len, default=None)


@dataclass(frozen=True)
class Setting:
    """One key and its value, with the place where the user wrote it."""

    key: str
    value: Any
    origin: str  # "plant.toml, line 3", or "--set seed=2"
    folder: Path  # against which a relative path counts
    text: str | None = None  # as typed on the command line

    def leaves(self) -> list["Setting"]:
        """A table becomes one setting for each of its keys."""
        if not (isinstance(self.value, dict) and self.value):
            return [self]
        return [Setting(key, value, self.origin, self.folder) for key, value in flatten(self.value, f"{self.key}.")]


def builtin_scenarios() -> dict[str, Path]:
    """The files of the built-in scenarios, by name."""
    return fixture_files()


def resolve(folder: Path, written: str) -> Path:
    """The path that a user wrote, with ~ expanded. A relative one starts in `folder`."""
    with suppress(RuntimeError):  # a ~name that is no user's is a plain name
        return folder / Path(written).expanduser()
    return folder / written


def locate(reference: str, folder: Path, origin: str = "") -> Path:
    """The file of a built-in name or of a path. Raises BadInput, whose message begins with `origin`."""
    builtin = builtin_scenarios()
    if reference in builtin:
        return builtin[reference]
    path = resolve(folder, reference)
    if os.path.isfile(path):  # noqa: PTH113, as Path.is_file raises for an overlong name
        return path
    if os.path.isfile(path / "scenario.toml"):  # noqa: PTH113
        raise BadInput(f"{origin}{reference!r} is a folder. Did you mean {Path(reference, 'scenario.toml')}?")
    hint = (
        did_you_mean(Path(reference).stem, builtin) or f"Give the path of a TOML file, or one of: {', '.join(builtin)}."
    )
    raise BadInput(f"{origin}{reference!r} is neither a built-in scenario nor a file. {hint}")


def read_toml(path: Path) -> tuple[dict[str, Any], Callable[[str], str]]:
    """The file's table, and a function that says where a dotted key stands."""
    if "\0" in str(path):
        raise BadInput(f"{str(path)!r}: a file's name cannot hold that character.")
    text = read_text(path)
    if long_key := _LONG_KEY.search(text):  # on which tomllib would spend minutes and gigabytes
        line = text.count("\n", 0, long_key.start()) + 1
        raise BadInput(f"{path}, line {line}: {_TOO_DEEP}")
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadInput(
            f'{path}: not valid TOML: {error}. Write each setting once, with text in quotes, as in: duration = "4h"'
        ) from error
    levels = _levels(table)
    if len(levels) > _DEEPEST:
        raise BadInput(f"{path}: {_TOO_DEEP}")
    if any(isinstance(each, int) and abs(each) >= 10**_MOST_DIGITS for level in levels for each in level):
        raise BadInput(f"{path}: it has a number of more than {_MOST_DIGITS} digits, which cannot be computed with.")
    lines = _key_lines(text)

    def origin(key: str) -> str:
        while key and key not in lines:
            key = key.rpartition(".")[0]
        return f"{path}, line {lines[key]}" if key else str(path)

    return table, origin


def file_settings(path: Path, children: tuple[Path, ...] = ()) -> list[Setting]:
    """The file's settings, after those of the scenario that it extends."""
    table, origin = read_toml(path)
    settings = []
    if (parent := table.pop("extends", None)) is not None:
        if not isinstance(parent, str):
            raise BadInput(f'{origin("extends")}: extends must name one scenario, as in: extends = "station"')
        parent_path = locate(parent, path.parent, f"{origin('extends')}: extends ")
        children = (*children, path.resolve())
        if parent_path.resolve() in children:
            raise BadInput(f"{origin('extends')}: extends {parent!r}, which leads back to this file. Break the circle.")
        if len(children) > _DEEPEST:
            raise BadInput(f"{origin('extends')}: more than {_DEEPEST} files extend each other. Join some of them.")
        settings = file_settings(parent_path, children)
    own = [Setting(key, value, origin(key), path.parent) for key, value in flatten(table)]
    return settings + sorted(own, key=lambda setting: not _PARAMETERS.fullmatch(setting.key))


def with_parameters(setting: Setting) -> list[Setting]:
    """The key `parameters` stands for the settings in one or several files, such as `fit` writes.

    In the table of a site's device, it gives those settings to that device.
    """
    if not (found := _PARAMETERS.fullmatch(setting.key)):
        return [setting]
    settings: list[Setting] = []
    for name in setting.value if isinstance(setting.value, list) else [setting.value]:
        if not isinstance(name, str):
            raise BadInput(f'{setting.origin}: parameters must name files, as in: parameters = "fitted.toml"')
        table, origin = read_toml(path := resolve(setting.folder, name))
        if "parameters" in table:
            raise BadInput(
                f"{origin('parameters')}: a file of parameters cannot name another. List both in the scenario."
            )
        for key, value in flatten(table):
            if own_key := _key_for(found["device"], key):
                settings.append(Setting(own_key, value, origin(key), path.parent))
    return settings


def _key_for(device: str | None, key: str) -> str | None:
    """Where a key in a file of parameters applies. A device has no use for the synthetic day that goes with it."""
    table, _, rest = key.partition(".")
    if key == "extends" or (device and table == "synthetic"):
        return None
    if not device:
        return key
    return device + (_DEVICE_TABLES[table] + rest if table in _DEVICE_TABLES else key)


def typed_setting(assignment: str, origin: str | None = None) -> Setting:
    """KEY=VALUE from the command line. A value that is not TOML is text."""
    origin = origin or f"--set {assignment}"
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not key or not text:
        raise BadInput(f"{origin}: expected KEY=VALUE, as in: --set duration=2h")
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        value = text
    if key.count(".") + len(_levels(value)) > _DEEPEST:
        raise BadInput(f"{origin[:80]}: {_TOO_DEEP}")
    return Setting(key, value, origin, Path(), text)


def _levels(value: object) -> list[list[object]]:
    """The value, then all that it holds, and so on. It uses no recursion, which a deep value would exhaust."""
    levels = [[value]]
    while containers := [each for each in levels[-1] if isinstance(each, dict | list)]:
        levels.append([inner for each in containers for inner in (each.values() if isinstance(each, dict) else each)])
    return levels


def _key_lines(text: str) -> dict[str, int]:
    """Where each key is set. It only serves messages, so a key that it misses falls back on its table."""
    lines: dict[str, int] = {}
    table = ""
    for number, line in enumerate(text.split("\n"), start=1):
        bare = re.sub(r"""[\s"']""", "", line)
        if header := re.match(r"\[+([^\]]+)\]", bare):
            table = header[1] + "."
            lines.setdefault(header[1], number)
        elif assignment := re.match(r"([^#=]+)=", bare):
            name = table + assignment[1]
            while name:  # a dotted key also opens the tables that it is in
                lines.setdefault(name, number)
                name = name.rpartition(".")[0]
    return lines


def shipped_profiles() -> dict[str, Path]:
    """By name."""
    return fixture_files("devices")


def with_profiles(settings: Sequence[Setting], keys: Collection[str], names: ShortKeys) -> list[Setting]:
    """Put each device's profile before the settings, so that those win. Raises BadInput.

    The settings have long keys, and `keys` are those that a user sees. Of a device's profiles, the last one counts.
    """
    chosen = {
        found["table"]: setting
        for setting in settings
        if (found := _NAMING_KEY.fullmatch(setting.key))
        and all(names.short(key) in keys for key in (setting.key, f"{found['table']}.interface"))
    }
    result = list(settings)
    for table, setting in chosen.items():
        path = _locate(replace(setting, key=names.short(setting.key)))
        is_profile = setting.key.endswith(".profile")
        stored = setting.value if is_profile and setting.value in shipped_profiles() else str(path)
        result[result.index(setting)] = replace(setting, value=stored, text=None, folder=Path())
        result[:0] = _profile_settings(path, table)
    return result


def _locate(setting: Setting) -> Path:
    shipped = shipped_profiles()
    name = setting.text if setting.text and not isinstance(setting.value, str) else setting.value
    if not isinstance(name, str):
        raise BadInput(f'{setting.origin}: {setting.key} must be a name or a path in quotes, such as "unit.toml".')
    if name in shipped:
        return shipped[name]
    path = resolve(setting.folder, name)
    if os.path.isfile(path):  # noqa: PTH113, as Path.is_file raises for an overlong name
        return path.absolute()
    hint = did_you_mean(Path(name).stem, shipped) or f"The shipped profiles are: {', '.join(shipped)}."
    base = "the current folder" if setting.text else "the scenario's folder"
    raise BadInput(
        f"{setting.origin}: {setting.key}: there is no file {path}. A relative path starts in {base}. {hint}"
    )


def _profile_settings(path: Path, table: str) -> Iterator[Setting]:
    profile, origin = read_toml(path)
    registers = profile.get("registers")
    if not registers or not isinstance(registers, dict):
        raise BadInput(f"{origin('registers')}: it has no registers. Add a table [registers].")
    for name in (name for name in registers if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)):
        raise BadInput(
            f"{origin(f'registers.{name}')}: a register cannot be named {name!r}. "
            "Begin with a letter, and use letters, digits and _."
        )
    if profile.get("heartbeat") == "none":
        yield Setting(f"{table}.sequence.watchdog_s", 0, origin("heartbeat"), path.parent)
    for key, value in flatten(profile):
        if key.rpartition(".")[2] == "profile" or key.startswith("electrolyzer.interface"):
            raise BadInput(f"{origin(key)}: a profile cannot name another one.")
        if value != {} or key not in _NAMEPLATE_TABLES:
            yield Setting(_scenario_key(key, table), value, origin(key), path.parent)


def _scenario_key(key: str, table: str) -> str:
    """Where a profile's key stands in a scenario."""
    group, _, rest = key.partition(".")
    if group not in _NAMEPLATE_TABLES or not rest:
        return f"{table}.interface.{key}"
    return f"{table}.{rest}" if group == "electrolyzer" else f"{table}.{key}"
