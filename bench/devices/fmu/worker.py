"""The program that loads an FMU with FMPy. In a process of its own, an FMU can crash or hang without the bench.

It takes two file descriptors and a scratch folder. On the first descriptor it answers each line of JSON with one:
`{"values": ...}`, or `{"problem": ...}`. The requests are to load, to initialise, and then any number of steps.
The second descriptor closes when the bench ends, however that happens, and this program then ends too.
"""

import difflib
import json
import os
import shutil
import signal
import socket
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fmpy

from bench.devices.fmu.conversion import MappedVariable
from bench.devices.fmu.process import FmuProblem

_REALS = ("Real", "Float32", "Float64")
_NOT_NUMBERS = ("String", "Binary", "Clock")
_RANGES = {  # beyond which FMPy would wrap a value without a word
    **{f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)},
    "Integer": (-(2**31), 2**31 - 1),
    "Float32": (-3.4e38, 3.4e38),
}


@dataclass
class _Model:
    """The instances of one FMU, which are stepped together. A request names one of its methods, with the arguments."""

    scratch: Path

    def load(self, **request: Any) -> None:
        """Check the description against the request, and unpack the FMU. No code of it runs yet."""
        try:
            description = fmpy.read_model_description(request["path"], validate=False)
            platforms = fmpy.supported_platforms(request["path"])
        except Exception as error:  # FMPy has no error class of its own
            raise FmuProblem(f"cannot be read as an FMU ({error})") from None
        if description.fmiVersion[0] not in "23":
            raise FmuProblem(f"is for FMI {description.fmiVersion}. Export it for FMI 2 or 3")
        if description.coSimulation is None:
            raise FmuProblem("has no solver of its own. Export it for co-simulation")
        if fmpy.platform not in platforms:
            others = ", ".join(platforms) or "none"
            raise FmuProblem(f"has no binary for {fmpy.platform} (it has: {others}). Export it for this platform")
        self._description = description
        self._is_fmi3 = description.fmiVersion[0] == "3"
        self._variables = {variable.name: variable for variable in description.modelVariables}
        self._units = {unit.name: unit.baseUnit for unit in description.unitDefinitions}
        self._inputs = list(map(self._input, request["inputs"]))
        self._outputs = list(map(self._number, request["outputs"]))
        start = request["start"]
        start |= {keys["variable"]: self._number(keys).to_fmu(value) for keys, value in request["mapped_start"]}
        self._start = {self._settable(name, value): value for name, value in start.items()}
        self._steps_per_s = request["steps_per_s"]
        # Each instance gets its own copy of the library, since many FMUs keep their state in global variables.
        self._folders = [self.scratch / str(number) for number in range(request["instances"])]
        for folder in self._folders:
            fmpy.extract(request["path"], folder)

    def initialise(self, inputs: Sequence[Sequence[float]]) -> list[list[float]]:
        """Returns each instance's outputs at time 0."""
        self._instances = []
        for folder, values in zip(self._folders, inputs, strict=True):
            instance = fmpy.instantiate_fmu(str(folder), self._description, "CoSimulation")
            self._instances.append(instance)
            if not self._is_fmi3:
                instance.setupExperiment(startTime=0.0)
            self._set_start(instance)
            instance.enterInitializationMode()
            self._set_inputs(instance, values)
            instance.exitInitializationMode()
        return list(map(self._get_outputs, self._instances))

    def step(self, time_s: int, inputs: Sequence[Sequence[float]]) -> list[list[float]]:
        """Returns each instance's outputs one second later."""
        steps = self._steps_per_s
        for instance, values in zip(self._instances, inputs, strict=True):
            self._set_inputs(instance, values)
            for step in range(steps):
                outcome = instance.doStep(time_s + step / steps, 1 / steps)
                if self._is_fmi3 and (outcome[1] or outcome[2]):
                    raise FmuProblem("asked to end the simulation" if outcome[1] else "did not complete its step")
        return list(map(self._get_outputs, self._instances))

    def terminate(self) -> None:
        """Let the FMU close its files and give back any licence."""
        for instance in self._instances:
            instance.terminate()
            instance.freeInstance()

    def _variable(self, name: str) -> Any:
        if name not in self._variables:
            close = difflib.get_close_matches(name, self._variables, 1)
            hint = f"Did you mean {close[0]}?" if close else f"It has {', '.join(list(self._variables)[:20])}"
            raise FmuProblem(f"has no variable {name}. {hint}")
        if getattr(self._variables[name], "dimensions", None):
            raise FmuProblem(f"has {name} as an array. Only single values can be mapped")
        return self._variables[name]

    def _number(self, keys: Mapping[str, Any]) -> MappedVariable:
        variable = self._variable(keys["variable"])
        if variable.type in _NOT_NUMBERS:
            raise FmuProblem(f"has {variable.name} as a {variable.type}. Only numbers and Booleans can be mapped")
        return MappedVariable(variable, self._units, keys)

    def _input(self, keys: Mapping[str, Any]) -> MappedVariable:
        mapped = self._number(keys)
        variable = mapped.variable
        if variable.causality != "input" and (variable.causality, variable.variability) != ("parameter", "tunable"):
            raise FmuProblem(f"has {variable.name} with the causality {variable.causality}, and not as an input")
        for limit in keys.keys() & {"min", "max"}:  # a setpoint's whole range must fit the type
            _as_type(variable, mapped.to_fmu(keys[limit]))
        return mapped

    def _settable(self, name: str, value: float | str) -> Any:
        variable = self._variable(name)
        if variable.start is None or variable.variability == "constant" or variable.causality == "input":
            raise FmuProblem(f"takes no start value for {name}, which is no parameter and no initial state")
        is_whole = variable.type not in (*_REALS, *_NOT_NUMBERS)
        if isinstance(value, str) != (variable.type == "String") or (is_whole and isinstance(value, float)):
            raise FmuProblem(f"has {name} as a {variable.type}, which cannot be {value!r}")
        if not isinstance(value, str):
            _require_declared_range(variable, _as_type(variable, value))
        return variable

    def _accessor(self, instance: Any, verb: str, variable: Any) -> Callable[..., Any]:
        enumeration = "Int64" if self._is_fmi3 else "Integer"
        method: Callable[..., Any] = getattr(instance, verb + variable.type.replace("Enumeration", enumeration))
        return method

    def _set(self, instance: Any, variable: Any, value: Any) -> None:
        self._accessor(instance, "set", variable)([variable.valueReference], [_as_type(variable, value)])

    def _set_start(self, instance: Any) -> None:
        """FMI 3 takes a structural parameter only in its configuration mode."""
        structural = [variable for variable in self._start if variable.causality == "structuralParameter"]
        if structural:
            instance.enterConfigurationMode()
            for variable in structural:
                self._set(instance, variable, self._start[variable])
            instance.exitConfigurationMode()
        for variable, value in self._start.items():
            if variable not in structural:
                self._set(instance, variable, value)

    def _set_inputs(self, instance: Any, values: Sequence[float]) -> None:
        for each, value in zip(self._inputs, values, strict=True):
            self._set(instance, each.variable, each.to_fmu(value))

    def _get_outputs(self, instance: Any) -> list[float]:
        return [
            each.to_bench(self._accessor(instance, "get", each.variable)([each.variable.valueReference])[0])
            for each in self._outputs
        ]


