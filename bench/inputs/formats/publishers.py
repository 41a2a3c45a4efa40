"""What the tables of some publishers mean without saying it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.inputs.formats.grid import Row
from bench.inputs.formats.weather import as_typical_year
from bench.inputs.numbers import read_numbers
from bench.inputs.sheet import Options, Sheet
from bench.inputs.stamps import parse_stamp

_SMARD_TIMES = ("Datum von", "Start date", "Datum", "Date")
_PVGIS = {
    "P": ("W", "pv"),
    "T2m": ("°C", "temperature"),
    "G(h)": ("W/m2", "irradiance"),
    "G(i)": ("W/m2", "irradiance"),
    **dict.fromkeys(("Gb(n)", "Gd(h)", "IR(h)", "Gb(i)", "Gd(i)", "Gr(i)"), ("W/m2", None)),
    "WS10m": ("m/s", "wind_speed"),
    "SP": ("Pa", "pressure"),
    "RH": ("%", None),
}
_NDBC = {  # its unit, what it is, and the number that stands for none
    "WSPD": ("m/s", "wind_speed", 99),
    "GST": ("m/s", None, 99),
    "WVHT": ("m", "wave_height", 99),
    "DPD": ("s", "wave_period", 99),
    "APD": ("s", None, 99),
    "ATMP": ("°C", "temperature", 999),
    **dict.fromkeys(("WTMP", "DEWP"), ("°C", None, 999)),
    **dict.fromkeys(("PRES", "BAR"), ("hPa", "pressure", 9999)),
    **dict.fromkeys(("WDIR", "WD", "MWD"), ("deg", None, 999)),
    "VIS": ("nmi", None, 99),
    "TIDE": ("ft", None, 99),
}


def recognise(sheet: Sheet, rows: Sequence[Row], options: Options) -> Sheet:
    names = [column.name for column in sheet.columns]
    if re.fullmatch("YY(YY)?", names[0]) and "WVHT" in names:
        _ndbc(sheet, options)
    elif names[0] in ("time(UTC)", "time") and {"T2m", "WS10m"} <= set(names):
        _pvgis(sheet, options)
    elif names[0] in _SMARD_TIMES and _is_smard(names, rows):
        sheet.zone = "Europe/Berlin"
    for place, column in enumerate(sheet.columns):
        if found := re.fullmatch(r"(?:Spot|DayAhead)Price([A-Z]{3})", column.name):  # Energinet
            sheet.columns[place] = replace(column, unit=f"{found[1]}/MWh")
        elif names[0].startswith("Delivery Start") and (found := re.search(r"Price \(([A-Z]{3})\)", column.name)):
            sheet.columns[place] = replace(column, unit=f"{found[1]}/MWh")  # Nord Pool
    return sheet


def _is_smard(names: Sequence[str], rows: Sequence[Row]) -> bool:
    own_words = re.search(
        r"Originalauflösung|Berechnete Auflösung|Original resolution|Calculated resolution", " ".join(names)
    )
    countries = any(re.match(r"(Deutschland/Luxemburg|Germany/Luxembourg) ?\[", name) for name in names)
    return bool(own_words or countries or any("SMARD" in str(cells[0]) for _, cells in rows[:12]))


def _ndbc(sheet: Sheet, options: Options) -> None:
    sheet.zone = "UTC"
    for place, column in enumerate(sheet.columns):
        if column.name in _NDBC:
            unit, quantity, none = _NDBC[column.name]
            values = read_numbers(sheet, column, range(len(column.cells)), options)
            values[values == none] = np.nan
            sheet.columns[place] = replace(column, cells=values, unit=column.unit or unit, quantity=quantity)


def _pvgis(sheet: Sheet, options: Options) -> None:
    sheet.zone = "UTC"
    for place, column in enumerate(sheet.columns):
        if column.name in _PVGIS:
            sheet.columns[place] = replace(column, unit=_PVGIS[column.name][0], quantity=_PVGIS[column.name][1])
    stamps = [parse_stamp(str(cell)) for cell in sheet.columns[0].cells]
    if sheet.columns[0].name == "time(UTC)" and all(stamps):
        parts = np.array([(s.year, s.month, s.day, s.second / 3600) for s in stamps if s])
        as_typical_year(sheet, parts, options)
        del sheet.columns[0]
