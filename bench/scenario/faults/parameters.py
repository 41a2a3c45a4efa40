"""A plant that is not what the briefing says."""

import re
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bench.core.faults import Catalogue, Fault
from bench.core.keys import Conflict, did_you_mean, key, plain_problem, value_of, with_value
from bench.scenario.bounds import require_within_bounds

M = TypeVar("M", bound=BaseModel)


class WrongParameter(Fault):
    """A physical parameter differs from the scenario's, which the briefing keeps."""

    KIND = "wrong_parameter"
    CHANGES_PLANT = True
    parameter: str = key(..., "Its scenario key")
    factor: float = key(..., "The plant's value over the scenario's")

    def verify(self, catalogue: Catalogue, scenario: Any) -> None:
        """Raises Conflict unless it changes a physical parameter that is in use, to a value that is allowed."""
        known = [name for name in scenario.shown_keys() if name.rpartition(".")[0] in catalogue.physics]
        if self.parameter not in known:
            hint = did_you_mean(self.parameter, known) or f"Name a key under {', '.join(catalogue.physics)}"
            raise Conflict(f"it is no physical parameter. {hint}", "parameter")
        path = self.parameter.split(".")
        owner = ".".join(path[:-2] or path[:1])
        physics = getattr(scenario.value(owner), "physics", None)
        if physics and path[-2] not in scenario.value(owner).tables_in_use:
            raise Conflict(f"it plays no part while {owner}.physics is {physics}", "parameter")
        value = scenario.value(self.parameter)
        if value is None:
            raise Conflict(f"{self.parameter} is not set. Give it a value", "parameter")
        if value * self.factor == value:
            raise Conflict(f"{self.parameter} would stay at {value:g}, so there is no fault", "factor")
        try:
            long_key = scenario.short_keys.long(self.parameter)[0]
            require_within_bounds(type(scenario), long_key, value * self.factor)
            table_key, _, name = long_key.rpartition(".")
            table = value_of(scenario, table_key)
            type(table).model_validate(table.model_dump() | {name: value * self.factor})
            if device := re.match(r"devices\.[^.]+", long_key):
                value_of(with_value(scenario, long_key, value * self.factor), device[0]).require_losses()
        except (Conflict, ValidationError) as error:
            problem = plain_problem(error.errors()[0]) if isinstance(error, ValidationError) else error
            raise Conflict(f"{self.parameter} would be {value * self.factor:g}, but {problem}", "factor") from None


def with_wrong_parameters(parameters: M, table: str, faults: Sequence[Fault]) -> M:
    """The `parameters` that stand under the dotted key `table`, as these faults change them."""
    for fault in faults:
        if isinstance(fault, WrongParameter) and fault.parameter.startswith(f"{table}."):
            name = fault.parameter.removeprefix(f"{table}.")
            parameters = with_value(parameters, name, value_of(parameters, name) * fault.factor)
    return parameters
