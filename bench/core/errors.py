"""What can go wrong, by who can mend it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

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
