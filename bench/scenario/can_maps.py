"""Reads a user's CAN map and its DBC, and says where in them something is wrong."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from bench.core.errors import BadInput
from bench.core.keys import plain_problem, sentence
from bench.inputs.formats.can_log import place_in_dbc, read_dbc
from bench.inputs.text import read_text
from bench.scenario.settings import read_toml, resolve
from can_bus.foreign.can_map import CanMap, ChecksumKeys, DbcError, MapError, MessageKeys, suggestion
from can_bus.foreign.protocol import ForeignProtocol


class CanDescription:
    """A map with its DBC. `protocol` is what they describe."""

    def __init__(self, can_map: CanMap, dbc: Path, place: Callable[[str], str], strict: bool = True) -> None:
        """`place` says where a dotted key of the map stands. Raises BadInput."""
        self._dbc = dbc
        self._place = place
        with self.located():
            self.protocol = ForeignProtocol(read_dbc(dbc), can_map, strict)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Turns an error in the map or the DBC into BadInput, with the file and the line."""
        try:
            yield
        except MapError as error:
            raise BadInput(f"{self._place(error.key)}: {sentence(error)}") from error
        except DbcError as error:
            place = place_in_dbc(read_text(self._dbc, any_code_page=True), error.message, error.signal)
            raise BadInput(f"{self._dbc}{place}: {error.message}: {sentence(error)}") from error


def read_can_map(path: Path) -> CanDescription:
    """The map names its DBC, by a path that starts in the map's folder. Raises BadInput."""
    if path.suffix.lower() == ".dbc":
        raise BadInput(
            f"{path}: this is a DBC. Give a map, which is a TOML file that names the DBC: see docs/reference/can.md."
        )
    table, origin = read_toml(path)

    def place(key: str) -> str:
        return f"{origin(key)}: {key}"

    try:
        can_map = CanMap.model_validate(table)
    except ValidationError as error:
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        parts = [part for part in first["loc"] if isinstance(part, str)]
        problem = "it is missing" if first["type"] == "missing" else plain_problem(first)
        if first["type"] == "extra_forbidden":
            problem = f"unknown key. {suggestion(parts[-1], _keys_at_depth(len(parts)))}"
        elif first["type"] in ("model_type", "dict_type"):
            problem = "it must be a table"
        raise BadInput(f"{place('.'.join(parts))}: {sentence(problem)}") from error
    dbc = resolve(path.parent, can_map.dbc)
    if not os.path.isfile(dbc):  # noqa: PTH113, as Path.is_file raises for an overlong name
        raise BadInput(f"{place('dbc')}: there is no file {dbc}. A relative path starts in the map's folder.")
    return CanDescription(can_map, dbc, place)


def _keys_at_depth(depth: int) -> list[str]:
    return list({1: CanMap.model_fields, 3: MessageKeys.model_fields}.get(depth, ChecksumKeys.model_fields))
