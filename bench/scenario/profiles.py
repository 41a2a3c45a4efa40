"""Turns the name of a device profile into the settings that the profile stands for."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bench.core.errors import BadInput
from bench.core.keys import flatten, nearest
from bench.core.shipped import shipped_folder
from bench.scenario.settings import Setting, read_toml, resolve

_STATIONS = "electrolyzer"  # the table of the station's electrolyzer
_MAP_KEYS = ("modbus.map", "external.electrolyzer.map")  # other names for the station's profile
_NAMEPLATE_TABLES = ("electrolyzer", "thermal_model", "initial")


def shipped_profiles() -> dict[str, Path]:
    """By name."""
    return {path.stem: path for path in sorted((shipped_folder("fixtures") / "devices").glob("*.toml"))}


def with_profiles(settings: Sequence[Setting], keys: Collection[str]) -> list[Setting]:
    """Put each device's profile before its own settings, so that those win. Raises BadInput.

    `keys` are those of the scenario. If a device is given several profiles, the last one counts.
    """
    chosen = {table: setting for setting in settings if (table := _table_of(setting.key, keys))}
    result = list(settings)
    for table, setting in chosen.items():
        path = _locate(setting)
        is_shipped = setting.key.endswith(".profile") and setting.value in shipped_profiles()
        stored = setting.value if is_shipped else str(path)
        result[result.index(setting)] = replace(setting, value=stored, text=None, folder=Path())
        first = 0 if table == _STATIONS else next(n for n, own in enumerate(result) if own.key.startswith(f"{table}."))
        result[first:first] = _profile_settings(path, table)
        if setting.key not in _MAP_KEYS:
            result.insert(0, Setting("strict", True, setting.origin, Path()))
    return result


def _table_of(key: str, keys: Collection[str]) -> str | None:
    """The table of the device whose profile that key names."""
    table = _STATIONS if key in _MAP_KEYS else key.removesuffix(".profile")
    return table if key in keys and f"{table}.interface" in keys else None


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
    close = nearest(Path(name).stem, shipped)
    hint = f"Did you mean {close}?" if close else f"The shipped profiles are: {', '.join(shipped)}."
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
    if table == _STATIONS:
        return "site.temperature_limit_c" if rest == "temperature_limit_c" else key
    return f"{table}.{rest}" if group == "electrolyzer" else f"{table}.{key}"
