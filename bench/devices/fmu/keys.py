"""The keys that name an FMU, and make its variables setpoints, signals and ports. Reading them opens no file."""

import keyword
import math
import re
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from bench.core.keys import Conflict, flatten, key
from bench.devices.kinds import ModbusDeviceKeys
from plc_emulator.parameters import Parameters

_MOST_REGISTERS = 500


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


class SetpointKeys(VariableInUnit):
    """An input of the FMU, which a controller writes in a holding register."""

    min: float = key(0.0, "A lower value is refused")
    max: float = key(..., "A higher value is refused")
    safe: float = key(0.0, "Its value before the first write, and after the run")
    required: bool = key(True, "A controller must write it in every period")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.min >= self.max:
            raise Conflict("keep min below max", "min", "max")
        if not self.min <= self.safe <= self.max:
            raise Conflict(f"keep safe ({self.safe:g}) within min and max", "safe", "min", "max")
        return self


class SignalKeys(VariableInUnit):
    """A variable of the FMU that is recorded, and that a controller can read in an input register."""

    min: float | None = key(None, "A lower value fails the check `NAME_limits`")
    max: float | None = key(None, "A higher value fails that check")
    sensor: bool = key(True, "A controller can read it. If false, it is only recorded and checked")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise Conflict("keep min below max", "min", "max")
        return self


class PortKeys(VariableInUnit):
    """A flow in kW between the FMU and one of the site's buses. It is recorded too."""

    unit: Literal["kW"] = key("kW", "The bench's unit, which is always kW")
    bus: Literal["power", "hydrogen", "heat"] = key(..., "`power`, `hydrogen` (LHV) or `heat`")
    direction: Literal["in", "out"] = key(..., "`in` if the device takes a positive flow, and `out` if it gives it")


class FmuDeviceKeys(FmuKeys, ModbusDeviceKeys):
    """The table of a device of the kind `fmu`."""

    setpoints: dict[str, SetpointKeys] = key({}, "A table for each input that a controller writes")
    signals: dict[str, SignalKeys] = key({}, "A table for each variable that is recorded")
    ports: dict[str, PortKeys] = key({}, "A table for each flow to or from a bus")

    @model_validator(mode="after")
    def _maps_its_variables(self) -> Self:
        if self.model is None:
            raise Conflict('give the name of its file, as in: model = "mine.fmu"', "kind")
        if not (self.signals or self.ports):
            raise Conflict("map at least one of its variables under signals or ports", "model")
        seen = {"time_s"}
        for group in ("setpoints", "signals", "ports"):
            if len(names := getattr(self, group)) > _MOST_REGISTERS:
                raise Conflict(f"it can have at most {_MOST_REGISTERS} {group}", group)
            for name in names:
                if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) or keyword.iskeyword(name):
                    raise Conflict(f"name {name} with a letter and up to 39 letters, digits and _", f"{group}.{name}")
                if name.lower() in seen:
                    raise Conflict(f"the name {name} is taken: choose another", f"{group}.{name}")
                seen.add(name.lower())
        inputs = [each.variable for each in self.setpoints.values()]
        for name in (name for name in inputs if inputs.count(name) > 1):
            raise Conflict(f"two setpoints have the variable {name}: keep one", "setpoints")
        return self
