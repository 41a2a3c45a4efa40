"""The keys of a battery."""

from collections.abc import Mapping, Sequence
from typing import Literal, Self

from pydantic import model_validator

from bench.core.keys import Conflict, key
from bench.devices.kinds import ModbusDeviceKeys
from plc_emulator.devices.battery import Storage
from plc_emulator.parameters import Parameters, assumed

_USUAL_HOURS = 2  # assumed: in which its rated power would empty it
_LARGEST_KW = 2e6


class BatteryLosses(Parameters):
    """What a battery loses."""

    charge_efficiency: float = assumed(0.95, "Share of the charging power that is stored", ge=0.1, le=1)
    discharge_efficiency: float = assumed(0.95, "Share of the stored energy that is delivered", ge=0.1, le=1)
    self_discharge_per_day: float = assumed(0.0, "Share of its charge that it loses in a day", ge=0, le=1)
    peukert: float = assumed(1.0, "Exponent of the drain, above the power that empties it in 20 h", ge=1, le=2)


class BatteryCycling(Parameters):
    """How much restlessness the owner of a battery with its own inverter accepts."""

    most_travel: float = assumed(5.0, "Sum of the changes of power that follow nothing, in rated powers", gt=0)
    travel_per_h: float = assumed(4.0, "By so much that sum falls in an hour", ge=0, le=1e6)
    window_s: int = assumed(14400, "Time over which reversals against the meter are counted", gt=0)
    most_contrary: int = assumed(3, "Reversals against the meter, in any such window", ge=1)


class BatteryKeys(ModbusDeviceKeys):
    """The table of a battery or an ultracapacitor."""

    control: Literal["inverter", "bus", "slack"] = key(
        "inverter",
        "It follows the setpoint of its own `inverter` or of the off-grid `bus`, or balances that bus as its `slack`",
    )
    store: Literal["battery", "ultracapacitor"] = key("battery", "The word with which its signals begin")
    capacity_kwh: float = assumed(100.0, "Capacity. On an off-grid bus, 0 leaves it out", ge=0, le=1e7)
    power_kw: float | None = key(None, "Most in either direction; half of the capacity if unset", ge=0, le=_LARGEST_KW)
    initial_soc: float = assumed(0.5, "State of charge at time 0", ge=0, le=1)
    min_soc: float = assumed(0.05, "State of charge at which it stops giving", ge=0, le=1)
    max_soc: float = assumed(1.0, "State of charge at which it stops taking", ge=0, le=1)
    watchdog_s: int = assumed(180, "Time with no write before it zeroes its setpoint", gt=0)
    losses: BatteryLosses = BatteryLosses()
    cycling: BatteryCycling = BatteryCycling()

    @model_validator(mode="after")
    def _charges_in_order(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise Conflict("keep min_soc below max_soc", "min_soc", "max_soc")
        if not self.min_soc <= self.initial_soc <= self.max_soc:
            problem = f"keep initial_soc ({self.initial_soc:g}) within {self.min_soc:g} to {self.max_soc:g}"
            raise Conflict(problem, "initial_soc", "min_soc", "max_soc")
        return self

    @model_validator(mode="after")
    def _inverter_has_a_battery(self) -> Self:
        if self.has_inverter and self.store != "battery":
            raise Conflict("an inverter's registers are those of a battery, so leave store out", "store", "control")
        for name in (name for name in ("capacity_kwh", "power_kw") if self.has_inverter and getattr(self, name) == 0):
            raise Conflict("it must be greater than 0. To leave the battery out, set its count to 0", name)
        return self

    @property
    def has_inverter(self) -> bool:
        """Whether it is a Modbus unit of its own, with a watchdog."""
        return self.control == "inverter"

    @property
    def unit_offsets(self) -> Sequence[int]:
        """On an off-grid bus, that bus's unit shows it."""
        return (0,) if self.has_inverter else ()

    def watchdogs_s(self) -> Mapping[str, float]:
        return {"watchdog_s": self.watchdog_s} if self.has_inverter else {}

    def storage(self) -> Storage:
        """The parameters of its physics."""
        return Storage(
            capacity_kwh=self.capacity_kwh,
            max_kw=min(self.capacity_kwh / _USUAL_HOURS, _LARGEST_KW) if self.power_kw is None else self.power_kw,
            min_soc=self.min_soc,
            max_soc=self.max_soc,
            **self.losses.model_dump(),
        )
