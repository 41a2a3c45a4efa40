"""How devices are joined: each has ports, and the ports of one name meet on a bus."""

from collections.abc import Callable, Iterator
from typing import Any

from bench.core.compiled.steps import Number, Phase, Step, field, record_of
from plc_emulator.devices.buses import OpenBus, PowerBus, balance_power, clear_flows

POWER = "power"
HYDROGEN = "hydrogen"
HEAT = "heat"
SALES = "sales"  # whose power is paid for, but does not pass the plant's meter

# By whether a port feeds its bus and can be curtailed: the sum in `Flows` that it is part of.
_SUMS = {(True, False): "fed", (True, True): "offered", (False, False): "drawn", (False, True): "asked"}


class Port:
    """A flow between a device and a bus. Make one with `Port.source` or `Port.sink`.

    Args:
        bus_name: `POWER`, `HYDROGEN` or `HEAT`. Hydrogen counts by its lower heating value.
        feeds: Whether a positive flow runs from the device into the bus.
        curtailable: Whether the bus lowers this flow first, when it cannot take or give all.
        signal: The device's signal that records the flow. The schematic shows its value on the line.
    """

    bus: "Bus"  # once the plant has joined it

    def __init__(self, bus_name: str, feeds: bool, curtailable: bool, signal: str | None = None) -> None:
        self.bus_name = bus_name
        self.feeds = feeds
        self.curtailable = curtailable
        self.signal = signal
        self._flow = record_of(Number())

    @classmethod
    def source(cls, bus_name: str, curtailable: bool = False, signal: str | None = None) -> "Port":
        """A flow from the device into the bus. The bus lowers a `curtailable` one first."""
        return cls(bus_name, True, curtailable, signal)

    @classmethod
    def sink(cls, bus_name: str, curtailable: bool = False, signal: str | None = None) -> "Port":
        """A flow from the bus into the device. The bus lowers a `curtailable` one first."""
        return cls(bus_name, False, curtailable, signal)

    @property
    def kw(self) -> float:
        """The flow in kW, which the device sets in each `step`. In `observe`, it is what really flowed."""
        return self._flow.value

    @kw.setter
    def kw(self, value: float) -> None:
        self._flow.value = value

    def carrying(self, record: object, name: str) -> "Port":
        """For a compiled device: this port, whose flow from now on is that float of its record."""
        self._flow = field(record, name)
        return self


class Bus:
    """Where ports meet. In each second it adds up their flows, is balanced, and lowers those that it cannot grant."""

    def __init__(
        self, name: str, state: Any, balance: Callable[[Any], None] | None = None, phase: Phase = Phase.BALANCE
    ) -> None:
        """`state` is a dataclass with `flows`. Without a function to `balance` it, the bus grants any flow."""
        self.name = name
        self.record = record_of(state)
        self._balance = balance
        self._phase = phase
        self._ports: list[Port] = []

    def join(self, port: Port) -> None:
        """Connect a port to this bus."""
        self._ports.append(port)
        port.bus = self

    def steps(self) -> Iterator[Step]:
        """Its part of each second."""
        flows = self.record.flows
        sums = [(port._flow, _SUMS[port.feeds, port.curtailable]) for port in self._ports]
        yield Step(self._phase, clear_flows, flows)
        yield from (Step(self._phase, _add, flow, field(flows, f"{name}_kw")) for flow, name in sums)
        if self._balance:
            yield Step(self._phase, self._balance, self.record)
            yield from (Step(self._phase, _scale, flow, field(flows, f"{name}_share")) for flow, name in sums)


def power_bus() -> Bus:
    """A plant's power bus, whose record is a `PowerBus`."""
    return Bus(POWER, PowerBus(), balance_power, Phase.POWER)


def open_bus(name: str) -> Bus:
    """A bus that takes and gives any amount, and whose record is an `OpenBus`."""
    return Bus(name, OpenBus())


def _add(flow: Number, total: Number) -> None:
    total.value += flow.value


def _scale(flow: Number, share: Number) -> None:
    flow.value *= share.value
