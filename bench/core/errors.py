"""What can go wrong, by who can mend it, and what to tell a user who lacks an optional library."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SQLITE_NO_ROOM = ("SQLITE_FULL", "SQLITE_IOERR")


class BadInput(Exception):
    """An error that the user can mend. The command prints the message, and ends with exit status 2.

    The message should name the file, the key or line, and the cure.
    """


class BenchFailure(Exception):
    """The bench could not do its part. Exit status 3."""


@contextmanager
def writing_to(place: object, other: str) -> Iterator[None]:
    """Turns an OSError into BadInput, which asks for the `other` place."""
    try:
        yield
    except OSError as error:
        raise BadInput(f"{place}: cannot write there: {error.strerror or error}. Give {other}.") from error


def full_disk(error: BaseException | None) -> str | None:
    """The message for an error that a full disk has caused, however it was passed on. None for any other error."""
    if error is None:
        return None
    if getattr(error, "errno", 0) in _NO_ROOM or getattr(error, "sqlite_errorname", "").startswith(_SQLITE_NO_ROOM):
        return f"The disk is full, or cannot be written: {error}. Make room, or write to another disk."
    return full_disk(error.__context__)


def missing_extra(module: str, extra: str, purpose: str) -> str | None:
    """None if the module is installed, and else a message with the command that installs it."""
    if find_spec(module) is not None:
        return None
    return install_advice(module, extra, purpose)


def install_advice(module: str | None, extra: str, purpose: str) -> str:
    """The message for a missing module. Its command works in any folder, since pip finds the installed h2bench."""
    return f"{purpose} needs {module}, which is not installed. Run: pip install 'h2bench[{extra}]'"
