"""The keys of a fleet. "Paper" is Serna's thesis."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bench.core.keys import Amount, Conflict, Offset, Share, Size, key, listed
from bench.devices.electrolyzer.efficiency import require_losses
from bench.devices.kinds import ModbusDeviceKeys
from plc_emulator.parameters import ElectrolyzerParameters, Gas, Parameters, PemCell, assumed

MOST_UNITS = 240
_NEVER_C = 1e9


class UnitSize(Parameters):
    """One electrolyzer's rating, and its energy use for each Nm³ of hydrogen."""

    rated_kw: Size = key(1.0, "At a capacity factor z of 1")
    a: Size = key(0.875, "It uses a z + b kWh for each Nm³")
    b: Size = key(3.525, "See a")
    least_z: Share = key(0.0, "The PLC refuses less, apart from 0")


class FleetObjective(Parameters):
    """The weights of the thesis's cost."""

    target_nm3_per_h: tuple[Size, ...] = listed((485,), "H̄ of each unit. These lists are repeated too (paper)")
    hydrogen_weight: tuple[Annotated[float, Field(ge=1e-3, le=1e6)], ...] = listed((1, 1, 50), "w_H (paper)")
    on_weight: tuple[Amount, ...] = listed((1, 10, 1), "w_δ (paper)")
    start_cost: float = assumed(50_000.0, "Of each start, in `objective_with_starts`", ge=0)
    min_run: Offset = assumed(7200, "A run that ends sooner counts in `short_runs`")


class FleetKeys(ModbusDeviceKeys):
    """The table of a fleet. Each list gives a value for each unit, and is repeated up to `units`."""

    units: int = key(1, "The number of electrolyzers. Each list below is repeated up to it", ge=1, le=MOST_UNITS)
    rated_kw: tuple[Size, ...] = listed((1.0,), "At a capacity factor z of 1")
    a: tuple[Size, ...] = listed((0.875,), "A unit uses a z + b kWh for each Nm³")
    b: tuple[Size, ...] = listed((3.525,), "See a")
    least_z: tuple[Share, ...] = listed((0.2,), "While it is on")
    start_up_s: int = key(0, "From the first setpoint until it draws power", ge=0, le=60)
    physics: Literal["ratio", "pem"] = key("ratio", "With `pem`, a and b are only the controller's model")
    pem: PemCell = PemCell()
    gas: Gas = Gas()
    outlet_bar: float = key(1.0, "To which the hydrogen is compressed, from 1 bar", ge=1, le=1000)
    objective: FleetObjective = FleetObjective()

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if sum(repeated(self.rated_kw, self.units)) > 1e6:
            raise Conflict(
                "the ratings of all units must add up to at most 1e6 kW, to fit the registers", "units", "rated_kw"
            )
        return self

    def require_losses(self) -> None:
        cell = self.pem if self.physics == "pem" else None
        for size in set(self.sizes):
            keys = ("pem",) if cell else ("a", "b", "least_z")
            require_losses(unit_parameters(size, self.gas, 0, cell), *keys, least_load=size.least_z)

    @property
    def unit_offsets(self) -> Sequence[int]:
        """Each electrolyzer is a Modbus unit."""
        return range(self.units)

    @property
    def sizes(self) -> list[UnitSize]:
        """The parameters of each unit."""
        lists = {name: repeated(getattr(self, name), self.units) for name in UnitSize.model_fields}
        return [UnitSize(**{name: values[n] for name, values in lists.items()}) for n in range(self.units)]


def repeated(values: tuple[float, ...], count: int) -> list[float]:
    """The values, repeated in turn or cut until there are `count` of them."""
    return [float(values[n % len(values)]) for n in range(count)]


@lru_cache(maxsize=256)
def unit_parameters(
    size: UnitSize, gas: Gas, start_up_s: int = 0, cell: PemCell | None = None
) -> ElectrolyzerParameters:
    """The theses' electrolyzer. It has no ramp, overload, auxiliaries, watchdog or trip."""
    return ElectrolyzerParameters.model_validate(
        {
            "stacks": 1,
            "physics": "pem" if cell else "ratio",
            "ratio": {"a": size.a, "b": size.b},
            "pem": cell or PemCell(),
            "gas": gas,
            "stack": {"nominal_kw": size.rated_kw, "max_kw": 2 * size.rated_kw},
            "ac": {"slope": 1.0, "auxiliary_kw": 0.0},
            "distribution": {"ramp_kw_per_s": size.rated_kw, "staged": False},
            "overload": {"enabled": False},
            "sequence": {"startup_s": start_up_s, "watchdog_s": 0, "trip_c": _NEVER_C},
        }
    )
