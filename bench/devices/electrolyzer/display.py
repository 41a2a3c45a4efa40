"""An electrolyzer's signals and panels."""

from dataclasses import replace

from bench.core.panels import CLEAR_RAISED, OFF_ON, LimitLine, Panel, Signal, Symbol, Trace
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.shared_checks import WATCHDOG_ALARM
from plc_emulator.logic.states import State
from plc_emulator.parameters import Gas
from plc_emulator.tables import stack_names

SIGNALS = (
    Signal("power_cmd_kw", "kW", "Power setpoint"),
    Signal("power_dc_kw", "kW", "DC power"),
    Signal("power_ac_kw", "kW", "AC power"),
    Signal("h2_kw", "kW", "Hydrogen made"),
    Signal("cooling_on", "", "Cooling pump", whole=True, states=OFF_ON),
    Signal("mean_temperature_c", "°C", "Mean stack temperature"),
    Signal("cooling_valve", "", "Cooling valve, 0 to 1"),
    Signal("plc_state", "", "PLC state", whole=True, states=tuple(state.name.lower() for state in State)),
    WATCHDOG_ALARM,
)
GAS = Signal("h2_in_o2_percent", "vol %", "Hydrogen in the oxygen")
EXTREMES = (  # in place of the stacks' own signals, on a site that has too many of those
    Signal("highest_temperature_c", "°C", "Hottest stack"),
    Signal("highest_overload_ah", "Ah", "Highest overload counter"),
)
_OF_A_STACK = (
    Signal("power_kw", "kW", "power"),
    Signal("current_a", "A", "current"),
    Signal("voltage_v", "V", "voltage"),
    Signal("temperature_c", "°C", "temperature"),
    Signal("overload_ah", "Ah", "overload"),
    Signal("cutoff", "", "cutoff", whole=True, states=CLEAR_RAISED),
)


def signals(stacks: int, each_stack: bool) -> tuple[Signal, ...]:
    """All that an electrolyzer records. Without `each_stack`, the extremes stand for the stacks."""
    of_stacks = (
        replace(signal, name=f"stack{n}_{signal.name}", label=f"Stack {n} {signal.label}")
        for n in range(1, stacks + 1)
        for signal in _OF_A_STACK
    )
    return (*SIGNALS, GAS, *(of_stacks if each_stack else EXTREMES))


def symbol(stacks: int, each_stack: bool) -> Symbol:
    """Its box in the schematic. Without `each_stack`, the hottest stack stands for all."""
    return Symbol(
        "Electrolyzer",
        readings={"power_cmd_kw": "Setpoint", "cooling_on": "Cooling"},
        temperatures=stack_names("temperature_c", stacks) if each_stack else ("highest_temperature_c",),
        state="plc_state",
        alarms=("watchdog_alarm", *(stack_names("cutoff", stacks) if each_stack else ())),
    )


def power_panel(setup: ElectrolyzerSetup) -> Panel:
    """The setpoint, and the power that follows it."""
    return Panel(
        "Electrolyzer power",
        "kW",
        (Trace("power_dc_kw", planned="power_kw"), Trace("power_cmd_kw")),
        (LimitLine(setup.parameters.nominal_kw, "nominal", hard=False),),
        ("deadline_met", "commands_accepted", "no_plc_alarm", "no_overload_cutoff", "cycling", "write_rate"),
    )


def gas_panel(gas: Gas) -> Panel:
    """The stack that has the most hydrogen in its oxygen."""
    limit = LimitLine(gas.limit_percent, "limit")
    return Panel("Hydrogen in the oxygen", GAS.unit, (Trace(GAS.name),), (limit,), ("gas_purity",), "stacks")


def stack_panels(setup: ElectrolyzerSetup) -> list[Panel]:
    """The panels that show each stack."""
    parameters = setup.parameters

    def traces(quantity: str, predicted: bool = False) -> tuple[Trace, ...]:
        names = stack_names(quantity, parameters.stacks)
        return tuple(Trace(name, predicted=predicted and name == names[0]) for name in names)

    counters = Panel(
        "Overload counters",
        "Ah",
        traces("overload_ah", predicted=True),
        (LimitLine(parameters.overload.limit_ah, "cutoff"),),
        ("no_overload_cutoff",),
        "stacks",
    )
    temperatures = Panel(
        "Stack temperatures",
        "°C",
        (*traces("temperature_c"), Trace("mean_temperature_c", predicted=True)),
        (
            LimitLine(setup.limit_c, "limit"),
            LimitLine(parameters.cooling.on_c, "pump on", hard=False),
            LimitLine(parameters.cooling.off_c, "pump off", hard=False),
        ),
        ("temperature_limit",),
        "stacks",
    )
    currents = Panel(
        "Stack currents",
        "A",
        traces("current_a"),
        (LimitLine(parameters.stack.nominal_a, "nominal", hard=False),),
        ("no_overload_cutoff",),
        "stacks",
    )
    voltages = Panel("Stack voltages", "V", traces("voltage_v"), board="stacks")
    powers = Panel("Stack powers", "kW", traces("power_kw"), board="stacks")
    cooling = Panel("Cooling", "0 to 1", (Trace("cooling_valve"), Trace("cooling_on")), board="stacks")
    panels = [temperatures, currents, voltages, powers, cooling]
    return [counters, *panels] if parameters.overload.enabled else panels
