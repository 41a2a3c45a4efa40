"""A tank on a site."""

from typing import Any, Self

from pydantic import model_validator

from bench.core.fields import Conflict
from bench.devices.kinds import DeviceKeys, DeviceKind, Place
from bench.devices.tank.device import Tank
from plc_emulator.parameters import Tank as TankParameters
from plc_emulator.parameters import assumed

_SCALED = ("restart_band_kwh", "initial_kwh", "reserve_kwh", "dispenser_kw")


class TankKeys(TankParameters, DeviceKeys):
    """The table of a tank."""

    initial_kwh: float = assumed(100.0, "Content at time 0. This and the next scale with the capacity", ge=0)
    reserve_kwh: float = assumed(30.0, "Content with which a plan should end", ge=0)

    @model_validator(mode="before")
    @classmethod
    def _fill_in_scaled_defaults(cls, given: Any) -> Any:
        capacity_kwh = given.get("capacity_kwh") if isinstance(given, dict) else None
        if not isinstance(capacity_kwh, int | float) or not 0 < capacity_kwh <= 1e8:
            return given
        factor = capacity_kwh / cls.model_fields["capacity_kwh"].default
        return {name: cls.model_fields[name].default * factor for name in _SCALED} | given

    @model_validator(mode="after")
    def _within_its_capacity(self) -> Self:
        for name in ("initial_kwh", "reserve_kwh"):
            if (content_kwh := getattr(self, name)) > self.capacity_kwh:
                problem = f"keep {name} ({content_kwh:g}) within capacity_kwh ({self.capacity_kwh:g})"
                raise Conflict(problem, name, "capacity_kwh")
        return self

    def physics(self) -> TankParameters:
        """The parameters of the vessel alone."""
        return TankParameters(**self.model_dump(include=set(TankParameters.model_fields)))


def _build(keys: TankKeys, place: Place) -> Tank:
    """Its level is shown by the site's meter, and what it holds at the end is worth something to the site's demand."""
    scenario = place.scenario
    reserve_kwh = keys.reserve_kwh
    if scenario.site.reserve_kwh is not None:  # which the tanks share by their capacities
        reserve_kwh = (
            scenario.site.reserve_kwh * keys.capacity_kwh / sum(each.capacity_kwh for each in scenario.keys_of("tank"))
        )
    tank = Tank(
        keys, keys.initial_kwh, place.key("initial_kwh"), reserve_kwh=reserve_kwh, has_sensor=scenario.has("meter")
    )
    if scenario.has("demand"):
        tank.value_eur_per_kwh = scenario.hydrogen_eur_per_kwh
    return tank


KIND = DeviceKind(TankKeys, _build)
