"""The unit table against the definitions of the units, and how a unit is found in a column's heading."""

import pytest

from bench.inputs.units import foreign_price, is_unit, parse_unit, spellings, split_unit

HOUR_S = 60 * 60
INCH_M = 0.0254
FOOT_M = 12 * INCH_M
MILE_M = 5280 * FOOT_M
NAUTICAL_MILE_M = 1852
POUND_FORCE_N = 0.45359237 * 9.80665
BAR_PA = 100_000
HYDROGEN_KWH_PER_KG = 33.33  # the lower heating value, as it is usually rounded
HYDROGEN_KWH_PER_NM3 = 3

# Our unit: {spellings: (a value in that unit, the same in ours)}
EQUAL_AMOUNTS = {
    "EUR/MWh": {
        "EUR/MWh": (80, 80),
        "EUR/kWh": (0.08, 80),
        "ct/kWh eurocent/kWh c/kWh cent/kWh cents/kWh EURct/kWh ¢/kWh": (8, 80),
    },
    "kW": {
        "µW": (1e9, 1),
        "gigawatt": (1, 1e6),
        "kilowatts": (1, 1),
        "megawatt": (1, 1000),
        "mW": (1e6, 1),
        "W watt Watts": (1000, 1),
        "kW": (1, 1),
        "MW mw": (1, 1000),
        "GW": (1, 1e6),
    },
    "kWh": {
        "mWh": (1e6, 1),
        "Wh watt-hours": (1000, 1),
        "GWh": (1, 1e6),
        "kJ kilojoules": (HOUR_S, 1),
        "MJ": (HOUR_S, 1000),
        "kWh": (1, 1),
        "MWh": (1, 1000),
        "kg kilogram": (1, HYDROGEN_KWH_PER_KG),
        "Nm3 normal_cubic_metres": (1, HYDROGEN_KWH_PER_NM3),
    },
    "Wh/m²": {
        "Wh/m2 Wh_per_square_metre": (1, 1),
        "kWh/m2": (1, 1000),
        "J/m2": (HOUR_S, 1),
        "kJ/m2": (HOUR_S, 1000),
        "MJ/m2": (HOUR_S, 1e6),
        "J/cm2": (HOUR_S, 100 * 100),
    },
    "hydrogen kW": {
        "Nl/s": (1000 / HOUR_S, HYDROGEN_KWH_PER_NM3),
        "Nm3/min": (1 / 60, HYDROGEN_KWH_PER_NM3),
        "Nml/min sccm": (1e6 / 60, HYDROGEN_KWH_PER_NM3),
        "g/h": (1000, HYDROGEN_KWH_PER_KG),
        "g/min": (1000 / 60, HYDROGEN_KWH_PER_KG),
        "kg/d kg/day": (24, HYDROGEN_KWH_PER_KG),
        "kg/min": (1 / 60, HYDROGEN_KWH_PER_KG),
        "kg/s": (1 / HOUR_S, HYDROGEN_KWH_PER_KG),
        "Nm3/h": (1, HYDROGEN_KWH_PER_NM3),
        "Nm3/d Nm3/day": (24, HYDROGEN_KWH_PER_NM3),
        "Nl/h Nl/hr nlph": (1000, HYDROGEN_KWH_PER_NM3),
        "slpm slm nlpm sl/min Nl/min normal_litres_per_minute": (1000 / 60, HYDROGEN_KWH_PER_NM3),
        "kg/h": (1, HYDROGEN_KWH_PER_KG),
        "g/s gps": (1000 / HOUR_S, HYDROGEN_KWH_PER_KG),
    },
    "A": {"A amp Amps ampere Amperes": (1, 1), "µA": (1e6, 1), "mA": (1000, 1), "kA": (1, 1000)},
    "Ah": {"Ah": (1, 1)},
    "V": {"V volt Volts": (1, 1), "µV": (1e6, 1), "mV": (1000, 1), "kV": (1, 1000)},
    "bar": {
        "bar bars bara bar_abs": (1, 1),
        "mbar mbara": (1000, 1),
        "Pa": (BAR_PA, 1),
        "hPa hectopascals": (BAR_PA / 100, 1),
        "kPa": (BAR_PA / 1000, 1),
        "MPa": (BAR_PA / 1e6, 1),
        "psi": (1, POUND_FORCE_N / INCH_M**2 / BAR_PA),
    },
    "m": {"m": (1, 1), "cm": (100, 1), "ft": (1, FOOT_M)},
    "m/s": {
        "m/s metres_per_second": (1, 1),
        "km/h": (HOUR_S, 1000),
        "kn kt kts knots": (HOUR_S, NAUTICAL_MILE_M),
        "mph": (HOUR_S, MILE_M),
    },
    "W/m²": {"W/m2": (1, 1), "kW/m2": (1, 1000)},
    "s": {
        "s sec seconds": (1, 1),
        "ms": (1e3, 1),
        "us": (1e6, 1),
        "ns": (1e9, 1),
        "min minutes": (1, 60),
        "h hr hours": (1, HOUR_S),
        "d days": (1, 24 * HOUR_S),
    },
    "EUR": {"EUR": (1, 1)},
    "": {"%": (100, 1)},
}


def converted(value, spelling):
    unit = parse_unit(spelling)
    return value * unit.factor + unit.offset, unit.ours


