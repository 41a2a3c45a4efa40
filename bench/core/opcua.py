"""What the server and the client of OPC UA both ask for, before either touches the network."""

import os

from bench.core.errors import BadInput, missing_extra


def require_asyncua(asker: str) -> None:
    """`asker` is the flag or the key that needs it."""
    if problem := missing_extra("asyncua", "opcua", asker):
        raise BadInput(problem)


def password_in(variable: str, asker: str) -> str:
    """A password comes only from the environment, since flags and keys are recorded."""
    password = os.environ.get(variable, "")
    if not password:
        raise BadInput(f"{asker} needs a password. Put it into the environment variable {variable}.")
    if not password.isprintable():
        raise BadInput(f"{variable} holds a character that cannot be printed, such as a line break. Remove it.")
    return password
