"""Turns settings into a checked scenario, or into one message that says what to change and where."""

import json
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from bench.core.errors import BadInput
from bench.core.keys import Conflict, accepts, nearest, nest, plain_problem, require_plain_name, sentence
from bench.core.secrets import without_credentials
from bench.scenario.bounds import require_within_bounds
from bench.scenario.profiles import with_profiles
from bench.scenario.schema import Scenario
from bench.scenario.settings import Setting, file_settings, locate, resolve, with_parameters
from bench.scenario.short_keys import ShortKeys
from plc_emulator.profile.rules import Misfit

S = TypeVar("S", bound=Scenario)
OF_THE_DAY = ("stop_at", "faults", "checks")
_SERIES_SOURCES = ("file", "value", "steps")
_NAMED_TABLES = {"faults": 'kind = "tank_leak"', "checks": 'always = "tank_kwh > 20"'}


def gather_settings(
    reference: str | None, overrides: Sequence[Setting] = (), day: Sequence[Setting] | None = None
) -> tuple[Path, list[Setting]]:
    """The scenario's file, and its settings followed by the `overrides`. Without a `reference`, those are all.

    The settings of a `day` come last, and whatever was timed for the scenario's own day is left out.
    """
    path = Path() if reference is None else locate(reference, Path())
    settings = [] if reference is None else file_settings(path)
    settings += (leaf for setting in overrides for leaf in setting.leaves())
    if day is not None:
        settings = [setting for setting in settings if setting.key.partition(".")[0] not in OF_THE_DAY]
        settings += day
    return path, settings


def single_settings(given: Sequence[Setting]) -> list[Setting]:
    """One setting for each key, also of a table and of a file of parameters."""
    return [leaf for setting in given for each in setting.leaves() for leaf in with_parameters(each)]


def check_settings(path: Path, settings: Sequence[Setting], model: type[S]) -> tuple[S, dict[str, Setting]]:
    """The scenario, and the settings that count, by the keys that a user sees. They lie above the plant's own.

    `path` is named where no one setting is at fault.
    """
    names = model.short_keys
    fields = model.shown_keys()
    own = with_profiles([replace(setting, key=names.long(setting.key)[0]) for setting in settings], fields, names)
    chosen = _choose([replace(setting, key=names.short(setting.key)) for setting in own], fields)
    values = {key: _value(setting, fields.get(key)) for key, setting in chosen.items()}
    long_values = {setting.key: setting.value for setting in model.plant_settings}
    for key, value in values.items():
        long_values |= dict.fromkeys(names.long(key), value)
        try:
            require_within_bounds(model, names.long(key)[0], value)
        except Conflict as conflict:
            raise _refusal(chosen[key], str(conflict)) from None
    try:
        scenario = model.model_validate(nest(long_values))
    except ValidationError as error:
        raise _explain(error, path, list(chosen.values()), names) from error
    for key, setting in chosen.items():
        if isinstance(file := values[key], Path) and not _is_readable(file):
            base = "the current folder" if setting.text else "the scenario's folder"
            raise BadInput(f"{setting.origin}: {key}: there is no file {file}. A relative path starts in {base}.")
    return scenario, chosen


def check_named_tables(
    scenario: Scenario, group: str, parse: Callable[[Mapping[str, Any], Any], object], settings: Collection[Setting]
) -> None:
    """Parse each table of the `group`, which is the faults or the checks. Raises BadInput."""
    for name, table in getattr(scenario, group).items():
        try:
            require_plain_name(name)
            parse(table, scenario)
        except Conflict as conflict:
            own = [s for s in settings if f"{s.key}.".startswith(f"{group}.{name}.")]
            blamed = [s for s in own if s.key.removeprefix(f"{group}.{name}.").partition(".")[0] in conflict.keys]
            if blamed:
                place = f"{blamed[-1].origin}: {blamed[-1].key}"
            else:
                place = f"{own[0].origin if own else 'the scenario'}: {group}.{name}"
            raise BadInput(f"{place}: {sentence(conflict)}") from None


def _choose(settings: Sequence[Setting], fields: dict[str, FieldInfo]) -> dict[str, Setting]:
    """The last setting of each key wins."""
    chosen: dict[str, Setting] = {}
    for setting in settings:
        if setting.value == {} and any(key.startswith(setting.key + ".") for key in fields):
            continue
        _require_known(setting, fields)
        table, _, name = setting.key.rpartition(".")
        if name in _SERIES_SOURCES:
            _drop_inherited_source(chosen, table, _layer(setting), fields)
        chosen.pop(setting.key, None)
        chosen[setting.key] = setting
    return chosen


def _drop_inherited_source(chosen: dict[str, Setting], table: str, layer: str, fields: Collection[str]) -> None:
    """A series has one source. So a file replaces a constant that another layer gave, and the other way round."""
    for source in _SERIES_SOURCES:
        earlier = chosen.get(f"{table}.{source}")
        if earlier is None or earlier.key not in fields or _layer(earlier) == layer:
            continue
        del chosen[earlier.key]
        if source == "file" and table != "controller":  # its column and its unit go with it
            for key, other in list(chosen.items()):
                if key.startswith(f"{table}.") and _layer(other) != layer:
                    del chosen[key]


