"""How a device appears in the plant's schematic. Each value that a symbol shows is a recorded signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bench.core.ports import Port


@dataclass(frozen=True)
class Flow:
    """A line between a symbol and a bus. With no `signals`, and unless it `balances`, the line has no number."""

    bus: str
    feeds: bool  # whether a positive value runs into the bus
    signals: Sequence[str] = ()  # whose sum is the flow
    less: Sequence[str] = ()  # signals that are taken off that sum
    balances: bool = False  # it carries what the other flows of its bus leave over, if all of those are known

    @classmethod
    def of(cls, port: Port) -> "Flow":
        """The line of a port."""
        return cls(port.bus_name, port.feeds, (port.signal,) if port.signal else ())


@dataclass(frozen=True)
class Level:
    """A bar that shows how full a store is.

    Attributes:
        signal: The name of the signal that holds the content.
        full: The value of a full store, in the signal's unit.
        empty: The value of an empty store.
    """

    signal: str
    full: float
    empty: float = 0.0


@dataclass(frozen=True)
class Symbol:
    """A box in the schematic. All signals and checks go by the device's own names.

    Attributes:
        title: What the device is, such as "Electrolyzer". On a site, the device's name stands above it.
        readings: Signals that are shown as numbers, each with a caption of a word or two.
        level: The content of a store.
        temperatures: Signals in °C, one for each stack.
        state: A signal whose `states` name the state of the device.
        alarms: Signals that raise an alarm while they are not zero.
        checks: The checks whose violations it shows. The first symbol of a device also shows all the others.
        flows: Its lines to the buses. If None, it has one for each of the device's ports.
    """

    title: str
    readings: Mapping[str, str] = field(default_factory=dict)
    level: Level | None = None
    temperatures: Sequence[str] = ()
    state: str | None = None
    alarms: Sequence[str] = ()
    checks: Sequence[str] = ()
    flows: Sequence[Flow] | None = None
