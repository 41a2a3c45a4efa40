"""Clients for a test that runs beside a controller. What the controller must send, they refuse to send for it."""

from typing import Any, NoReturn

from bench.core.errors import BadInput
from plc_emulator.client import Connection, ElectrolyzerClient


def refuse_command(*_: Any, **__: Any) -> NoReturn:
    """Stands in for a client's commands while a controller commands the plant. It always raises."""
    raise BadInput("That command would count as the controller's. To send it from the test, pass manual=True.")


class ReadOnlyConnection(Connection):
    """It refuses every write."""

    def write_words(self, unit_id: int, address: int, words: list[int], what: str, function: int = 16) -> None:
        refuse_command()


def without_setpoints(client: ElectrolyzerClient) -> ElectrolyzerClient:
    """The same client, which may now only read, and start, stop and reset as an operator would."""
    client.set_power = refuse_command  # type: ignore[method-assign]
    client.set_current = refuse_command  # type: ignore[method-assign]
    return client