@pytest.mark.parametrize("ours", EQUAL_AMOUNTS)
def test_each_unit_converts_as_it_is_defined(ours):
    for names, (value, expected) in EQUAL_AMOUNTS[ours].items():
        for name in names.split():
            tolerance = 1e-6 if ours in ("bar", "m/s") else 1e-12  # the psi and the knot are given to six digits
            assert converted(value, name) == (pytest.approx(expected, rel=tolerance), ours), name


@pytest.mark.parametrize(
    ("names", "freezing", "boiling"),
    [
        ("°C C degC Celsius degree_Celsius degrees_Celsius oC", 0, 100),
        ("K kelvin", 273.15, 373.15),
        ("°F degF Fahrenheit", 32, 212),
    ],
)
def test_water_freezes_at_0_and_boils_at_100_from_every_scale(names, freezing, boiling):
    for name in names.split():
        assert converted(freezing, name) == (pytest.approx(0, abs=1e-9), "°C")
        assert converted(boiling, name) == (pytest.approx(100), "°C")


def test_signs_brackets_and_words_do_not_change_a_unit():
    variants = {
        "EUR/MWh": ["€/MWh", "Euro/MWh", "eur_per_mwh", "EUR per MWh", "[EUR / MWh]", "(EUR/MWh)"],
        "W/m2": ["W/m²", "W/m^2"],
        "Nm3/h": ["Nm³/h"],
        "us": ["µs"],
        "°C": ["ºC", "℃", "deg_C"],
        "mW": ["[mW]", " (mW) "],
    }
    for plain, others in variants.items():
        assert [converted(7, other) for other in others] == [converted(7, plain)] * len(others)


def test_a_price_in_another_currency_is_recognised_but_never_converted():
    for name in ("USD/MWh", "NOK/kWh", "$/MWh", "£/MWh", "p/kWh", "øre/kWh", "öre/kWh", "Rp/kWh"):
        assert (bool(foreign_price(name)), is_unit(name), parse_unit(name)) == (True, True, None)
    assert not any(foreign_price(name) for name in ("EUR/MWh", "€/kWh", "ct/kWh", "kW"))


def test_other_text_is_no_unit():
    assert not any(is_unit(text) for text in ("", "price", "furlong", "USD", "XmWX"))


def test_an_error_can_suggest_the_usual_spellings_of_a_unit():
    assert spellings("EUR/MWh") == ["EUR/MWh", "EUR/kWh", "ct/kWh"]
    assert spellings("kW") == ["W", "kW", "MW"]
    assert spellings("s") == ["s", "min", "h"]
    assert spellings("Ah") == ["Ah"]


HEADINGS = {
    "Price [EUR/MWh] net": ("Price", "EUR/MWh"),
    "I (A)": ("I", "A"),
    "U(V)": ("U", "V"),
    "Power (mean, kW)": ("Power", "kW"),
    "Price (net,EUR per MWh)": ("Price", "EUR per MWh"),
    "Power (kW) (net)": ("Power", "kW"),
    "Stack (A) current [mA]": ("Stack (A) current", "mA"),
    "Depth [fathom]": ("Depth", "fathom"),
    "pv_kw": ("pv", "kw"),
    "price_eur_per_mwh": ("price", "eur_per_mwh"),
    "Power in W": ("Power", "W"),
    "Power (in kW)": ("Power", "kW"),
    "pv_kw {host=a}": ("pv", "kw"),
    "Pressure bar(g)": ("Pressure", "bar(g)"),
    "Pressure bar(a)": ("Pressure", "bar(a)"),
    "Power kW (A)": ("Power", "kW"),
    "Energy kWh (B)": ("Energy", "kWh"),
    "U mV (C)": ("U", "mV"),
    "Voltage V (A)": ("Voltage", "V"),
    "Line V (A)": ("Line V", "A"),
    "Current mA (A)": ("Current mA", "A"),
    **{unit: (unit, unit) for unit in ("kW", "kWh", "EUR/MWh", "USD/MWh")},
    "Power / kW": ("Power", "kW"),
    "Wind speed m/s": ("Wind speed", "m/s"),
    "Price, EUR/MWh (day ahead)": ("Price", "EUR/MWh"),
}


def test_a_heading_is_split_into_a_name_and_a_unit():
    assert {heading: split_unit(heading) for heading in HEADINGS} == HEADINGS


def test_a_heading_without_a_unit_stays_whole():
    # In G(h), the h is the horizontal plane, and neither hours nor a part of Ah.
    for heading in (
        "W",
        "min",
        "price",
        "Price (net)",
        "G(h)",
        "Gb(h)",
        "Absorbed A(h)",
        "_kw",
        "Price, net (day ahead)",
    ):
        assert split_unit(heading) == (heading, None)


def test_a_gauge_pressure_is_one_atmosphere_below_the_absolute_one():
    one_bar = {"barg": 1, "barü": 1, "bar gauge": 1, "mbarg": 1000, "kPag": 100, "MPag": 0.1, "psig": 14.50377}
    for name, value in one_bar.items():
        assert converted(value, name) == (pytest.approx(1 + 101_325 / BAR_PA, rel=1e-6), "bar"), name


def test_a_foreign_price_comes_to_whole_units_of_its_currency_for_a_mwh():
    factors = {"USD/MWh": 1, "NOK/kWh": 1000, "p/kWh": 10, "USDct/kWh": 10, "GBp/kWh": 10, "GBP/kWh": 1000}
    assert {name: foreign_price(name)[:2] for name in factors} == {n: ("EUR/MWh", f) for n, f in factors.items()}


def test_a_text_of_over_60_characters_is_no_unit():
    assert (is_unit("kW".ljust(60)), is_unit("kW".ljust(61))) == (True, False)
