"""What every fault has, and what a device or a plant says about the faults that it can have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from bench.core.durations import format_duration
from bench.core.keys import Conflict, Duration, Offset, did_you_mean, key, parse_table
from plc_emulator.parameters import Parameters


class Fault(Parameters):
    """A fault that a scenario or a test can inject. A subclass sets `KIND`, and adds a `key` for each setting.

    A subclass's docstring is its line in the docs.

    Attributes:
        KIND: The name that a scenario gives as `kind`.
        CHANGES_PLANT: Whether it changes the physics, so that the run has no regret.
        at: The plant time at which it begins, in seconds.
        duration: How long it lasts, in seconds. If None, it lasts to the end of the run.
    """

    KIND: ClassVar[str]
    CHANGES_PLANT: ClassVar[bool] = False  # so that neither the bound nor the plan is a measure any more

    at: Offset = key(0, "The plant time at which it begins")
    duration: Duration | None = key(None, "How long it lasts; to the end of the run if unset")

    @property
    def blocks(self) -> str | None:
        """The bus on which a controller cannot be expected to command meanwhile."""
        return None

    def reaches(self, device_name: str) -> bool:
        """Whether the device of that name is told of this fault."""
        return True

    def verify(self, catalogue: "Catalogue", scenario: Any) -> None:
        """Raises Conflict if it does not fit the plant."""

    def table(self) -> dict[str, Any]:
        """As a scenario would give it."""
        return {"kind": self.KIND} | self.model_dump(mode="json", exclude_none=True)

    def describe(self) -> str:
        """Its kind and its own keys, for the log of events."""
        own = [f"{name} = {value}" for name, value in self.table().items() if name not in ("kind", "at", "duration")]
        return self.KIND + (f" ({', '.join(own)})" if own else "")


class DeviceFault(Fault):
    """A fault of one device, which reaches that device's `apply_faults`.

    Attributes:
        device: The device's name on a site. A scenario is refused if it omits that while several devices fit.
    """

    CHANGES_PLANT = True

    device: str | None = key(None, "On a site, the device's name")

    def reaches(self, device_name: str) -> bool:
        """Whether it is aimed at that device, or at none in particular."""
        return self.device in (None, device_name)

    def verify(self, catalogue: "Catalogue", scenario: Any) -> None:
        """Raises Conflict unless it is aimed at exactly one device that can have it."""
        self.target(catalogue)

    def target(self, catalogue: "Catalogue") -> "Catalogue":
        """The catalogue of the device that it is aimed at. Raises Conflict if that is not one device."""
        able = {name: own for name, own in catalogue.devices.items() if type(self) in own.kinds}
        if self.device in able:
            return able[self.device]
        if self.device is None and len(able) <= 1:
            return next(iter(able.values()), catalogue)
        if not able:
            raise Conflict("only the devices of a site have names. Leave it out", "device")
        problem = "several devices can have this fault" if self.device is None else "no such device can have this fault"
        raise Conflict(f"{problem}. Set device to one of {', '.join(able)}", "device")


@dataclass(frozen=True)
class Catalogue:
    """The kinds of fault that a device or a plant can have, and the names that those faults can refer to.

    Attributes:
        kinds: The subclasses of `Fault`, such as those in `SENSOR_KINDS` and `MODBUS_KINDS`.
        sensors: The names of the readings that a sensor fault can change.
        can_nodes: The names of the nodes that a CAN fault can be aimed at.
        forecasts: For each key under `inputs` that has a forecast, its name in the briefing.
        physics: The scenario's tables whose values `wrong_parameter` can change during a run.
        parts: The number of stacks or machines, which a fault names by their number.
        devices: On a site, each device's own catalogue, by name.
        refused: The kinds that this scenario cannot have, each with the reason.
    """

    kinds: Sequence[type[Fault]] = ()
    sensors: Sequence[str] = ()
    can_nodes: Sequence[str] = ()
    forecasts: Mapping[str, str] = field(default_factory=dict)
    physics: Sequence[str] = ()
    parts: int = 0
    devices: Mapping[str, "Catalogue"] = field(default_factory=dict)
    refused: Mapping[str, str] = field(default_factory=dict)

    def parse(self, table: Mapping[str, Any], scenario: Any) -> Fault:
        """The fault that a scenario's table describes, checked against this plant. Raises Conflict."""
        kinds = {kind.KIND: kind for kind in self.kinds}
        name = table.get("kind")
        if not isinstance(name, str):
            raise Conflict(f"give its kind, one of {', '.join(kinds)}", "kind")
        if name not in kinds:
            hint = did_you_mean(name, kinds) or f"Use {', '.join(kinds)}"
            raise Conflict(f"the {scenario.plant} has no such fault. {hint}", "kind")
        if name in self.refused:
            raise Conflict(self.refused[name], "kind")
        fault = parse_table(kinds[name], {name: value for name, value in table.items() if name != "kind"})
        if fault.at >= scenario.end_s:
            raise Conflict(f"the run ends at {format_duration(scenario.end_s)}, so it would never happen", "at")
        fault.verify(self, scenario)
        return fault
