"""What a plant shows, said once for every page that draws it: signals, panels, and the symbols of its schematic.

Each value that a symbol shows is a recorded signal.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bench.core.keys import did_you_mean

if TYPE_CHECKING:  # a reader of recordings needs no device
    from bench.core.ports import Port

OFF_ON = ("off", "on")
CLEAR_RAISED = ("clear", "raised")


@dataclass(frozen=True)
class Signal:
    """A value that is recorded in every second.

    Attributes:
        name: Its key, which ends in its unit, such as `power_kw`.
        unit: Such as "kW". It is empty for a flag, a state or a pure number.
        label: A few words that name it in plots and messages.
        whole: Whether it is stored as an integer, as a flag or a state is.
        states: For a flag or a state, the word for each value from 0 on.
    """

    name: str
    unit: str
    label: str
    whole: bool = False
    states: Sequence[str] = ()


@dataclass(frozen=True)
class Trace:
    """One line of a panel.

    Attributes:
        signal: The name of the signal that it draws.
        planned: The name of the same quantity in the perfect-foresight plan, which is drawn beside it.
        stored: Whether the plan gives that quantity at the end of each step, as for a tank, and not during it.
        predicted: Whether the built-in controllers predict it.
    """

    signal: str
    planned: str | None = None
    stored: bool = False
    predicted: bool = False


@dataclass(frozen=True)
class LimitLine:
    """A horizontal line on a panel. It only shows a limit: a `Check` judges it.

    Attributes:
        value: Its height, in the panel's unit.
        label: A word or two that stand beside it.
        hard: Whether it decides a check, and is red. Otherwise it is a setting, and grey.
        below: Whether it lies below the signal, which must stay above it.
        far: Whether it is so far from the usual values that it would flatten the plot.
    """

    value: float
    label: str
    hard: bool = True
    below: bool = False
    far: bool = False


@dataclass(frozen=True)
class Panel:
    """One plot over time, for the report, the live page and Grafana.

    Attributes:
        title: Its heading.
        unit: The unit of its vertical axis.
        traces: Its lines. The first stands for the panel when runs are compared.
        limits: Its horizontal lines.
        checks: The names of the checks whose violations it marks.
        board: The Grafana dashboard that it is on.
    """

    title: str
    unit: str
    traces: tuple[Trace, ...]
    limits: tuple[LimitLine, ...] = ()
    checks: tuple[str, ...] = ()
    board: str = "overview"


def unknown_signal(name: str, known: list[str]) -> str:
    """The message for a name that is none of the `known` signals."""
    return f"there is no signal {name}. " + (did_you_mean(name, known) or f"Choose from {', '.join(known)}")


@dataclass(frozen=True)
class Flow:
    """A line between a symbol and a bus. With no `signals`, and unless it `balances`, the line has no number."""

    bus: str
    feeds: bool  # whether a positive value runs into the bus
    signals: Sequence[str] = ()  # whose sum is the flow
    less: Sequence[str] = ()  # signals that are taken off that sum
    balances: bool = False  # it carries what the other flows of its bus leave over, if all of those are known

    @classmethod
    def of(cls, port: "Port") -> "Flow":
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
