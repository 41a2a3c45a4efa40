"""Units as files write them, and what they come to in ours."""

import re
from functools import lru_cache
from typing import NamedTuple

_KWH_PER_NM3, _KWH_PER_KG = 3.0, 33.33  # of hydrogen, by its lower heating value
_ATMOSPHERE_BAR = 1.01325


class Unit(NamedTuple):
    """A value times the factor, plus the offset, is in our unit."""

    ours: str
    factor: float
    offset: float = 0.0


_HYDROGEN_KWH = {
    "kg": _KWH_PER_KG,
    "g": _KWH_PER_KG / 1e3,
    "nm3": _KWH_PER_NM3,
    "nl": _KWH_PER_NM3 / 1e3,
    "nml": _KWH_PER_NM3 / 1e6,
}
_IN_AN_HOUR = {"s": 3600, "min": 60, "h": 1, "d": 1 / 24}
_FACTORS: dict[str, dict[str, float]] = {  # by our unit, and then by the spellings of another
    "EUR/MWh": {"eur/mwh": 1, "eur/kwh": 1000, "ct/kwh c/kwh cent/kwh cents/kwh eurct/kwh ¢/kwh": 10},
    "kW": {"uw": 1e-9, "w": 1e-3, "kw": 1, "mw": 1e3, "gw": 1e6},
    "kWh": {
        "wh": 1e-3,
        "kwh": 1,
        "mwh": 1e3,
        "gwh": 1e6,
        "kj": 1 / 3600,
        "mj": 1 / 3.6,
        "kg": _KWH_PER_KG,
        "nm3": _KWH_PER_NM3,
    },
    "Wh/m²": {"wh/m2": 1, "kwh/m2": 1e3, "j/m2": 1 / 3600, "kj/m2": 1 / 3.6, "mj/m2": 1e3 / 3.6, "j/cm2": 1e4 / 3600},
    "hydrogen kW": {
        f"{amount}/{time}": kwh * count for amount, kwh in _HYDROGEN_KWH.items() for time, count in _IN_AN_HOUR.items()
    },
    "A": {"a amp amps": 1, "ua": 1e-6, "ma": 1e-3, "ka": 1e3},
    "Ah": {"ah": 1},
    "V": {"v": 1, "uv": 1e-6, "mv": 1e-3, "kv": 1e3},
    "°C": {"°c c oc": 1},
    "bar": {
        "bar bara barabs barabsolute": 1,
        "mbar mbara hpa": 1e-3,
        "pa": 1e-5,
        "kpa": 1e-2,
        "mpa": 10,
        "psi psia": 0.0689476,
    },
    "m": {"m metres meters metern": 1, "cm": 0.01, "ft feet": 0.3048},
    "m/s": {"m/s": 1, "km/h": 1 / 3.6, "kn kt kts knots": 0.514444, "mph": 0.44704},
    "W/m²": {"w/m2": 1, "kw/m2": 1e3},
    "s": {
        "s sec seconds": 1,
        "ms": 1e-3,
        "us": 1e-6,
        "ns": 1e-9,
        "min minutes": 60,
        "h hr hours": 3600,
        "d days": 86400,
    },
    "EUR": {"eur": 1},
    "": {"% percent prozent vol%": 0.01},
}
_UNITS = {
    name: Unit(ours, factor)
    for ours, factors in _FACTORS.items()
    for names, factor in factors.items()
    for name in names.split()
}
_UNITS |= {"k": Unit("°C", 1, -273.15), "°f": Unit("°C", 5 / 9, -160 / 9)}
_UNITS |= {f"{name}g": _UNITS[name]._replace(offset=_ATMOSPHERE_BAR) for name in ("bar", "mbar", "kpa", "mpa", "psi")}
_MILLI = {"mW": Unit("kW", 1e-6), "mWh": Unit("kWh", 1e-6)}  # which only their case tells from mega
_FOREIGN_PRICE = re.compile(
    r"(?:(?P<small>p|pence|gbx|[øöo]re|rp\.?|rappen|gr)|(?!eur)(?:[a-z]{3}|[$£]|kr\.?|zł|kč)(?P<cents>ct|cents?)?)"
    r"/(?P<prefix>[km])wh"
)
_BRACKETS = re.compile(r"\[([^\]]*)\]|(?<!\b[A-Z])(?<!\b[A-Z][A-Za-z])\(([^)]*)\)|\(([^)h]*)\)")
_SLASHED = r"(?i)(?!n/a$|.*(price|preis|cost|[€$£]))(?P<name>(.*[ _(])?(?P<last>[^/]+?))/(?P<unit>.+)"  # as in I/mA
_WORDS = {  # each is replaced by its sign, in this order
    r"(?<![a-z])(per|pro|je)(?![a-z])": "/",
    r"[\s^\[\]()_]|(?<=[a-z])-(?=[a-z])": "",
    "euros?|€": "eur",
    "eurcents?": "ct",
    "²": "2",
    "³": "3",
    "[µμ]": "u",
    "º": "°",
    "℃": "°c",
    "^(degrees?|deg|grad)(?=.)": "°",
    "°?(celsius|centigrade)": "°c",
    "°?fahrenheit": "°f",
    "^kelvin$": "k",
    "(square|quadrat)met(er|re)s?": "m2",
    "normal(cubic|kubik)met(er|re)s?": "nm3",
    "normal?lit(er|re)s?": "nl",
    "kilo(?=watt|volt|amp|gram|pascal|joule|met)": "k",
    "mega(?=watt|pascal|joule)|milli(?=volt|amp|bar)": "m",
    "giga(?=watt)": "g",
    "hecto(?=pascal)": "h",
    "watt(s(?!tunde))?": "w",
    "volts?": "v",
    "amp[eè]res?|(?<=^[km])amps?$": "a",
    "pascals?": "pa",
    "joules?": "j",
    "bars$": "bar",
    "gauge$|(?<=bar)ü$": "g",
    "gramm?s?": "g",
    "met(er|re)s?(?=/)": "m",
    "(?<=[wa/])(hours?|hr|stunden?)": "h",
    "(?<=/)(seconds?|sec|sekunde)": "s",
    "(?<=/)minute": "min",
    "(?<=/)day": "d",
    "^(slp?m|nlpm|sl/min)$": "nl/min",
    "^nlph$": "nl/h",
    "^sccm$": "nml/min",
    "^gps$": "g/s",
}


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    key = text.lower() if len(text) <= 60 else ""
    for words, sign in _WORDS.items():
        key = re.sub(words, sign, key)
    return key


