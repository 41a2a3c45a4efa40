"""Every number of the emulator, with its source.

"Paper" is Flamm, Peter, Büchi and Lygeros, Applied Energy 281 (2021) 116031. "Assumed" values are not in it.
"""

import math
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from plc_emulator.constants import FARADAY_C_PER_MOL, GAS_J_PER_MOL_K, LHV_KWH_PER_NM3
from plc_emulator.scaling import PAPER_STACKS, Scale

MOST_STACKS = 32
STEP_S = 1
SECONDS_PER_HOUR = 3600
STEP_H = STEP_S / SECONDS_PER_HOUR


class Parameters(BaseModel):
    """A frozen record that refuses unknown keys, wrong types, and numbers too large to compute with."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True, defer_build=True)

    @field_validator("*")
    @classmethod
    def _computable(cls, value: object) -> object:
        if isinstance(value, float) and abs(value) > 1e9:
            raise ValueError("its size must be at most 1e9")
        return value


def paper(default: float | tuple[int, ...], meaning: str, **limits: Any) -> Any:
    """A field whose default is from the paper."""
    return Field(default, description=meaning, json_schema_extra={"source": "paper"}, **limits)


def pem_paper(default: float, meaning: str, **limits: Any) -> Any:
    """A field whose default is from Gabrielli et al. (2016), Table II."""
    return Field(default, description=meaning, json_schema_extra={"source": "Gabrielli"}, **limits)


def nrel(default: float, meaning: str, **limits: Any) -> Any:
    """A default of NREL's package `electrolyzer` 0.2.1, where that paper cites a value but gives none."""
    return Field(default, description=meaning, json_schema_extra={"source": "NREL"}, **limits)


def serna(default: float, meaning: str, **limits: Any) -> Any:
    """A field whose default is from Serna's doctoral thesis on offshore hydrogen production."""
    return Field(default, description=meaning, json_schema_extra={"source": "Serna"}, **limits)


def assumed(default: float, meaning: str, **limits: Any) -> Any:
    """A field whose default is assumed, since the paper does not give it."""
    return Field(default, description=meaning, json_schema_extra={"source": "assumed"}, **limits)


class Stack(Parameters):
    """The ratings of one stack."""

    nominal_kw: float = paper(25.0, "Nominal power of one stack, and the knee of the fits", gt=0)
    max_kw: float = paper(50.0, "Power of one stack in full overload", gt=0)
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
    """The paper's fit of a stack's current over its power and temperature. `physics.curves` has the equation."""

    offset_a: float = paper(235.2359, "Stack current at nominal power and 0 °C", gt=0)
    a_per_c: float = paper(0.6731, "Rise with stack temperature", ge=0)
    low_a_per_kw: float = paper(10.9871, "Slope up to nominal power", gt=0)
    high_a_per_kw: float = paper(8.9992, "Slope above nominal power", gt=0)


class HydrogenFit(Parameters):
    """The paper's fit of hydrogen production over power and temperature. `physics.curves` has the equation."""

    offset_kw: float = paper(51.4613, "Hydrogen (LHV) at nominal power and 0 °C", gt=0)
    kw_per_c: float = paper(0.1029, "Rise with mean temperature", ge=0)
    low_slope: float = paper(0.5521, "kW of hydrogen per kW, up to nominal power", gt=0)
    high_slope: float = paper(0.4698, "kW of hydrogen per kW, above nominal power", gt=0)
    max_efficiency: float = assumed(0.83, "Clamp: the fit makes hydrogen from no power when hot", gt=0, le=0.846)
    kwh_per_nm3: float = paper(LHV_KWH_PER_NM3, "Lower heating value", ge=0.1)


class Polarisation(Parameters):
    """A stack's voltage curve. `physics.polarisation` has the equation."""

    cells: float = assumed(42.0, "In one stack. With the current, they set the hydrogen", gt=0)
    faraday_efficiency: float = assumed(0.99, "Share of the current that makes hydrogen", ge=0.5, le=1)
    rest_v: float = assumed(62.0, "Stack voltage at no current and 50 °C", gt=0)
    v_per_k: float = assumed(0.036, "Its fall for each K", ge=0)
    tafel_v: float = assumed(1.26, "The activation loss is this × ln(1 + current / knee_a)", ge=0)
    knee_a: float = assumed(3.0, "Current from which that loss is logarithmic", gt=0)
    ohm: float = assumed(0.094, "Resistance of one stack at 50 °C", gt=0)
    ohm_per_k: float = assumed(0.01, "Share by which that falls for each K", ge=0, le=0.2)


