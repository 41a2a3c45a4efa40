"""Every number of the fuel cell and the load, with its source.

"Paper" is Sossan et al., Electrical Power and Energy Systems 62 (2014) 879–889. "Assumed" values are not in it.
"""

from functools import partial
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

TICKS_PER_S = 10  # unless a long run takes fewer
TICK_S = 1 / TICKS_PER_S


class _Record(BaseModel):
    """A frozen record of parameters, which refuses unknown keys and wrong types."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True)


def _value(source: str, default: float, meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"source": source}, **limits)


_paper = partial(_value, "paper")
_assumed = partial(_value, "assumed")
_gabrielli = partial(_value, "Gabrielli")
_opem = partial(_value, "opem")


class Polarisation(_Record):
    """The fitted stack voltage over current i and temperature T: the paper's equation 5."""

    open_circuit_v: float = _paper(144.2, "v = this − (a T + b) √i − (c T + d) i", gt=0, le=163)
    a: float = _paper(-0.115, "See open_circuit_v")
    b: float = _paper(10.1, "See open_circuit_v")
    c: float = _paper(0.00911, "See open_circuit_v")
    d: float = _paper(-0.489, "See open_circuit_v")
    coldest_c: float = _assumed(20.0, "T is clamped to this in the fit")
    hottest_c: float = _assumed(80.0, "T is clamped to this in the fit")


class StackHeat(_Record):
    """The fitted stack's heat capacity, its loss to the air and its thermostat."""

    capacity_j_per_k: float = _paper(22700.0, "Heat capacity", ge=10)
    resistance_k_per_w: float = _paper(0.109, "To the air", ge=0.001)
    air_c: float = _assumed(20.0, "Air temperature", ge=-40, le=60)
    cooling_from_c: float = _assumed(79.0, "The thermostat begins to cool here")
    cooling_band_k: float = _assumed(2.0, "It cools fully this much higher", gt=0)
    cooling_max_w: float = _assumed(12000.0, "Full cooling", ge=0)
    cooling_w_per_k: float = _assumed(400.0, "Most that commanded cooling takes, for each K above the air", ge=0)
    noise_k_per_sqrt_s: float = _assumed(0.0, "Process noise, drawn from the seed", ge=0)


class DetailedCell(_Record):
    """The parameters of the stack of Gabrielli et al. (2016), which has 400 cells.

    The one on the bus is a share of it.
    """

    area_cm2: float = _gabrielli(180.0, "Of a cell", ge=1)
    area_share: float = _assumed(0.5, "Of that area, in a cell of the stack on the bus", ge=0.01)
    membrane_cm: float = _assumed(0.0025, "Thickness. A thicker one could not give the paper's 100 kW", ge=0)
    limiting_a_per_cm2: float = _assumed(3.0, "Current density at which the voltage collapses", ge=0.1)
    water_content: float = _opem(23.0, "Of the membrane, in molecules for each acid group", ge=1)
    electronic_ohm_cm2: float = _opem(0.0, "Resistance of electrodes and plates", ge=0)
    pressure_bar: float = _gabrielli(3.0, "Design pressure, and the most that either gas reaches", ge=1)
    lowest_bar: float = _assumed(1.0, "The least that either gas falls to", ge=0.01)
    hydrogen_valve: float = _gabrielli(4.17e-2, "Flow for each bar, in mol/s", ge=1e-6)
    oxygen_valve: float = _gabrielli(2.08e-2, "The same", ge=1e-6)
    hydrogen_pressure_lag_s: float = _gabrielli(3.37, "Time constant", ge=0)
    oxygen_pressure_lag_s: float = _gabrielli(6.74, "Time constant", ge=0)
    water_lag_s: float = _gabrielli(18.4, "Time constant", ge=0)
    best_utilisation: float = _gabrielli(0.99, "Of the gases; assumed to be at no load", ge=0.01, le=1)
    worst_utilisation: float = _gabrielli(0.85, "The same, at the limiting current", ge=0.01, le=1)
    capacity_kj_per_k: float = _gabrielli(350.0, "Heat capacity", ge=20, le=1e9)
    resistance_k_per_w: float = _gabrielli(0.082, "To the air", ge=0.001)
    exchanger_w_per_k: float = _gabrielli(500.0, "Of the heat exchanger", ge=0, le=1e4)
    coolant_kg_per_s: float = _gabrielli(0.25, "With the thermostat fully open", ge=0)
    air_c: float = _gabrielli(25.0, "Air temperature", ge=0, le=60)
    coolant_c: float = _gabrielli(20.0, "Coolant temperature", ge=0, le=60)
    auxiliary_w: float = _gabrielli(360.0, "Draw of the auxiliaries while it is in use", ge=0)
    converter_efficiency: float = _assumed(0.95, "From DC to AC", ge=0.1, le=1)