def _is_readable(file: Path) -> bool:
    try:
        return file.exists() and not file.is_dir()
    except (OSError, ValueError):
        return False


def _layer(setting: Setting) -> str:
    """The file that a setting is from, or the command line."""
    return "command line" if setting.text else setting.origin.partition(", line")[0]


def _require_known(setting: Setting, fields: dict[str, FieldInfo]) -> None:
    key = setting.key
    if (group := key.partition(".")[0]) in _NAMED_TABLES and key.count(".") < 2 and setting.value != {}:
        raise BadInput(
            f"{setting.origin}: each of the {group} needs a table with a name of its own. "
            f"Write [{group}.my_name], and below it keys such as {_NAMED_TABLES[group]}."
        )
    if key in fields or any(key.startswith(name + ".") and accepts(field, dict) for name, field in fields.items()):
        return
    if inside := [name for name in fields if name.startswith(key + ".")]:
        raise BadInput(f"{setting.origin}: {key} is a table, not a value. Set one of its keys, such as {inside[0]}.")
    if key in ("controller.cmd", "controller.command", "controller_cmd"):
        hint = "A scenario never names a program: pass --controller-cmd."
    elif misplaced := _top_level_key(setting, fields):
        hint = f"A line below a [table] belongs to that table. Move {misplaced} above the first [table]."
    elif close := nearest(key, _neighbours(key, fields)):
        hint = f"Did you mean {close}?"
    else:
        hint = "`h2bench list --keys SCENARIO` shows all keys."
    raise BadInput(f"{setting.origin}: unknown key {key}. {hint}")


def _top_level_key(setting: Setting, fields: dict[str, FieldInfo]) -> str | None:
    """The end of an unknown key in a file, if that end is a whole key. TOML has then put it into the table above."""
    parts = setting.key.split(".")
    ends = (".".join(parts[first:]) for first in range(1, len(parts)))
    is_in_file = _layer(setting) != setting.origin and setting.text is None
    return next((end for end in ends if is_in_file and (end in fields or end == "extends")), None)


def _neighbours(key: str, fields: dict[str, FieldInfo]) -> list[str]:
    """The keys that an unknown one may have meant. One in a device's table can only mean another of that device."""
    table = ".".join(key.split(".")[:2]) + "."
    own = [name for name in fields if name.startswith(table)] if key.startswith("devices.") else []
    return own or [*fields, "parameters"]


def _value(setting: Setting, field: FieldInfo | None) -> Any:
    value = setting.value
    if field is None:
        return value
    if setting.text is not None and not isinstance(value, str) and (accepts(field, str) or accepts(field, Path)):
        value = setting.text
    if accepts(field, tuple) and isinstance(value, str | int | float) and not setting.key.endswith(".steps"):
        if setting.key == "waive" and isinstance(value, str):
            return [name.strip() for name in value.split(",")]
        return [value]
    if isinstance(value, str) and accepts(field, Path):
        return resolve(setting.folder, value)
    return value


def _origin_of(key: str, settings: Sequence[Setting]) -> str | None:
    """Where that key is set, or else the nearest table above it."""
    while key:
        for setting in (setting for setting in settings if f"{setting.key}.".startswith(f"{key}.")):
            return setting.origin
        key = key.rpartition(".")[0]
    return None


def _explain(error: ValidationError, path: Path, settings: list[Setting], names: ShortKeys) -> BadInput:
    first = error.errors()[0]
    table = ".".join(part for part in first["loc"] if isinstance(part, str))
    where = names.short(table)
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, Misfit):
        return BadInput(f"{_origin_of(f'{where}.interface.{cause.key}', settings) or path}: {cause}.")
    problem = plain_problem(first)
    if first["type"] == "missing":
        return BadInput(f"{path}: {where} is missing. Set it, or extend a built-in scenario.")
    keys = [where]
    if isinstance(cause, Conflict):
        shown = {key: names.short(f"{table}.{key}".lstrip(".")) for key in cause.keys}
        keys = list(shown.values())
        if not table or re.fullmatch(r"devices\.\w+", table):  # whose keys may be shown in several tables
            shortened = {key: name for key, name in shown.items() if name != f"{table}.{key}"}
            problem = re.sub(r"\w+[._][\w.]*\w", lambda word: shortened.get(word[0], word[0]), problem)
    related = [s for s in settings if any(s.key == key or s.key.startswith(key + ".") for key in keys)]
    named = [s for s in related if s.key.rpartition(".")[2] in problem]
    if not related:
        return BadInput(f"{path}: {where}: {problem}." if where else f"{path}: {problem}.")
    blamed = related if isinstance(cause, Conflict) else named or related
    return _refusal(blamed[-1], problem)


def _refusal(setting: Setting, problem: str) -> BadInput:
    shown = setting.text or json.dumps(setting.value, default=str, ensure_ascii=False)
    origin = without_credentials(setting.origin)
    return BadInput(f"{origin}: {setting.key} cannot be {without_credentials(shown)[:80]}: {problem}.")
