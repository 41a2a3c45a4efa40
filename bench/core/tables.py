"""Tables whose keys depend on their kind, such as a fault or a check."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bench.core.fields import Conflict
from bench.core.keys import did_you_mean

M = TypeVar("M", bound=BaseModel)


def parse_table(model: type[M], table: Mapping[str, Any]) -> M:
    """Raises Conflict, with the key that is at fault."""
    known = list(model.model_fields)
    for name in (name for name in table if name not in known):
        raise Conflict("unknown key. " + (did_you_mean(name, known) or f"Use {', '.join(known)}"), name)
    try:
        return model.model_validate(dict(table))
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        if first["type"] == "missing":
            raise Conflict(f"{name} is missing ({model.model_fields[name].description})") from None
        raise Conflict(plain_problem(first), name) from None


def plain_problem(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors, in our words."""
    cause = error.get("ctx", {}).get("error")
    return str(cause) if cause else str(error["msg"]).replace("Input should be", "it must be")


def require_plain_name(name: str) -> None:
    """Raises Conflict unless a fault or a check can have that name."""
    if not re.fullmatch(r"[\w-]{1,60}", name):
        raise Conflict("write its name with up to 60 letters, digits, _ and -")


def sentence(problem: object) -> str:
    """The text with a full stop, unless it ends in one or in a question mark."""
    text = str(problem)
    return text if text.endswith(("?", ".")) else text + "."
