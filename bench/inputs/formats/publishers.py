"""What the tables of some publishers mean without saying it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from bench.inputs.formats.day_rows import add_day_from_title, unfold_days
from bench.inputs.formats.influx import apply_annotations, recognise_influx
from bench.inputs.formats.long_table import add_series_columns
from bench.inputs.formats.preamble import apply_preamble
from bench.inputs.formats.rows import FIRST
from bench.inputs.numbers import all_numbers
from bench.inputs.sheet import Options, Sheet
from bench.inputs.zones import offset_name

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
