"""The keys that name an FMU and its variables. Reading them opens no file."""

import math
from typing import Any

from pydantic import field_validator

from bench.core.fields import key
from bench.core.keys import flatten
from plc_emulator.parameters import Parameters


class Variable(Parameters):
    """One of an FMU's variables. The bench's value is the FMU's × `scale` + `offset`."""

    variable: str = key(..., "Its name in the FMU")
    scale: float | None = key(
        None, "The bench's value is the FMU's times this, plus `offset`. By default, as the units say"
    )
    offset: float | None = key(None, "By default, as the units say. From K to °C, it is -273.15")

    @field_validator("scale")
    @classmethod
    def _is_not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("a scale of zero would hide the variable")
        return scale


class VariableInUnit(Variable):
    """A variable with the unit that the bench has it in."""

    unit: str = key("", "The bench's unit. A unit that the FMU declares is converted to it")


class FmuKeys(Parameters):
    """What every use of an FMU has."""

    model: str | None = key(None, "The name of the [FMU's](fmu.md) file, with no folder. `--allow-fmu` gives its path")
    start: dict[str, Any] = key({}, "Values for the FMU's parameters and initial states, by their names in it")
    steps_per_s: int = key(1, "The FMU's communication steps in each second", ge=1, le=1000)
    timeout_s: float = key(10.0, "Wall time for one second of the FMU, after which it counts as hung", gt=0, le=3600)

    @field_validator("model")
    @classmethod
    def _is_a_bare_name(cls, file: str | None) -> str | None:
        if file is not None and (not file or "/" in file):
            raise ValueError("write only the file's name here, and give its path to --allow-fmu")
        return file

    @field_validator("start")
    @classmethod
    def _are_plain_values(cls, start: dict[str, Any]) -> dict[str, Any]:
        for name, value in flatten(start):
            if not (isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))):
                raise ValueError(f"{name} must be a number, a text, true or false")
        return start

    def start_values(self) -> dict[str, Any]:
        """By the variables' whole names, which may have dots."""
        return dict(flatten(self.start))
