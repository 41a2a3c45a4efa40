"""From the unit that an FMU declares for a variable to the bench's unit. It runs in the FMU's process."""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from bench.devices.fmu.process import FmuProblem

_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_SCALE_TOLERANCE = 1e-3  # for a scale that the user has rounded


class _InSi(NamedTuple):
    """A value × `factor` + `offset` is in those base units."""

    base_units: Any
    factor: float
    offset: float


class MappedVariable:
    """A variable of the FMU. The bench's value is the FMU's × `scale` + `offset`."""

    def __init__(self, variable: Any, definitions: Mapping[str, Any], keys: Mapping[str, Any]) -> None:
        """`variable` and the base units in `definitions` are FMPy's, and `keys` are the user's. Raises FmuProblem.

        A scale of the user's takes the place of a conversion that is not known. It may not contradict one that is.
        """
        self.variable = variable
        self.scale: float = keys["scale"] or 1.0
        self.offset: float = keys["offset"] or 0.0
        sources = [each for each in (variable, variable.declaredType) if each]
        declared = next((each.unit for each in sources if each.unit), None)
        wanted = keys["unit"]
        if not (declared and wanted):
            return
        has = f"has {variable.name} in {declared}"
        conversion = _scale_and_offset(declared, definitions.get(declared), wanted)
        if conversion is None:
            if keys["scale"] is None:
                raise FmuProblem(f"{has}, which cannot be converted to {wanted}. Map another variable, or give a scale")
            return
        scale, offset = conversion
        if keys["scale"] is None:
            self.scale = scale
        elif not math.isclose(abs(self.scale), scale, rel_tol=_SCALE_TOLERANCE):
            raise FmuProblem(f"{has}, so its scale to {wanted} is {scale:g}, and not {self.scale:g}. Leave it out")
        if keys["offset"] is None and not any(each.relativeQuantity for each in sources):
            self.offset = offset if self.scale > 0 else -offset

    def to_bench(self, value: float) -> float:
        """From the FMU's unit."""
        return value * self.scale + self.offset

    def to_fmu(self, value: float) -> float:
        """From the bench's unit."""
        return (value - self.offset) / self.scale


def _scale_and_offset(declared: str, definition: Any, wanted: str) -> list[float] | None:
    if declared == wanted:
        return [1.0, 0.0]
    theirs = _defined(definition) or _named(declared)
    ours = _named(wanted)
    if theirs is None or ours is None or theirs.base_units != ours.base_units:
        return None
    exact = (theirs.factor / ours.factor, (theirs.offset - ours.offset) / ours.factor)
    return [float(f"{value:.12g}") for value in exact]  # without the noise of the way through SI


def _defined(definition: Any) -> _InSi | None:
    """Some tools write a definition with no exponents for a unit that they do not know."""
    powers = [f"{name}{power}" for name in _BASE_UNITS if (power := getattr(definition, name, 0))]
    base = _named(".".join(powers)) if powers else None
    return _InSi(base.base_units, definition.factor, definition.offset) if base else None


def _named(text: str) -> _InSi | None:
    """It also takes Modelica's spelling, as in `kg.m-3`."""
    units = _registry()
    try:
        unit = units.parse_units(re.sub(r"(?<=[A-Za-z])(-?\d+)", r"**(\1)", text).replace(".", "*"))
        zero, one = (units.Quantity(value, unit).to_base_units() for value in (0.0, 1.0))
    except Exception:  # Pint passes on whatever its tokenizer raises
        return None
    return _InSi(one.units, one.magnitude - zero.magnitude, zero.magnitude)


@cache
def _registry() -> Any:
    import pint  # slow to load, and needed only where two units differ

    return pint.UnitRegistry()
