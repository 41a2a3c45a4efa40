"""What a table means without saying it in its headings: by its publisher, or by the lines above it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import polars as pl

from bench.core.errors import BadInput
from bench.inputs.formats.day_rows import add_day_from_title, unfold_days
from bench.inputs.formats.long_table import add_series_columns
from bench.inputs.formats.rows import FIRST, cells_of
from bench.inputs.numbers import all_numbers, is_numeric
from bench.inputs.sheet import Column, Options, Sheet, column_key
from bench.inputs.time_columns import tells_time
from bench.inputs.units import is_unit, parse_unit, split_unit
from bench.inputs.zones import is_zone, offset_name

# By a pattern for the heading: the unit, and what it is.
_PVGIS = {
    "P": ("W", "pv"),
    "T2m": ("°C", "temperature"),
    r"G\([hi]\)": ("W/m2", "irradiance"),
    r"(G[bdr]|IR)\([nhi]\)": ("W/m2", None),
    "WS10m": ("m/s", "wind_speed"),
    "SP": ("Pa", "pressure"),
    "RH": ("%", None),
}
_NDBC = {
    "WSPD": ("m/s", "wind_speed"),
    "GST": ("m/s", None),
    "WVHT": ("m", "wave_height"),
    "DPD": ("s", "wave_period"),
    "APD": ("s", None),
    "ATMP": ("°C", "temperature"),
    "WTMP|DEWP": ("°C", None),
    "PRES|BAR": ("hPa", "pressure"),
    "WDIR|WD|MWD": ("deg", None),
    "VIS": ("nmi", None),
    "TIDE": ("ft", None),
}
_NREL = {  # of TMY3 and of the NSRDB
    r"GHI( \(W/m\^2\))?": ("W/m2", "irradiance"),
    "DNI|DHI": ("W/m2", None),
    r"Dry-bulb \(C\)|Temperature|Tdry": ("°C", "temperature"),
    r"Wind Speed|Wspd( \(m/s\))?": ("m/s", "wind_speed"),
}
_NDBC_NONE = {"wspd|gst|wvht|dpd|apd|vis|tide": 99, "atmp|wtmp|dewp|wdir|wd|mwd": 999, "pres|bar": 9999}
_OPEN_METEO_MEANS = r"(\w+_radiation|\w+_irradiance)(?<!_instant)( \(.*\))?"  # over the interval before
_SMARD = (
    r"Originalauflösung|Berechnete Auflösung|(Original|Calculated) resolution|SMARD"
    r"|\|(Deutschland/Luxemburg|Germany/Luxembourg) ?\["
)
_NOT_TAGS = {"_time", "_start", "_stop", "_value", "_field", "#1"}
_TAG = r"((?:\\.|[^\\,=])+)=((?:\\.|[^\\,])*)"
_ZONE_KEYS = {"utc_offset_seconds": 1, "time_zone": 3600, "timezone": 3600, "zeitzone": 3600}  # a number's seconds
_ALL_VALUES = r"(?i)\b(?:values|data|prices|figures|werte|angaben|preise)(?: are| sind)? in ([^,;.()\n]+)"


def without_markers(path: Path, rows: pl.DataFrame) -> pl.DataFrame:
    """Leaves out the rows that some publishers write, and that are neither headings nor data."""
    if "TOA5" in rows["0"][:1]:  # Campbell's loggers: a title, names, units, and how each was sampled
        rows = pl.concat([rows[1:3], rows[4:]])
    return apply_annotations(path, rows).filter(~FIRST.str.starts_with("$RT_"))  # WinCC's runtime stops


def recognise(sheet: Sheet, options: Options) -> Sheet:
    """Completes a table with what its layout and its publisher imply."""
    recognise_influx(sheet, options)
    add_series_columns(sheet)
    unfold_days(sheet)
    add_day_from_title(sheet, options)
    apply_preamble(sheet)
    above = "|".join(map("|".join, sheet.preamble))
    names = "|".join(column.name for column in sheet.columns)
    if re.match(r"YY(YY)?\|.*\bWVHT\b", names):
        _ndbc(sheet, options)
    elif re.match(r"time(\(UTC\))?(?=.*\|T2m\b).*\|WS10m\b", names):
        sheet.zone = "UTC"
        sheet.typical_year = "surely" if names.startswith("time(UTC)") else None
        for column in sheet.named(r".*\(.*"):
            column.unit = None  # (i) is no unit
        _name_quantities(sheet, _PVGIS)
    elif re.match(r"Date \(MM/DD/YYYY\)\|Time \(HH:MM\).*\|GHI \(W", names):  # TMY3, with the zone in its first line
        sheet.zone = offset_name("".join(above.split("|")[3:4]))
        sheet.typical_year = "surely"
        for column in sheet.columns:
            column.marks_end = True
        _name_quantities(sheet, _NREL)
    elif "Source|Location ID" in above:  # the NSRDB has single years and typical years
        sheet.typical_year = "perhaps"
        _name_quantities(sheet, _NREL)
    elif "utc_offset_seconds" in above:
        for column in sheet.columns:
            column.marks_end = bool(re.fullmatch(_OPEN_METEO_MEANS, column.name))
    elif re.match(r"(Datum|Datum von|Date|Start date)\|", names) and re.search(_SMARD, names + above):
        sheet.zone = "Europe/Berlin"
    # Energinet and Nord Pool name only the currency.
    price = r"Price \(([A-Z]{3})\)" if names.startswith("Delivery Start") else r"^(?:Spot|DayAhead)Price([A-Z]{3})$"
    for column in sheet.columns:
        if found := re.search(price, column.name):
            column.unit = f"{found[1]}/MWh"
    return sheet


def _ndbc(sheet: Sheet, options: Options) -> None:
    sheet.zone = "UTC"
    _name_quantities(sheet, _NDBC)
    for pattern, none in _NDBC_NONE.items():
        for column in sheet.named(pattern):
            values = pl.Series(all_numbers(sheet, column, options))
            sheet.columns[sheet.columns.index(column)] = replace(column, cells=values.replace(none, None))


def _name_quantities(sheet: Sheet, known: Mapping[str, tuple[str, str | None]]) -> None:
    for column in sheet.columns:
        for pattern, (unit, quantity) in known.items():
            if re.fullmatch(pattern, column.name):
                column.unit = column.unit or unit
                column.quantity = quantity


def apply_annotations(path: Path, rows: pl.DataFrame) -> pl.DataFrame:
    """Flux names a result, such as `mean`, only above its table. A query that fails appends a table with the error."""
    if len(rows) > 1 and cells_of(rows, -2) == ["", "error", "reference"]:
        problem = f"the query ended with the error {rows['1'][-1]!r}"
        raise BadInput(f"{path}, line {rows['line'][-1]}: {problem}. Export it again.")
    if "#default" not in rows["0"][:9] or "1" not in rows:
        return rows
    default = pl.when(FIRST == "#default").then("1").forward_fill().fill_null("")
    return rows.with_columns(pl.when(pl.col("1") == "").then(default).otherwise("1"))


def recognise_influx(sheet: Sheet, options: Options) -> None:
    """Marks the columns that tell series apart. All times in InfluxDB are UTC."""
    cells = {column.name: column.cells for column in sheet.columns}
    names = list(cells)
    if {"result", "table"} <= cells.keys() or {"_field", "_value"} <= cells.keys():
        keys = cells.keys() - _NOT_TAGS if "_value" in cells else {"result", "table", "_measurement"}
        ends_at_stop = {"_time", "_stop"} <= cells.keys() and cells["_time"][-1] == cells["_stop"][-1]
        if ends_at_stop and not options.stamps:  # a range never holds a raw point at its own stop
            cure = f"If its values are means or sums, give {options.name('stamps')} as end"
            sheet.notes.append(f"its times are the ends of windows, as aggregateWindow writes them. {cure}")
    elif names[:2] == ["name", "time"]:
        keys = {"name"}
    elif names[:3] == ["name", "tags", "time"]:
        keys = {"name"}
        _split_tags(sheet)
    elif "iox::measurement" in cells:
        keys = {"iox::measurement"}
        sheet.zone = "UTC"
    else:
        return
    sheet.has_tags = True
    for column in sheet.columns:
        if column.name in keys:
            column.role = "key"


def _split_tags(sheet: Sheet) -> None:
    """Version 1 writes the tags of a series into one cell, as in `host=a,stack=2`."""
    texts = sheet.columns[1].texts()
    tags: dict[str, dict[str, str]] = {}
    for text in texts.unique(maintain_order=True):
        for pair in re.findall(_TAG, text):
            name, value = (re.sub(r"\\(.)", r"\1", part) for part in pair)
            tags.setdefault(name, {})[text] = value
    sheet.columns += (Column(name, texts.replace_strict(tags[name], default=""), role="key") for name in tags)
    sheet.columns[1] = replace(sheet.columns[1], role="label" if tags else "key", rows=texts.arg_unique().to_numpy())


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
