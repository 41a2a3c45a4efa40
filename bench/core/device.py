"""A device: one component of a plant, emulated or real."""

from collections.abc import Sequence

from bench.core.capabilities import Commanded, Costed, Distortion, Fallible, Judged, Running, Stepped
from bench.core.events import Event
from bench.core.labels import words_of
from bench.core.panels import Panel, Signal
from bench.core.ports import Port
from bench.core.symbols import Symbol

_MOST_READINGS = 4  # in a symbol that is drawn by default


class Device(Running, Stepped, Judged, Costed, Commanded, Fallible):
    """A component of a plant. Override what your device has, here and in its base classes: all has a default.

    A device uses plain names for its signals, sensors, checks and KPIs. On a site, the plant puts the device's name
    and a dot before each of them. A device is made anew for each run, and also just to be asked for its description,
    so its constructor must open nothing.
    """

    name = ""  # empty for a device with short names, and for the parts that a site has only once
    default_name = ""  # for OPC UA and for the list of its commands, where `name` is empty
    ports: Sequence[Port] = ()

    def __init__(self) -> None:
        self.events: list[Event] = []  # the device appends, and the bench takes them away
        self.notes: list[str] = []  # for the user, under the verdict
        self.distort: Distortion = lambda time_s, readings: readings  # pass what a controller reads through this

    def signals(self) -> Sequence[Signal]:
        """What is recorded of it in each second."""
        return ()

    def panels(self) -> Sequence[Panel]:
        """Its plots, the most telling one first."""
        return ()

    def symbols(self) -> Sequence[Symbol]:
        """Its boxes in the schematic. By default there is one, with a line for each port and the first few signals.

        A device that has neither a name nor a port only watches others, and has no box.
        """
        if not (self.name or self.ports):
            return ()
        on_lines = {port.signal for port in self.ports}
        others = [signal for signal in self.signals() if signal.name not in on_lines]
        readings = {signal.name: signal.label for signal in others[:_MOST_READINGS]}
        return (Symbol(words_of(self.default_name) or type(self).__name__, readings),)

    def record_less(self) -> None:
        """Leave the less important signals out from now on. A site asks for this if it has too many to record."""

    def qualified(self, name: str) -> str:
        """The name under which the plant knows one of this device's signals, sensors, checks or KPIs."""
        return f"{self.name}.{name}" if self.name else name
