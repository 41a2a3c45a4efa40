"""Standard output and standard error, which may be closed."""

import io
import os
import sys
from typing import Any

from bench.core.errors import full_disk


class _Output(io.FileIO):
    """A reader that goes away, or a terminal that closes, must not cut a command short or change its exit status."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            if full_disk(error) and self.fileno() == 1:
                raise
            return len(data)


def outlive_readers() -> None:
    """From now on, output that nobody reads is dropped. Only a full disk under standard output is an error."""
    for number, name in enumerate(("stdout", "stderr"), 1):
        if (stream := getattr(sys, name)) is None:  # it was closed from the start, and no file may get its number
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)
        buffer = io.BufferedWriter(_Output(number, "w", closefd=False))
        setattr(sys, name, io.TextIOWrapper(buffer, stream and stream.encoding, "replace", line_buffering=True))
