"""All that opens a recording of an earlier version. No other module knows what those lack."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from bench.core.labels import label_from_name

Row = dict[str, Any]


def migrated_meta(stored: dict[str, Any]) -> dict[str, Any]:
    """The table `meta`, with what an earlier version did not write."""
    scenario = {"scenario": _with_price_of_wear(stored["scenario"])}
    if "run_salt" in stored and "kpi_labels" in stored:
        return stored | scenario
    identity = json.dumps([stored["scenario"], stored["controller"]])
    missing = {
        "run_name": stored["name"],
        "run_salt": hashlib.sha256(identity.encode()).hexdigest(),
        "check_labels": {},
        "kpi_meanings": {},
        "kpi_labels": {name: asdict(label_from_name(name)) for name in stored.get("kpi_meanings", ())},
    }
    return missing | stored | scenario


def _with_price_of_wear(scenario: dict[str, Any]) -> dict[str, Any]:
    """Stacks for which a run states no price had none. So its replay has the same costs, whatever the default is."""
    tables = (scenario.get("electrolyzer", {}), *scenario.get("devices", {}).values())
    if "wear" not in scenario and not any("distribution" in table for table in tables):
        return scenario
    wear = scenario.get("wear", {})
    return scenario | {"wear": wear | {"stack_eur_per_kw": wear.get("stack_eur_per_kw") or 0.0}}


def migrated_commands(rows: sqlite3.Cursor, meta: dict[str, Any]) -> Iterator[Row]:
    """The rows of the table `commands`, by column, as they would have been recorded today.

    Format 1 has no ticks. Before `modbus_revision`, units refused writes that they would take now, and such a write
    is left out. A run behind a register map once held only the map's name, so its writes have no address that we know.
    """
    scenario = meta["scenario"]
    lost_its_map = scenario.get("modbus", {}).get("map") and not scenario.get("electrolyzer", {}).get("interface")
    names = [column[0] for column in rows.description]
    for values in rows:
        row: Row = dict(zip(names, values, strict=True))
        row["tick"] = row.get("tick") or 0
        if row["bus"] == "modbus" and row["refusal"] and "modbus_revision" not in meta:
            continue
        yield row | {"address": None} if lost_its_map and row["bus"] == "modbus" else row
