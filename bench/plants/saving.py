"""Writes a scenario as a small file that stands on its own."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from bench.core.errors import BadInput
from bench.core.keys import accepts, nest
from bench.scenario.loader import check_settings, gather_settings, single_settings
from bench.scenario.schema import Scenario
from bench.scenario.settings import Setting, builtin_scenarios


def scenario_text(scenario: Scenario, changes: Mapping[str, Any]) -> str:
    """It says only what differs from its plant's built-in scenario, or from the defaults.

    `changes` replace top-level keys.
    """
    values = _values(scenario) | dict(changes)
    if scenario.plant in builtin_scenarios():
        inherited = gather_settings(scenario.plant)[1]
        if (own := _differences(type(scenario), values, inherited, {})) is not None:
            return _toml({"extends": scenario.plant} | own)
    required = {name: values[name] for name, field in scenario.shown_keys().items() if field.is_required()}
    own = _differences(type(scenario), values, [], required)
    return _toml(own or {name: value for name, value in values.items() if value is not None})


def _differences(
    model: type[Scenario], values: Mapping[str, Any], inherited: list[Setting], required: Mapping[str, Any]
) -> dict[str, Any] | None:
    """The keys that must be written to get these values, or None if no keys can.

    Some defaults follow a size, which stands higher up in the tables. So it decides level by level.
    """
    written = dict(required)
    reached = _values_from(model, inherited, written)
    for depth in range(max(name.count(".") for name in values) + 1):
        if reached is None:
            return None
        level = {name: value for name, value in values.items() if name.count(".") == depth}
        written |= {name: value for name, value in level.items() if value is not None and value != reached.get(name)}
        reached = _values_from(model, inherited, written) or reached
    if _values_from(model, inherited, written) != values:
        return None
    return {name: written[name] for name in values if name in written}


def _values_from(model: type[Scenario], inherited: list[Setting], written: Mapping[str, Any]) -> dict[str, Any] | None:
    """None if these keys do not fit together yet."""
    own = [Setting(name, value, "the saved scenario", Path()) for name, value in written.items()]
    try:
        return _values(check_settings(Path(), single_settings([*inherited, *own]), model)[0])
    except BadInput:
        return None


def _toml(values: Mapping[str, Any]) -> str:
    """With each time and its value on one line."""
    return re.sub(r'\[\n +("\w+"),\n +(\S+),\n +\]', r"[\1, \2]", tomli_w.dumps(nest(values)))


def _values(scenario: Scenario) -> dict[str, Any]:
    values = scenario.shown_values()
    for name, field in scenario.shown_keys().items():
        if values[name] is not None and accepts(field, Path):
            values[name] = str(Path(values[name]).resolve())
    return values