class Ratio(_Record):
    """Holeček's fuel cell, which is known only by its use of hydrogen."""

    rated_kw: float = _assumed(1.0, "Of electricity", ge=0.01, le=1e5)
    a: float = _assumed(0.4, "At a share z of that, it uses a z + b kWh of hydrogen for each kWh", ge=0, le=100)
    b: float = _assumed(1.6, "See a", ge=1, le=100)


class StackRatio(Ratio):
    """The same, at the rating of the fitted stack."""

    rated_kw: float = _assumed(14.6, "Of electricity", ge=0.01, le=1e5)


class AllowedCurrent(_Record):
    """How the allowed current rises after a start, and is derated by temperature and a low tank."""

    max_a: float = _paper(150.0, "Most that the stack delivers", gt=0, le=200)
    rise_a_per_s: float = _assumed(10.0, "The allowed current rises this fast, and falls at once", gt=0)
    warm_c: float = _assumed(40.0, "Below this it is derated")
    cold_a_per_k: float = _assumed(2.5, "Derating when cold: 100 A remain at 20 °C", ge=0)
    hot_c: float = _assumed(83.0, "Above this it is derated")
    hot_a_per_k: float = _assumed(20.0, "Derating when hot", ge=0)
    low_hydrogen_kwh: float = _assumed(1.0, "Below this tank content it falls in proportion", gt=0)


class Trips(_Record):
    """The limits at which the fuel cell trips."""

    overdraw_a: float = _assumed(2.0, "Current above the allowed one that trips, if it lasts", ge=0)
    overdraw_s: float = _assumed(1.0, "How long it must last", ge=0)
    temperature_c: float = _assumed(88.0, "Stack temperature that trips")
    voltage_v: float = _assumed(90.0, "Voltage below which it trips", ge=0)
    heartbeat_s: float = _assumed(1.0, "Time with no valid command that trips", ge=0.2)


class FuelCell(_Record):
    """All parameters of one fuel cell."""

    enabled: bool = _assumed(True, "A disabled fuel cell does not start")
    physics: Literal["fitted", "detailed", "ratio"] = Field(
        default="fitted",
        description="`detailed` puts its table in place of `polarisation` and most of `heat`. "
        "`ratio` is `fitted`, but uses hydrogen by its own table",
    )
    cells: int = _assumed(120, "From the paper's equation 7; sets the use of hydrogen", gt=0)
    start_s: int = _assumed(30, "From a run request until it delivers", ge=1)
    purge_s: int = _assumed(60, "Nitrogen purge after each use", ge=1)
    initial_c: float = _assumed(20.0, "Stack temperature at time 0", ge=-40, le=120)
    polarisation: Polarisation = Polarisation()
    heat: StackHeat = StackHeat()
    allowed: AllowedCurrent = AllowedCurrent()
    trips: Trips = Trips()
    detailed: DetailedCell = DetailedCell()
    ratio: StackRatio = StackRatio()

    @property
    def is_detailed(self) -> bool:
        """Whether `physics` is `detailed`. A step cannot compare text."""
        return self.physics == "detailed"

    @property
    def is_ratio(self) -> bool:
        """Whether `physics` is `ratio`."""
        return self.physics == "ratio"

    @property
    def tables_in_use(self) -> tuple[str, ...]:
        """The names of the parameter tables that its kind of physics uses."""
        return ("detailed",) if self.is_detailed else ("polarisation", "heat", *(("ratio",) if self.is_ratio else ()))

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.polarisation.coldest_c > self.polarisation.hottest_c:
            raise ValueError("polarisation.coldest_c must not be above polarisation.hottest_c")
        return self


class Load(_Record):
    """The ratings and the watchdog of the DC load."""

    max_a: float = _assumed(200.0, "Most that the load draws", gt=0, le=320)
    slew_a_per_s: float = _assumed(50.0, "Fastest change of its current; opening the input is instant", gt=0)
    watchdog_s: float = _assumed(1.0, "Time with no valid command that opens the input", ge=0.2)
