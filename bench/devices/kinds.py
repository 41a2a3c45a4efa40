"""The kinds of device that a site can name: ours, and those of other packages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from pydantic import model_validator

from bench.core.device import Device
from bench.core.errors import BadInput
from bench.core.hazards import Hazard
from bench.core.keys import key
from bench.core.ports import Bus
from bench.core.series import Inputs
from bench.inputs.sources import Wanted
from plc_emulator.parameters import Parameters
from plc_emulator.tables import METER_UNIT_ID

ENTRY_POINTS = "h2bench.devices"


class DeviceKeys(Parameters):
    """The keys of a table under `[devices]`. Each kind adds its own in a subclass, with `key`.

    An unknown key, or a value beyond its limits, is refused as bad input.

    Attributes:
        kind: The name of the `DeviceKind`.
        count: So many equal devices are made from the table.
        short_names: Whether the device's name is left out before its signals, sensors, checks and KPIs.
    """

    kind: str = key(..., "The kind of device")
    count: int = key(1, "So many equal devices, whose names end in 1, 2 and so on. 0 leaves the table out", ge=0)
    short_names: bool = key(
        False, "Put no name before its signals, sensors, checks and KPIs, and its briefing at the top level"
    )

    @property
    def is_external(self) -> bool:
        """Whether the table names real equipment."""
        return False

    def watchdogs_s(self) -> Mapping[str, float]:
        """By their keys in this table, the time-outs within which a controller must command the device."""
        return {}

    def require_losses(self) -> None:
        """Raises Conflict if its physics would make energy. A `wrong_parameter` fault is held to this too."""

    @model_validator(mode="after")
    def _makes_no_energy(self) -> Self:
        self.require_losses()
        return self


class ModbusDeviceKeys(DeviceKeys):
    """The keys of a device that is a Modbus unit.

    Attributes:
        unit_id: The id that the user has chosen, if any. The id that the device gets is in its `Place`.
    """

    unit_id: int | None = key(
        None, "Its Modbus unit id. If unset, the lowest that no device above it has", ge=1, lt=METER_UNIT_ID
    )

    @property
    def wanted_unit_id(self) -> int | None:
        """The id that it must have, or None if any will do."""
        return self.unit_id

    @property
    def unit_offsets(self) -> Sequence[int]:
        """The ids of all its units, counted from the first."""
        return (0,)


@dataclass(frozen=True)
class Place:
    """Where a device stands on a site.

    Attributes:
        table: The dotted key of its table, such as "devices.big", for messages.
        unit_id: Its Modbus unit id, or 0 for a kind whose keys are no `ModbusDeviceKeys`.
        number: Its place among the site's devices of its kind, from 0.
        scenario: The whole site's scenario.
        name: What stands before its signals, sensors and checks. It is empty for a device with short names.
        find: Gives the site's devices of a kind, by name. It also knows the parts "grid", "pv", "load" and "demand".
    """

    table: str
    unit_id: int
    number: int
    scenario: Any
    name: str = ""
    find: Callable[[str], Mapping[str, Any]] = lambda kind: {}

    def key(self, name: str = "") -> str:
        """A key of its table, or the table itself, under the name that the user sees."""
        return str(self.scenario.short_keys.short(f"{self.table}.{name}".rstrip(".")))

    def signal(self, name: str) -> str:
        """One of its signals or sensors, under the name that the plant knows."""
        return f"{self.name}.{name}" if self.name else name

    def one(self, kind: str, name: str | None = None) -> Any:
        """The site's device of that kind and name. Without a name, it must be the only one. Raises BadInput."""
        found = self.find(kind)
        fitting = [device for each, device in found.items() if name in (None, each)]
        if len(fitting) != 1:
            wanted = f"the {kind} {name}" if name else f"exactly one {kind}"
            raise BadInput(f"{self.key()}: it needs {wanted}, and the site has {', '.join(found) or 'none'}.")
        return fitting[0]


K = TypeVar("K", bound=DeviceKeys)


@dataclass(frozen=True)
class DeviceKind(Generic[K]):
    """The plug-in for a kind of device. It is found under its name in the entry point group `h2bench.devices`.

    Attributes:
        keys: The subclass of `DeviceKeys` that describes its table.
        build: Makes a new `Device` from those keys and its `Place`. It must open nothing, and may raise BadInput.
        most: How many one site can have, if its wire has room for fewer than the site's own limit.
        inputs: The keys under `inputs` that it reads, such as "temperature". It may take over a series of the site.
        wanted: Gives a `Wanted` series for each of those keys, from its own keys and its `Place`.
        complete_inputs: Adds the series that follow from those that were read. It may raise BadInput.
        buses: Gives the buses that a device of this kind brings along, for the ports of others.
        hazards: The shipped tests that a plant with such a device gets.
    """

    keys: type[K]
    build: Callable[[K, Place], Device]
    most: int | None = None
    inputs: Sequence[str] = ()
    wanted: Callable[[K, Place], Sequence[Wanted]] = lambda keys, place: ()
    buses: Callable[[Any], Sequence[Bus]] = lambda device: ()
    complete_inputs: Callable[[K, Place, Inputs], None] = lambda keys, place, inputs: None
    hazards: Sequence[Hazard] = ()


@cache
def _entries() -> dict[str, EntryPoint]:
    folders = sorted(path.parent.name for path in Path(__file__).parent.glob("*/kind.py"))
    own = {name: EntryPoint(name, f"{__package__}.{name}.kind:KIND", ENTRY_POINTS) for name in folders}
    return own | {entry.name: entry for entry in entry_points(group=ENTRY_POINTS) if entry.name not in own}


def kind_names() -> list[str]:
    """All that are installed."""
    return list(_entries())


@cache
def device_kind(name: str) -> DeviceKind[Any]:
    """Only that one is imported, so that the others cost no time and cannot break it."""
    entry = _entries()[name]
    try:
        kind = getattr(import_module(entry.module), entry.attr)
    except (ImportError, AttributeError, TypeError) as error:
        raise BadInput(f"The kind {name} cannot be loaded from {entry.value}: {error}. Check its package.") from error
    if not isinstance(kind, DeviceKind):
        raise BadInput(f"The kind {name} cannot be used: {entry.value} is no DeviceKind. Check its package.")
    return kind