class EnergyRatio(Parameters):
    """Serna's line of the energy for each Nm³, for the physics `ratio`."""

    a: float = serna(0.875, "At a share z of nominal power, it uses a z + b kWh for each Nm³", ge=0.01, le=1e6)
    b: float = serna(3.525, "See a", ge=0.01, le=1e6)


class PemCell(Parameters):
    """Serna's cell, for the physics `pem`. `physics.serna` has the equations."""

    temperature_k: float = serna(293.0, "Of the cell", ge=273, le=373)
    reference_k: float = serna(320.0, "At which the next two hold", ge=273, le=373)
    exchange_a_per_m2: float = assumed(1e-3, "Of the anode. The thesis cites it for 80 °C", ge=1e-9, le=1)
    conductivity_s_per_m: float = assumed(10.0, "The thesis prints 10,000, which misses its own 110 kW", ge=0.1)
    electrode_j_per_mol: float = serna(53990.06, "Activation energy", ge=0, le=1e5)
    protons_j_per_mol: float = serna(18912.42, "The same, of the membrane", ge=0, le=1e5)
    membrane_m: float = serna(2e-4, "Thickness", gt=0, le=0.01)
    rated_a_per_m2: float = serna(1e4, "At full power", ge=100, le=1e5)

    @property
    def reversible_v(self) -> float:
        """The voltage with no current."""
        kelvin = self.temperature_k
        return 1.5184 - 1.5421e-3 * kelvin + 9.523e-5 * kelvin * math.log(kelvin) + 9.84e-8 * kelvin**2

    @property
    def thermal_v(self) -> float:
        """R T / F."""
        return GAS_J_PER_MOL_K * self.temperature_k / FARADAY_C_PER_MOL

    @property
    def working_exchange_a_per_m2(self) -> float:
        """The exchange current density at the cell's temperature."""
        return self.exchange_a_per_m2 * self._arrhenius(self.electrode_j_per_mol)

    @property
    def ohm_m2(self) -> float:
        """The membrane's resistance at the cell's temperature."""
        return self.membrane_m / (self.conductivity_s_per_m * self._arrhenius(self.protons_j_per_mol))

    def _arrhenius(self, j_per_mol: float) -> float:
        return math.exp(j_per_mol / GAS_J_PER_MOL_K * (1 / self.reference_k - 1 / self.temperature_k))


class ValidRange(Parameters):
    """Where a model was compared with a log. `h2bench fit` writes it, and a run says if it goes outside."""

    min_kw: float | None = Field(default=None, description="Lowest DC power under load, of all stacks", ge=0)
    max_kw: float | None = Field(default=None, description="Highest DC power", ge=0)
    min_c: float | None = Field(default=None, description="Lowest stack temperature under load")
    max_c: float | None = Field(default=None, description="Highest stack temperature")


class AcFit(Parameters):
    """The paper's fit of AC power over DC power."""

    slope: float = paper(1.0675, "kW AC per kW DC", ge=1)
    auxiliary_kw: float = paper(9.2578, "Draw of the auxiliaries; assumed also while starting", ge=0)


class Distribution(Parameters):
    """The ramp of the total power, and the staging of the stacks."""

    join_order: tuple[int, ...] = paper((1, 3, 4, 2), "Order in which the stacks join", strict=False)
    ramp_kw_per_s: float = paper(5.0, "Fastest change of total power", ge=0.01)
    staged: bool = paper(True, "The stacks join one by one, or else share any power")
    leave_band: float = assumed(0.05, "A stack leaves when the others would be this far below 300 A", ge=0, lt=1)


class Overload(Parameters):
    """The overload counter and its cutoff."""

    enabled: bool = paper(True, "Without overload, no stack takes more than its nominal power, and none is cut back")
    limit_ah: float = paper(75.0, "Counter value at which a stack is cut back", gt=0)
    publish: bool = assumed(False, "Show the counters over Modbus; the real PLC does not")