def _as_type(variable: Any, value: Any) -> Any:
    """The value in the variable's own type. Raises FmuProblem if that type cannot hold it."""
    if variable.type == "Boolean":
        return bool(value)
    if variable.type not in (*_REALS, *_NOT_NUMBERS):
        value = round(value)
    if variable.type == "Enumeration":
        if value not in (items := [int(item.value) for item in variable.declaredType.items]):
            raise FmuProblem(f"has {variable.name} as one of {items}, and not {value}")
    elif (bounds := _RANGES.get(variable.type)) and not bounds[0] <= value <= bounds[1]:
        raise FmuProblem(f"has {variable.name} as a {variable.type}, which cannot be {value:g}")
    return value


def _require_declared_range(variable: Any, value: float) -> None:
    low = variable.min or getattr(variable.declaredType, "min", None) or "-inf"
    high = variable.max or getattr(variable.declaredType, "max", None) or "inf"
    if not float(low) <= value <= float(high):
        raise FmuProblem(f"takes {variable.name} from {low} to {high}, and not {value:g}")


def _end_with_the_bench(lifeline: int, scratch: Path) -> None:
    os.read(lifeline, 1)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)  # this process leads a group of its own


def main() -> None:
    """Answer requests until the bench closes the connection."""
    scratch = Path(sys.argv[3])
    threading.Thread(target=_end_with_the_bench, args=(int(sys.argv[2]), scratch), daemon=True).start()
    model = _Model(scratch)
    connection = socket.socket(fileno=int(sys.argv[1]))
    try:
        for line in connection.makefile("rb"):
            request = json.loads(line)
            try:
                reply = {"values": getattr(model, request.pop("do"))(**request)}
            except FmuProblem as problem:
                reply = {"problem": str(problem)}
            except Exception as error:
                reply = {"problem": f"failed ({str(error).rstrip('.')})"}
            connection.sendall(json.dumps(reply).encode() + b"\n")
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main()
