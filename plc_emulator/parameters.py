"""Every number of the emulator, with its source.

"Paper" is Flamm, Peter, Büchi and Lygeros, Applied Energy 281 (2021) 116031. "Assumed" values are not in it.
"""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

STACKS = 4
STEP_S = 1
SECONDS_PER_HOUR = 3600


class Parameters(BaseModel):
    """A frozen record that refuses unknown keys, wrong types, and numbers too large to compute with."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True)

    @field_validator("*")
    @classmethod
    def _computable(cls, value: object) -> object:
        if isinstance(value, float) and abs(value) > 1e9:
            raise ValueError("its size must be at most 1e9")
        return value


def paper(default: float | tuple[int, ...], meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"source": "paper"}, **limits)


def pem_paper(default: float, meaning: str, **limits: Any) -> Any:
    """From Gabrielli et al. (2016), Table II."""
    return Field(default, description=meaning, json_schema_extra={"source": "Gabrielli"}, **limits)


def nrel(default: float, meaning: str, **limits: Any) -> Any:
    """A default of NREL's package `electrolyzer` 0.2.1, where that paper cites a value but gives none."""
    return Field(default, description=meaning, json_schema_extra={"source": "NREL"}, **limits)


def assumed(default: float, meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"source": "assumed"}, **limits)


