"""The keys of a tank."""

import math
from typing import Any, Self

from pydantic import model_validator

from bench.core.keys import Conflict, key
from bench.devices.kinds import DeviceKeys
from plc_emulator.devices.tank import kwh_per_bar
from plc_emulator.parameters import Parameters, assumed
from plc_emulator.parameters import Tank as TankParameters

_SCALED = ("restart_band_kwh", "initial_kwh", "reserve_kwh", "dispenser_kw")


class TankInBar(Parameters):
    """The keys that give a tank by its volume and its pressures, in place of those in kWh."""

    volume_m3: float | None = key(
        None, "In place of `capacity_kwh`: ideal gas, of which that above `empty_bar` can be used", ge=0.01, le=1e5
    )
    gas_c: float = assumed(20.0, "Temperature of the gas in that volume", ge=-50, le=100)
    initial_bar: float | None = key(None, "With a volume, the pressure at time 0, unless `initial_kwh` is given")
    restart_band_bar: float | None = key(
        None, "With a volume, the fall that lets production resume, unless `restart_band_kwh` is given", gt=0
    )

    def in_kwh(self, empty_bar: float, full_bar: float) -> dict[str, float]:
        """The keys in kWh that these stand for. Raises Conflict."""
        if self.volume_m3 is None:
            for name in (name for name in ("initial_bar", "restart_band_bar") if getattr(self, name) is not None):
                raise Conflict(f"{name} is for a tank that has a volume_m3", name)
            return {}
        if empty_bar + (self.restart_band_bar or 0) >= full_bar:
            problem = "keep empty_bar plus restart_band_bar below full_bar"
            raise Conflict(problem, "empty_bar", "restart_band_bar", "full_bar")
        spans_bar = {"capacity_kwh": full_bar - empty_bar, "restart_band_kwh": self.restart_band_bar}
        if self.initial_bar is not None:
            if not empty_bar <= self.initial_bar <= full_bar:
                problem = f"keep initial_bar within {empty_bar:g} to {full_bar:g} bar"
                raise Conflict(problem, "initial_bar", "empty_bar", "full_bar")
            spans_bar["initial_kwh"] = self.initial_bar - empty_bar
        per_bar = kwh_per_bar(self.volume_m3, self.gas_c)
        return {name: span_bar * per_bar for name, span_bar in spans_bar.items() if span_bar is not None}


class TankKeys(TankInBar, TankParameters, DeviceKeys):
    """The table of a tank."""

    initial_kwh: float = assumed(100.0, "Content at time 0. This and the next scale with the capacity", ge=0)
    reserve_kwh: float = assumed(30.0, "Content with which a plan should end", ge=0)

    @model_validator(mode="before")
    @classmethod
    def _fill_in_scaled_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = cls._from_pressures(given) | given
        capacity_kwh = given.get("capacity_kwh")
        if not isinstance(capacity_kwh, int | float) or not 0 < capacity_kwh <= 1e8:
            return given
        factor = capacity_kwh / cls.model_fields["capacity_kwh"].default
        return {name: cls.model_fields[name].default * factor for name in _SCALED} | given

    @classmethod
    def _from_pressures(cls, given: dict[str, Any]) -> dict[str, float]:
        """It is empty if a pressure is no number, which that key's own check then reports."""
        ends_bar = [given.get(name, cls.model_fields[name].default) for name in ("empty_bar", "full_bar")]
        if not all(type(each) in (int, float) and math.isfinite(each) for each in ends_bar):
            return {}
        own = TankInBar.model_validate({name: given[name] for name in TankInBar.model_fields if name in given})
        return own.in_kwh(*ends_bar)

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        of_volume_kwh = self.in_kwh(self.empty_bar, self.full_bar).get("capacity_kwh", self.capacity_kwh)
        if not math.isclose(of_volume_kwh, self.capacity_kwh):
            raise Conflict("give either volume_m3 or capacity_kwh", "volume_m3", "capacity_kwh")
        return self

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
