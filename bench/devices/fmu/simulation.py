"""An FMU that the user has allowed, stepped second by second in the bench's units."""

import hashlib
import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from bench.core.durations import format_duration
from bench.core.errors import BadInput, BenchFailure
from bench.core.extras import missing_extra
from bench.core.keys import sentence
from bench.devices.fmu.keys import FmuKeys, VariableInUnit
from bench.devices.fmu.process import FmuProblem, FmuProcess

Rows = Sequence[Sequence[float]]  # for each instance, a value for each variable
_LEAST_LOADING_S = 60.0
_FAREWELL_S = 2.0
_LARGEST = 1e30


class Simulation:
    """Once the FMU has failed, each step raises the same BenchFailure. The caller must close the simulation."""

    def __init__(
        self,
        keys: FmuKeys,
        table: str,
        allowed: Sequence[Path],
        inputs: Sequence[VariableInUnit],
        outputs: Sequence[VariableInUnit],
        instances: int = 1,
        start: Sequence[tuple[VariableInUnit, float]] = (),
    ) -> None:
        """`table` is the dotted key of `keys`, and `start` adds to their start values. No code of the FMU runs yet.

        Raises BadInput unless the FMU is among the `allowed` and has those variables, in units that fit.
        """
        path = _allowed_path(str(keys.model), table, allowed)
        for module in ("fmpy", "pint"):
            if problem := missing_extra(module, "fmu", f"{table}: an FMU"):
                raise BadInput(problem)
        try:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise BadInput(f"--allow-fmu {path}: it cannot be read: {error.strerror}.") from error
        self.note = f"{table}: the model is {path.name}, whose SHA-256 begins with {digest[:16]}."
        self._name = f"the FMU {path.name} of {table}"
        self._keys = keys
        self._outputs = outputs
        self._time_s = 0
        self._failure: str | None = None
        self._is_running = False
        self._process = FmuProcess()
        request = {
            "do": "load",
            "path": str(path.absolute()),
            "inputs": [each.model_dump() for each in inputs],
            "outputs": [each.model_dump() for each in outputs],
            "start": keys.start_values(),
            "mapped_start": [(each.model_dump(), value) for each, value in start],
            "steps_per_s": keys.steps_per_s,
            "instances": instances,
        }
        try:
            self._process.ask(request, max(keys.timeout_s, _LEAST_LOADING_S))
        except BaseException as error:
            message = self._explained(f"{table}: {path} {error}")
            self._process.close()
            if isinstance(error, FmuProblem):
                raise BadInput(message) from None
            raise

    def initialise(self, inputs: Rows) -> Rows | None:
        """The outputs at time 0. If the FMU fails, this is None and the first step raises, so that a run records it."""
        with suppress(BenchFailure):
            outputs = self._exchange({"do": "initialise"}, inputs, max(self._keys.timeout_s, _LEAST_LOADING_S))
            self._is_running = True
            return outputs
        return None

    def step(self, inputs: Rows) -> Rows:
        """Hold the inputs for one second. Returns the outputs at its end."""
        self.require_working()
        outputs = self._exchange({"do": "step", "time_s": self._time_s}, inputs, self._keys.timeout_s)
        self._time_s += 1
        return outputs

    def require_working(self) -> None:
        """Raises BenchFailure if the FMU has failed."""
        if self._failure:
            raise BenchFailure(self._failure)

    def fail(self, problem: str) -> NoReturn:
        """End the FMU, and raise BenchFailure. `problem` is a clause that follows its name."""
        when = f"After {format_duration(self._time_s)}" if self._is_running else "At its initialisation"
        self._failure = self._explained(f"{when}, {self._name} {problem}")
        self._is_running = False
        self._process.close()
        raise BenchFailure(self._failure)

    def close(self) -> None:
        """End the FMU's process."""
        with self._process, suppress(FmuProblem):
            if self._is_running:
                self._is_running = False
                self._process.ask({"do": "terminate"}, _FAREWELL_S)

    def _exchange(self, request: dict[str, Any], inputs: Rows, timeout_s: float) -> Rows:
        try:
            rows: Rows = self._process.ask(request | {"inputs": inputs}, timeout_s)
        except FmuProblem as problem:
            self.fail(str(problem))
        for row in rows:
            for output, value in zip(self._outputs, row, strict=True):
                if math.isnan(value) or abs(value) > _LARGEST:
                    self.fail(f"gave {value} for {output.variable}")
        return rows

    def _explained(self, problem: str) -> str:
        words = self._process.last_words
        return sentence(problem) + (f" Its last line: {words}" if words else "")


def _allowed_path(name: str, table: str, allowed: Sequence[Path]) -> Path:
    paths = {path.resolve(): path for path in allowed if path.name == name}
    if not paths:
        raise BadInput(
            f"{table}: {name} is an FMU, which is native code. If you trust it, pass --allow-fmu PATH/{name} "
            "to `run`, `serve`, `test`, `replay` or `registers`, or give that path as `allow_fmu` in Python."
        )
    if len(paths) > 1:
        raise BadInput(f"--allow-fmu: several of its files are named {name}. Rename all but one.")
    return next(iter(paths.values()))
