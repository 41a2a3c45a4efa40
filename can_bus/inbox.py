"""What a node remembers of one kind of command, to tell a fresh one from a stale one."""

from dataclasses import dataclass


@dataclass
class Inbox:
    """A command is stale if its counter repeats the last accepted one, or lags it by up to half the range.

    Any counter is fresh at first, and once the node's time-out has passed.
    """

    timeout_ticks: float
    modulus: int
    accepted_at: int | None = None
    echo: int = 0  # the counter of the last accepted command
    rejected: int = 0

    def staleness(self, counter: int, tick: int) -> str | None:
        """The reason to ignore a command with this counter, if there is one."""
        if self.accepted_at is None or tick - self.accepted_at >= self.timeout_ticks:
            return None
        if 0 < (counter - self.echo) % self.modulus <= self.modulus // 2:
            return None
        return f"its counter {counter} is stale after {self.echo}"

    def accept(self, counter: int, tick: int) -> None:
        """The command has taken effect."""
        self.echo = counter
        self.accepted_at = tick
