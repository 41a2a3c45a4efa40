"""What the lines above a table say about its time zone and its units."""

import re
from itertools import pairwise

from bench.inputs.numbers import is_numeric
from bench.inputs.sheet import Column, Sheet, column_key
from bench.inputs.time_columns import tells_time
from bench.inputs.units import is_unit, parse_unit, split_unit
from bench.inputs.zones import is_zone, offset_name

_ZONE_KEYS = {"utc_offset_seconds": 1, "time_zone": 3600, "timezone": 3600, "zeitzone": 3600}  # a number's seconds
_ALL_VALUES = r"(?i)\b(?:values|data|prices|figures|werte|angaben|preise)(?: are| sind)? in ([^,;.()\n]+)"


def apply_preamble(sheet: Sheet) -> None:
    """A heading's own unit or zone goes before these."""
    facts = _stated_facts(sheet.preamble)
    for key, unit_s in _ZONE_KEYS.items():
        text = facts.get(key, "")
        is_place = re.match(r"UTC|GMT|\w+/", text) and is_zone(text)  # a name such as CET leaves summer time open
        sheet.zone = sheet.zone or (text if is_place else offset_name(text, unit_s))
    lines = "\n".join(" ".join(filter(None, cells)).lstrip("# ") for cells in sheet.preamble)
    stated = [
        *re.findall(_ALL_VALUES, lines),
        *(facts.get(key, "") for key in ("unit", "units", "einheit", "maßeinheit")),
    ]
    general = set(filter(is_unit, map(str.strip, stated)))
    for column in sheet.columns if lines else ():
        if column.unit or column.role != "value" or tells_time(column) or not is_numeric(column):
            continue
        column.unit = _own_unit(column, facts, lines)
        if not column.unit and len(general) == 1 and not re.search(r"(?i)time|zeit|^t$", column.name):
            column.unit = min(general)
            sheet.notes.append(f"the lines above its table give the unit {column.unit}")


def _stated_facts(rows: list[list[str]]) -> dict[str, str]:
    """From lines such as `Unit: kW` and `Unit;kW`, and from a row of names above a row of values."""
    pairs = [pair for both in pairwise(rows) if min(map(len, both)) > 2 for pair in zip(*both, strict=False)]
    lines = (re.split(r"[:=]", cells[0], maxsplit=1) if len(cells) == 1 else cells for cells in rows)
    pairs += ((cells[0], cells[1]) for cells in lines if len(cells) == 2)
    return {column_key(name.strip("#: ")): value.strip() for name, value in pairs}


def _own_unit(column: Column, facts: dict[str, str], lines: str) -> str | None:
    """From `GHI Units` above `w/m2`, or from a legend such as `T2M  Temperature at 2 m (C)`."""
    key = column_key(column.name)
    legends = re.findall(rf"(?m)^{re.escape(column.name)}[ :].*[)\]]$", lines)
    units = filter(parse_unit, (split_unit(legend)[1] or "" for legend in legends))
    return facts.get(f"{key}_units") or facts.get(f"{key}_unit") or next(units, None)
