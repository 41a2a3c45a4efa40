"""The DBC that describes the frames of a CAN log or of a live bus. Runs read it too, so it needs no polars."""

import re
from pathlib import Path
from typing import cast

from cantools.database import Database, load_string
from cantools.database.errors import UnsupportedDatabaseFormatError

from bench.core.errors import BadInput
from bench.inputs.text import read_text

_J1939 = r'BA_(DEF_DEF_)? +"ProtocolType" +"J1939"'


def read_dbc(path: Path) -> Database:
    """Raises BadInput."""
    text = read_text(path, any_code_page=True)
    try:
        database = cast(Database, load_string(text, "dbc", strict=False))
    except UnsupportedDatabaseFormatError as error:
        problem = str(error)
        raise BadInput(
            f"{path}{_place_of(problem, text)}: not a valid DBC: {problem[:200]}. Export it again."
        ) from error
    for message in database.messages if re.search(_J1939, text) else ():  # cantools heeds only each message's format
        message.protocol = "j1939"
    return database


def place_in_dbc(text: str, message: str, signal: str | None = None) -> str:
    """Where a message or one of its signals is defined, as in ", line 3". Empty if it is not found."""
    own = rf".*?\bSG_\s+{signal}\b" if signal else ""
    found = re.search(rf"\bBO_\s+\S+\s+{message}\b{own}", text, re.DOTALL)
    if found is None:
        return ""
    line = text.count("\n", 0, found.end()) + 1
    return f", line {line}"


def _place_of(problem: str, text: str) -> str:
    """cantools names the line of a syntax error, and the message of most other errors."""
    if found := re.search(r"\bline (\d+)", problem):
        return f", line {found[1]}"
    found = re.search(r"in message (\w+)", problem)
    return place_in_dbc(text, found[1]) if found else ""
