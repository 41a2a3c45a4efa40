"""The plant's catalogue of faults as forms, and a filled-in form as a scenario's table."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from bench.core.errors import BadInput
from bench.core.faults import Catalogue, Fault
from bench.core.keys import accepts
from bench.scenario.schema import Scenario
from bench.scenario.settings import typed_setting

_LONGEST_VALUE = 200


def fault_forms(catalogue: Catalogue, scenario: Scenario) -> list[dict[str, Any]]:
    """For each kind of fault that this scenario can have: its name, its description and its keys."""
    return [
        {"kind": kind.KIND, "about": inspect.cleandoc(kind.__doc__ or ""), "keys": _keys(kind, catalogue, scenario)}
        for kind in catalogue.kinds
        if kind.KIND not in catalogue.refused
    ]


def fault_table(kind: str, texts: Mapping[str, str], catalogue: Catalogue) -> dict[str, Any]:
    """Read each text as `--set` would. An empty text leaves its key out. Raises BadInput."""
    fields = next((each.model_fields for each in catalogue.kinds if kind == each.KIND), {})
    table: dict[str, Any] = {}
    for name, written in texts.items():
        text = written.strip()
        if len(text) > _LONGEST_VALUE or not text.isprintable():
            raise BadInput(f"{name}: write one line of at most {_LONGEST_VALUE} characters.")
        if not text:
            continue
        is_text = name in fields and accepts(fields[name], str)
        table[name] = text if is_text else typed_setting(f"value={text}", name).value
    return table | {"kind": kind}


def _keys(kind: type[Fault], catalogue: Catalogue, scenario: Scenario) -> list[dict[str, Any]]:
    """The kind's own keys come first, and then those that every fault has."""
    defaults = kind.model_construct().model_dump(mode="json", exclude_none=True)
    defaults["at"] = "the next second"
    choices = _choices(kind, catalogue, scenario)
    keys = [
        {
            "name": name,
            "meaning": field.description or "",
            "required": field.is_required(),
            "default": str(defaults.get(name, "")),
            "choices": list(choices.get(name, ())),
        }
        for name, field in kind.model_fields.items()
        if name != "device" or catalogue.devices
    ]
    return sorted(keys, key=lambda key: key["name"] in Fault.model_fields)


def _choices(kind: type[Fault], catalogue: Catalogue, scenario: Scenario) -> dict[str, Sequence[str]]:
    """By key, the names that the catalogue offers for it."""
    choices: dict[str, Sequence[str]] = {
        "sensor": catalogue.sensors,
        "node": catalogue.can_nodes,
        "series": list(catalogue.forecasts),
        "device": [name for name, own in catalogue.devices.items() if kind in own.kinds],
    }
    if "parameter" in kind.model_fields:
        choices["parameter"] = [key for key in scenario.shown_keys() if key.rpartition(".")[0] in catalogue.physics]
    return choices
