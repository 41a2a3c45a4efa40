"""Turns the name of a device profile into the settings that the profile stands for."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bench.core.errors import BadInput
from bench.core.keys import did_you_mean, flatten
from bench.core.shipped import fixture_files
from bench.scenario.settings import Setting, read_toml, resolve
from bench.scenario.short_keys import ShortKeys

_NAMING_KEY = re.compile(r"(?P<table>devices\.[^.]+)\.(profile|modbus_map|external\.map)")
_NAMEPLATE_TABLES = ("electrolyzer", "thermal_model", "initial")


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