def parse_unit(text: str) -> Unit | None:
    """It takes signs, such as `€/MWh`, and words, such as `euros per megawatt hour`."""
    return _MILLI.get(text.strip(" []()")) or _UNITS.get(_key(text))


def foreign_price(text: str) -> Unit | None:
    """For a price in another currency: what it comes to in whole units of that currency for a MWh."""
    if not (found := _FOREIGN_PRICE.fullmatch(_key(text))):
        return None
    hundredths = found["small"] or found["cents"] or "GBp" in text
    return Unit("EUR/MWh", (1000 if found["prefix"] == "k" else 1) / (100 if hundredths else 1))


def is_unit(text: str) -> bool:
    return bool(parse_unit(text) or foreign_price(text))


def spellings(ours: str) -> list[str]:
    usual = (
        "EUR/MWh EUR/kWh ct/kWh W kW MW Wh kWh MWh Nm3/h kg/h A mA V mV °C K °F bar Pa MPa m ft m/s km/h W/m2 s min h"
    )
    return [name for name in usual.split() if (unit := parse_unit(name)) and unit.ours == ours] or [ours]


def split_unit(heading: str) -> tuple[str, str | None]:
    """`Price [EUR/MWh] net`, `I (A)`, `I/mA`, `pv_kw` and `Power in watts` become a name and a unit."""
    bare = re.sub(r"\s*\{.*\}$", "", heading)  # Grafana puts a series' tags after its name
    brackets = _BRACKETS.finditer(bare.removesuffix("bar(a)"))  # in bar(a), the a means absolute and not amperes
    for found in reversed(list(brackets)):
        name = bare[: found.start()].strip()
        inside = next(group for group in found.groups() if group is not None)
        if inside in ("A", "B", "C") and _names_electrical_unit(name):  # so that letter is a phase
            return split_unit(name)
        parts = (re.sub(r"^\s*in ", "", part).strip() for part in inside.split(","))
        if unit := next(filter(is_unit, parts), None):
            return name, unit
        if found[1]:
            return name, found[1]
    if _is_energy_or_price(bare) and not bare.startswith("_"):
        return bare, bare
    for found in re.finditer(r"(?:,? in |, | / |[ _])(?=(.+))", bare):
        name = bare[: found.start()].strip()
        is_plain = not re.search(r"[()]", found[1].removesuffix("(g)").removesuffix("(a)"))
        if name and is_plain and is_unit(found[1]) and not re.search(r"(?i)(^|[ _])(per|pro|phase)$", name):
            return name, found[1]
    slashed = re.fullmatch(_SLASHED, bare)
    if slashed and (after := parse_unit(slashed["unit"])):
        is_rate = after.ours == "s" and slashed["last"].lower() not in ("t", "time", "zeit")  # as l/min is
        if not (is_rate or is_unit(slashed["last"])):
            return slashed["name"], slashed["unit"]
    if (listed := re.fullmatch(r"(.+?)(?:,| in) ([^(]+) \(.*\)", bare)) and is_unit(listed[2]):
        return listed[1], listed[2]
    return heading, None


def _is_energy_or_price(text: str) -> bool:
    """Only such a unit is taken for a whole heading. Others, such as `min` or `A`, are as often names."""
    unit = parse_unit(text) or foreign_price(text)
    return unit is not None and len(text) > 1 and unit.ours in ("kW", "kWh", "EUR/MWh")


def _names_electrical_unit(heading: str) -> bool:
    written = split_unit(heading)[1] or ""
    unit = parse_unit(written)
    is_clear = len(written) > 1 or bool(re.search(r"(?i)power|leistung|voltage|spannung", heading))
    return unit is not None and unit.ours in ("kW", "kWh", "V") and is_clear
