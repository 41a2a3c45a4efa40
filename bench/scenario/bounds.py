"""A generous bound on the size of every number of a scenario, by the unit in the name of its key.

The bounds keep out slips, and numbers that the emulator or the solver cannot compute with. They are far beyond any real
plant. A key that states an upper limit of its own keeps that one, and the keys of a plug-in are left to the plug-in.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bench.core.keys import Conflict, leaves

ANY_SIZE = 1e9
LEAST_POSITIVE = 1e-12  # for a key that must be above zero, since something is divided by it
_OUR_PACKAGES = ("bench", "can_bus", "plc_emulator")
_LEFT_ALONE = re.compile(r"seed|inputs\..*|devices\.[^.]+\.count")  # the reader and the site have limits of their own

# The first pattern that matches the end of a key counts.
BOUNDS = {
    # Limits, thresholds and weights, where a huge value is the way to say "never" or "at any cost".
    r"limit_(c|ah|s)|trip_c|trips\.\w+|hot_c|cooling_from_c|valid\.\w+|(stop|restart)_bar|watchdog_s": ANY_SIZE,
    r"(ramp|slew|rise|most|threshold)_\w+|swing_share|(im|ex)port_kw|starts_per_day|max_(dives|steps)": ANY_SIZE,
    r"bitrate|fallback_steps|(day|night|band)_k|cooling_max_w|_eur|start_cost|_weight|weights\.\w+": ANY_SIZE,
    # Ratios and counts.
    r"slope|hhv_per_lhv|adiabatic_index|_level|_dod|least_z|recovery": 10,
    r"_share|_transfer|drag|water_content|permeability|fleet\.[ab]|polarisation\.[abcd]": 1e3,
    r"cells|count|stages?|join_order": 1e5,
    r"k[pid](_s)?_per_k(_s)?|noise_k_per_sqrt_s|c_per_kw|_valve": 1e4,
    # Units.
    r"eur_per_(kg|kw|mwh)": 1e6,
    r"kj_per_k|j_per_k|w_per_k|_w": ANY_SIZE,
    r"kw_per_[cm]|k_per_w|a_per_(c|k|kw|cm2)|v_per_k|kwh_per_nm3|s_per_m|m_per_s|kg_per_s": 1e6,
    r"ohm(_cm2)?|_cm|_c|_k|_bar": 1e4,
    r"_a|_v|_cm2|_m2|_uv": 1e7,
    r"_kw|_ah|_m3|m3_per_h|_s": 1e8,
    r"_kwh": 1e9,
}


def bound_of(key: str) -> float | None:
    """The greatest size by the table, or None for a key with no known unit."""
    return next((most for pattern, most in BOUNDS.items() if re.search(rf"(?:{pattern})$", key)), None)


def require_within_bounds(model: type[BaseModel], key: str, value: object) -> None:
    """Raises Conflict if a number in the value of the scenario's `key` is too large, or too near to zero."""
    field = _our_fields(model).get(key)
    if field is None or _LEFT_ALONE.fullmatch(key):
        return
    has_upper_limit = any(hasattr(limit, "le") or hasattr(limit, "lt") for limit in field.metadata)
    is_positive = any(getattr(limit, "gt", None) == 0 for limit in field.metadata)
    for number in _numbers_in(value):
        most = ANY_SIZE if number > 0 and has_upper_limit else bound_of(key) or ANY_SIZE
        if abs(number) > most:
            raise Conflict(f"its size must be at most {most:,.0f}. Check its unit", key)
        if is_positive and 0 < number < LEAST_POSITIVE:
            raise Conflict(f"it must be at least {LEAST_POSITIVE:g}", key)


@lru_cache(maxsize=256)  # each site has a model of its own
def _our_fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    return leaves(model, keeps=_is_ours)


def _is_ours(model: type[BaseModel], attribute: str) -> bool:
    owner = next((each for each in model.__mro__ if attribute in getattr(each, "__annotations__", {})), model)
    return owner.__module__.partition(".")[0] in _OUR_PACKAGES


def _numbers_in(value: object) -> Iterator[float]:
    if isinstance(value, list | tuple):
        for each in value:
            yield from _numbers_in(each)
    elif isinstance(value, int | float):
        yield value