class Cooling(Parameters):
    """The cooling pump's hysteresis, and the valve's PID."""

    on_c: float = paper(50.0, "The pump starts when any stack is above this", ge=0, le=100)
    off_c: float = paper(40.0, "The pump stops when all stacks are below this", ge=0, le=100)
    setpoint_c: float = paper(60.0, "The valve's PID holds the hottest stack here", ge=0, le=100)
    offset_k: float = assumed(
        0.0, "By how much the PID aims above its setpoint, as with a sensor elsewhere", ge=-30, le=30
    )
    kp_per_k: float = assumed(0.15, "Proportional gain of the valve", ge=0)
    ki_per_k_s: float = assumed(0.0008, "Integral gain of the valve", ge=0)
    kd_s_per_k: float = assumed(0.0, "Derivative gain of the valve", ge=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.off_c >= self.on_c:
            raise ValueError("off_c must be below on_c")
        return self


class Thermal(Parameters):
    """The heat balance of one stack. `physics.thermal` has the equation."""

    capacity_kj_per_k: float = assumed(600.0, "Heat capacity of one stack", gt=0)
    hhv_per_lhv: float = assumed(1.18, "Energy that leaves with the hydrogen, per unit of LHV", ge=1)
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
    """The stacks and their balance of plant, for the physics `detailed`."""

    cells: int = pem_paper(
        200, "Of all four stacks. This table is for the paper's size, and the results are scaled", ge=4
    )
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
    """The start-up time, the watchdog and the temperature trip."""

    startup_s: int = paper(300, "Time to pressurise after a start", ge=0)
    watchdog_s: int = assumed(180, "Time with no setpoint write before the PLC ramps to zero. 0 is no watchdog", ge=0)
    trip_c: float = assumed(80.0, "Stack temperature that latches a fault", gt=0)


class Standby(Parameters):
    """A pause that the device makes by itself when the tank's pressure is high. It is no fault of the controller."""

    stop_bar: float | None = Field(default=None, description="Tank pressure at which it stands by", gt=0)
    restart_bar: float | None = Field(default=None, description="Tank pressure at which it starts again", ge=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.stop_bar is None) != (self.restart_bar is None):
            raise ValueError("give both stop_bar and restart_bar")
        if self.stop_bar is not None and self.restart_bar is not None and self.restart_bar >= self.stop_bar:
            raise ValueError("restart_bar must be below stop_bar")
        return self

    def holds(self, stood_by: bool, tank_bar: float) -> bool:
        """Whether it stands by at that pressure, given whether it did before."""
        if self.stop_bar is None or self.restart_bar is None:
            return False
        return stands_by_at(tank_bar, stood_by, self.stop_bar, self.restart_bar)


def stands_by_at(tank_bar: float, stood_by: bool, stop_bar: float, restart_bar: float) -> bool:
    """The hysteresis of a stand-by."""
    return tank_bar > restart_bar if stood_by else tank_bar >= stop_bar * (1 - 1e-9)


class Gas(Parameters):
    """Hydrogen in the oxygen. `physics.gas` has the equations."""

    permeability: float = assumed(2e-11, "Of the membrane to hydrogen, in mol/(cm s bar)", ge=0, le=1e-6)
    pressure_bar: float = assumed(35.0, "Of the hydrogen in the stack", ge=0, le=1000)
    membrane_cm: float = nrel(0.02, "Thickness of the membrane", ge=1e-4)
    nominal_a_per_cm2: float = assumed(300 / 170, "Current density at the nominal current", ge=0.01)
    mixing_s: float = assumed(180.0, "Time in which the oxygen at nominal current fills the separator", ge=1)
    limit_percent: float = assumed(2.0, "Most hydrogen that passes: half of the share that burns", gt=0, le=50)


class Cycling(Parameters):
    """How much switching the owner of a stack accepts."""

    window_s: int = assumed(14400, "Time over which starts and swings are counted", gt=0)
    most_starts: int = assumed(6, "In any such window", ge=1)
    least_run_s: int = assumed(300, "From a start to a stop", ge=0)
    least_rest_s: int = assumed(300, "From a stop to a start", ge=0)
    swing_share: float = assumed(0.25, "Of nominal power: a rise or a fall of the setpoint that is a swing", gt=0)
    most_swings: int = assumed(30, "In any window. A rise and a fall count as two", ge=1)
    most_stack_stops: int = assumed(5, "In any window, of one stack while others keep running", ge=1)
    most_idle_starts: int = assumed(3, "In any window, of starts that are stopped again with no power taken", ge=1)
    most_resets_per_h: int = assumed(3, "Of reboots, and of resets with no fault, unless a profile says", ge=1)


class Wear(Parameters):
    """What a cell loses for good. `physics.wear` has the equation."""

    feedback: bool = assumed(True, "Wear raises the voltage. It is reported either way")
    steady_v_per_v_s: float = nrel(1.41737929e-10, "For each volt-second of cell voltage", ge=0, le=1e-3)
    fatigue_v_per_v: float = nrel(3.33330244e-7, "For each volt of rainflow-counted range", ge=0, le=1)
    stop_v: float = nrel(1.47821515e-4, "For each time that a stack stops", ge=0, le=1)
    end_of_life_uv: float = assumed(200_000.0, "Wear at which a stack is replaced: a tenth of a cell's voltage", gt=0)
    stack_eur_per_kw: float = assumed(400.0, "Price of new stacks, for each nominal kW. At 0, wear costs nothing", ge=0)


class Tank(Parameters):
    """A hydrogen tank, and the dispenser that draws on it."""

    capacity_kwh: float = paper(4200.0, "Usable content (LHV)", ge=0, le=1e8)
    empty_bar: float = paper(25.0, "Pressure when empty", ge=0)
    full_bar: float = paper(40.0, "Pressure when full", gt=0, le=650)
    restart_band_kwh: float = assumed(1.0, "Room that a full tank needs before production resumes", ge=0)
    pressure_effects: bool = assumed(
        False, "Its pressure [acts on](harm.md#tank-pressure) the cell voltage, the crossover and the dispenser"
    )
    dispenser_kw: float = assumed(6000.0, "With those effects, the most that a full tank can dispense", gt=0)
    dispenser_exponent: float = assumed(
        0.5, "That flow falls with the share of the content, to this power", ge=0.25, le=1
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.empty_bar >= self.full_bar:
            raise ValueError("empty_bar must be below full_bar")
        if self.restart_band_kwh and self.restart_band_kwh >= self.capacity_kwh:
            raise ValueError("restart_band_kwh must be below capacity_kwh")
        return self


class ElectrolyzerParameters(Parameters):
    """The electrolyzer. Values that are not given follow `stacks` and `nominal_kw`, by the law in `scaling`."""

    model_config = ConfigDict(serialize_by_alias=True)

    stacks: int = paper(PAPER_STACKS, "Number of stacks", ge=1, le=MOST_STACKS)
    size_kw: float | None = Field(
        default=None,
        alias="nominal_kw",
        description="Nominal DC power of all stacks together. The values below scale with it, unless they are given",
        ge=1,
        le=100_000,
    )
    physics: Literal["fitted", "polarisation", "detailed", "ratio", "pem"] = Field(
        default="fitted",
        description="`polarisation`, `ratio` and `pem` each put their table in place of `current` and `hydrogen`, "
        "which the briefing still has. `detailed` replaces `ac` and `thermal` too",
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
    standby: Standby = Standby()
    gas: Gas = Gas()
    cycling: Cycling = Cycling()
    polarisation: Polarisation = Polarisation()
    detailed: DetailedPem = DetailedPem()
    ratio: EnergyRatio = EnergyRatio()
    pem: PemCell = PemCell()
    valid: ValidRange = ValidRange()

    @classmethod
    def scale_in(cls, table: object) -> Scale | None:
        """The scale that a table not yet checked asks for. None if it is the paper's, or is no valid size."""
        if not isinstance(table, dict):
            return None
        stacks = table.get("stacks", PAPER_STACKS)
        size_kw = table.get("nominal_kw")
        valid_stacks = type(stacks) is int and 1 <= stacks <= MOST_STACKS
        valid_size = size_kw is None or (type(size_kw) in (int, float) and 1 <= size_kw <= 100_000)
        if not (valid_stacks and valid_size) or (stacks == PAPER_STACKS and size_kw is None):
            return None
        return Scale.of(stacks, size_kw)

    @classmethod
    def scaled_defaults(cls, scale: Scale) -> dict[str, dict[str, Any]]:
        """By table, the default of each value that depends on the size."""
        tables: dict[str, dict[str, Any]] = {}
        for table, factors in scale.factors().items():
            usual = cls.model_fields[table].default
            tables[table] = {name: getattr(usual, name) * factor for name, factor in factors.items()}
        if scale.count != 1:
            tables["distribution"]["join_order"] = tuple(range(1, round(scale.count * PAPER_STACKS) + 1))
        return tables

    @model_validator(mode="before")
    @classmethod
    def _fill_in_scaled_defaults(cls, given: Any) -> Any:
        if (scale := cls.scale_in(given)) is None:
            return given
        tables = cls.scaled_defaults(scale)
        return given | {
            table: defaults | own for table, defaults in tables.items() if isinstance(own := given.get(table, {}), dict)
        }

    @model_validator(mode="after")
    def _fits_its_stacks(self) -> Self:
        if sorted(self.distribution.join_order) != list(range(1, self.stacks + 1)):
            raise ValueError(f"join_order must name each of the stacks 1 to {self.stacks} once")
        if self.size_kw is not None and not math.isclose(self.size_kw, self.stacks * self.stack.nominal_kw):
            raise ValueError(f"nominal_kw must be stacks × stack.nominal_kw ({self.stack.nominal_kw:g}): give only one")
        return self

    @property
    def scale(self) -> Scale:
        """Its size over the paper's, by `stacks` and `nominal_kw`.

        A value under `stack` that is given by itself scales nothing.
        """
        return Scale.of(self.stacks, self.size_kw)

    @property
    def tables_in_use(self) -> tuple[str, ...]:
        """The names of the parameter tables that its kind of physics uses."""
        if self.physics == "detailed":
            return ("detailed",)
        return ("ac", "thermal", *(("current", "hydrogen") if self.physics == "fitted" else (self.physics,)))

    @property
    def is_detailed(self) -> bool:
        """Whether its physics are `detailed`. A compiled step cannot compare the text."""
        return self.physics == "detailed"

    @property
    def has_voltage_curve(self) -> bool:
        """Whether its physics are `polarisation`."""
        return self.physics == "polarisation"

    @property
    def follows_serna(self) -> bool:
        """Whether its physics are `ratio` or `pem`."""
        return self.physics in ("ratio", "pem")

    @property
    def has_pem_cell(self) -> bool:
        """Whether its physics are `pem`."""
        return self.physics == "pem"

    @property
    def is_scaled(self) -> bool:
        """Whether `stacks` or `nominal_kw` make it another size than the paper's."""
        return self.scale != Scale(1, 1)

    @property
    def nominal_kw(self) -> float:
        """The nominal DC power of all stacks together."""
        return self.size_kw or self.stacks * self.stack.nominal_kw

    @property
    def stack_max_kw(self) -> float:
        """The most that one stack takes."""
        return self.stack.max_kw if self.overload.enabled else self.stack.nominal_kw

    @property
    def nominal_v(self) -> float:
        """The voltage of one stack at its nominal power and current."""
        return 1000 * self.stack.nominal_kw / self.stack.nominal_a

    @property
    def cells(self) -> float:
        """The number of cells in one stack. The paper's fits do not say, so there a cell is assumed to have 2 V."""
        if self.physics == "detailed":
            return self.detailed.cells / PAPER_STACKS * self.scale.current
        return self.polarisation.cells if self.physics == "polarisation" else self.nominal_v / 2

    @property
    def stack_max_a(self) -> float:
        """The highest current setpoint. It may go as far beyond its nominal value as the power may."""
        return self.stack.nominal_a * self.stack_max_kw / self.stack.nominal_kw

    @property
    def max_kw(self) -> float:
        """The highest setpoint."""
        return round(self.stacks * self.stack_max_kw, 9)


class ElectrolyzerStart(Parameters):
    """An electrolyzer at time 0."""

    temperature_c: float = paper(20.0, "Temperature of every stack", ge=0, le=100)
    overload_ah: float = assumed(0.0, "Overload counter of every stack; at the limit they start latched", ge=0)
    running: bool = paper(True, "Start in state on, or else off")
    wear_uv: float = assumed(0.0, "Voltage that each cell has already lost, in µV", ge=0, le=1e6)
