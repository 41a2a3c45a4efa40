"""The one place where a user's text file is opened and decoded."""

import re
from pathlib import Path

from charset_normalizer import CharsetMatch, from_bytes

from bench.core.errors import BadInput

MAX_BYTES = 200_000_000
_CODE_PAGES = ["cp1252", "latin_1"]  # the Western ones, since a table of numbers is too little to tell others from them
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", *_CODE_PAGES]


def read_bytes(path: Path, count: int = MAX_BYTES + 1) -> bytes:
    """The first bytes of a file. Raises BadInput unless the whole file is within the limit."""
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= MAX_BYTES and len(data := file.read(count)) <= MAX_BYTES:
                return data
    except OSError as error:
        raise BadInput(f"{path}: cannot read it: {error.strerror}. Check the path.") from error
    raise BadInput(f"{path}: larger than {MAX_BYTES // 10**6} MB. Cut it to the time that the run needs.")


def read_text(path: Path, any_code_page: bool = False) -> str:
    """The file's text, with every line ending as a newline.

    A code page cannot be told from the bytes, so `any_code_page` is for files in which only ASCII has a meaning.
    """
    data = read_bytes(path)
    if data.endswith(b"\0") and b"\0" not in data[:9]:  # a logger that lost power, perhaps within a line
        data = data[: data.rfind(b"\n") + 1]
    found = min(from_bytes(data, cp_isolation=_ENCODINGS, threshold=100), key=_oddness, default=None)
    text = str(found)
    if found is None or "\0" in text or (b"\n" in data and "\n" not in text):
        raise BadInput(f"{path}: not a text file. Save it as UTF-8 text; a table, as CSV or xlsx.")
    if found.encoding in _CODE_PAGES and not any_code_page:
        line = re.split(r"[^\0-\x7f]", text)[0].count("\n") + 1
        raise BadInput(f"{path}, line {line}: a character is not UTF-8. Save the file as UTF-8.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\x1a")


def _oddness(match: CharsetMatch) -> tuple[bool, ...]:
    """The library ranks by what looks like prose, and so would take a table in valid UTF-8 for a code page."""
    return "\0" in str(match), match.encoding != "utf_8", match.encoding not in _CODE_PAGES