class Stack(Parameters):
    nominal_kw: float = paper(25.0, "Nominal power of one stack, and the knee of the fits", gt=0)
    max_kw: float = paper(50.0, "Power of one stack in full overload", gt=0, le=160)
    nominal_a: float = paper(300.0, "Current above which a stack is in overload", gt=0)
    min_voltage_v: float = assumed(60.0, "Floor of p / i, where the current fit nears zero", gt=0)
    max_voltage_v: float = assumed(120.0, "Ceiling of p / i, where the current fit nears zero", gt=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.nominal_kw >= self.max_kw:
            raise ValueError("nominal_kw must be below max_kw")
        if self.min_voltage_v >= self.max_voltage_v:
            raise ValueError("min_voltage_v must be below max_voltage_v")
        return self


class CurrentFit(Parameters):
    offset_a: float = paper(235.2359, "Stack current at nominal power and 0 °C", gt=0)
    a_per_c: float = paper(0.6731, "Rise with stack temperature", ge=0)
    low_a_per_kw: float = paper(10.9871, "Slope up to nominal power", gt=0)
    high_a_per_kw: float = paper(8.9992, "Slope above nominal power", gt=0)


class HydrogenFit(Parameters):
    offset_kw: float = paper(51.4613, "Hydrogen (LHV) at nominal power and 0 °C", gt=0)
    kw_per_c: float = paper(0.1029, "Rise with mean temperature", ge=0)
    low_slope: float = paper(0.5521, "kW of hydrogen per kW, up to nominal power", gt=0)
    high_slope: float = paper(0.4698, "kW of hydrogen per kW, above nominal power", gt=0)
    max_efficiency: float = assumed(0.83, "Clamp: the fit makes hydrogen from no power when hot", gt=0, le=1)
    kwh_per_nm3: float = paper(3.0, "Lower heating value", ge=0.1)


class AcFit(Parameters):
    slope: float = paper(1.0675, "kW AC per kW DC", gt=0)
    auxiliary_kw: float = paper(9.2578, "Draw of the auxiliaries; assumed also while starting", ge=0)


class Distribution(Parameters):
    join_order: tuple[int, ...] = paper((1, 3, 4, 2), "Order in which the stacks join", strict=False)
    ramp_kw_per_s: float = paper(5.0, "Fastest change of total power", ge=0.01)
    staged: bool = paper(True, "The stacks join one by one, or else share any power")
    leave_band: float = assumed(0.05, "A stack leaves when the others would be this far below 300 A", ge=0, lt=1)

    @model_validator(mode="after")
    def _each_stack_once(self) -> Self:
        if sorted(self.join_order) != list(range(1, STACKS + 1)):
            raise ValueError(f"join_order must name each of the stacks 1 to {STACKS} once")
        return self


class Overload(Parameters):
    limit_ah: float = paper(75.0, "Counter value at which a stack is cut back", gt=0, le=650)
    publish: bool = assumed(False, "Show the counters over Modbus; the real PLC does not")


class Cooling(Parameters):
    on_c: float = paper(50.0, "The pump starts when any stack is above this", ge=0, le=100)
    off_c: float = paper(40.0, "The pump stops when all stacks are below this", ge=0, le=100)
    setpoint_c: float = paper(60.0, "The valve's PID holds the hottest stack here", ge=0, le=100)
    kp_per_k: float = assumed(0.15, "Proportional gain of the valve", ge=0)
    ki_per_k_s: float = assumed(0.0008, "Integral gain of the valve", ge=0)
    kd_s_per_k: float = assumed(0.0, "Derivative gain of the valve", ge=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.off_c >= self.on_c:
            raise ValueError("off_c must be below on_c")
        return self


class Thermal(Parameters):
    capacity_kj_per_k: float = assumed(600.0, "Heat capacity of one stack", gt=0)
    hhv_per_lhv: float = assumed(1.18, "Energy that leaves with the hydrogen, per unit of LHV", gt=0)
    loss_kw_per_k: float = assumed(0.046, "Loss of one stack to the air", ge=0)
    air_c: float = assumed(20.0, "Air temperature", ge=-50, le=60)
    cooling_kw_per_k: float = assumed(0.45, "Cooling of one stack with the valve fully open", ge=0)
    coolant_c: float = assumed(20.0, "Coolant temperature", ge=-50, le=60)
    coupling_kw_per_k: float = assumed(4.0, "Coupling of one stack to the mean of all", ge=0)

    @model_validator(mode="after")
    def _stable(self) -> Self:
        if (self.loss_kw_per_k + self.cooling_kw_per_k + self.coupling_kw_per_k) * STEP_S > self.capacity_kj_per_k:
            raise ValueError("capacity_kj_per_k must be at least the sum of the three conductances times one second")
        return self


class DetailedPem(Parameters):
    cells: int = pem_paper(200, "Of all four stacks", ge=4)
    area_cm2: float = pem_paper(170.0, "Of a cell", ge=1)
    faraday_efficiency: float = pem_paper(0.99, "Share of the current that makes gas", ge=0.5, le=1)
    pressure_bar: float = pem_paper(40.0, "Design pressure, and the most that either gas reaches", ge=1)
    lowest_bar: float = assumed(1.0, "The least that either gas falls to", ge=0.01, le=1)
    hydrogen_valve: float = pem_paper(5.18e-3, "Flow for each bar, in mol/s", ge=1e-6)
    oxygen_valve: float = pem_paper(3.17e-3, "The same", ge=1e-6)
    hydrogen_pressure_lag_s: float = pem_paper(2.07, "Time constant", ge=0)
    oxygen_pressure_lag_s: float = pem_paper(4.14, "Time constant", ge=0)
    hydrogen_flow_lag_s: float = pem_paper(4.0, "Time constant", ge=0)
    oxygen_flow_lag_s: float = pem_paper(6.0, "Time constant", ge=0)
    anode_transfer: float = nrel(2.0, "Charge transfer coefficient", ge=0.01)
    cathode_transfer: float = nrel(0.5, "The same", ge=0.01)
    anode_a_per_cm2: float = nrel(2e-7, "Exchange current density", ge=1e-15)
    cathode_a_per_cm2: float = nrel(2e-3, "The same", ge=1e-15)
    membrane_cm: float = nrel(0.02, "Thickness", ge=1e-4)
    electronic_ohm_cm2: float = nrel(0.05, "Resistance of electrodes and plates", ge=0)
    water_content: float = assumed(22.0, "Of a membrane in liquid water, in molecules for each acid group", ge=1)
    doubling_a_per_cm2: float = assumed(2.0, "Doubles the gas concentrations at the membrane", ge=0.01)
    permeability: float = assumed(2e-11, "Of the membrane to hydrogen, in mol/(cm s bar)", ge=0)
    drag: float = assumed(2.5, "Water that crosses with each proton, net of diffusion", ge=0)
    best_utilisation: float = pem_paper(0.99, "Of the feed water; assumed to be at no load", ge=0.01, le=1)
    worst_utilisation: float = pem_paper(0.85, "The same, from nominal power on", ge=0.01, le=1)
    capacity_kj_per_k: float = pem_paper(250.0, "Heat capacity of all stacks", ge=20)
    resistance_k_per_w: float = pem_paper(0.082, "To the air", ge=0.001)
    exchanger_w_per_k: float = pem_paper(380.0, "Of the heat exchanger", ge=0, le=1e4)
    coolant_kg_per_s: float = pem_paper(0.25, "With the valve fully open", ge=0)
    coupling_w_per_k: float = assumed(4000.0, "Of the stacks to their mean", ge=0, le=9000)
    air_c: float = pem_paper(25.0, "Air temperature", ge=0, le=60)
    coolant_c: float = pem_paper(20.0, "Coolant temperature", ge=0, le=60)
    auxiliary_w: float = pem_paper(2500.0, "Gas cleaning and controls", ge=0)
    converter_efficiency: float = assumed(0.95, "From AC to DC", ge=0.1, le=1)
    pump_efficiency: float = assumed(0.7, "Of the water pump", ge=0.1, le=1)


class Sequence(Parameters):
    startup_s: int = paper(300, "Time to pressurise after a start", ge=0)
    watchdog_s: int = assumed(180, "Time with no setpoint write before the PLC ramps to zero", gt=0)
    trip_c: float = assumed(80.0, "Stack temperature that latches a fault", gt=0)


class Tank(Parameters):
    capacity_kwh: float = paper(4200.0, "Usable content (LHV)", gt=0, le=1e8)
    empty_bar: float = paper(25.0, "Pressure when empty", ge=0)
    full_bar: float = paper(40.0, "Pressure when full", gt=0, le=650)
    restart_band_kwh: float = assumed(1.0, "Room that a full tank needs before production resumes", gt=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.empty_bar >= self.full_bar:
            raise ValueError("empty_bar must be below full_bar")
        if self.restart_band_kwh >= self.capacity_kwh:
            raise ValueError("restart_band_kwh must be below capacity_kwh")
        return self


class Silyzer(Parameters):
    physics: Literal["fitted", "detailed"] = Field(
        default="fitted", description="`detailed` puts its table in place of `current`, `hydrogen`, `ac` and `thermal`"
    )
    stack: Stack = Stack()
    current: CurrentFit = CurrentFit()
    hydrogen: HydrogenFit = HydrogenFit()
    ac: AcFit = AcFit()
    distribution: Distribution = Distribution()
    overload: Overload = Overload()
    cooling: Cooling = Cooling()
    thermal: Thermal = Thermal()
    sequence: Sequence = Sequence()
    detailed: DetailedPem = DetailedPem()

    @property
    def nominal_kw(self) -> float:
        return STACKS * self.stack.nominal_kw

    @property
    def max_kw(self) -> float:
        return STACKS * self.stack.max_kw


class InitialState(Parameters):
    tank_kwh: float = paper(100.0, "Tank content", ge=0)
    temperature_c: float = paper(20.0, "Temperature of every stack", ge=0, le=100)
    overload_ah: float = assumed(0.0, "Overload counter of every stack; at the limit they start latched", ge=0)
    running: bool = paper(True, "Start in state on, or else off")
