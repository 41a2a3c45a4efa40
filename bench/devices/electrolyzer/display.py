"""An electrolyzer's signals, panels and events."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bench.core.panels import CLEAR_RAISED, OFF_ON, LimitLine, Panel, Signal, Trace
from bench.core.symbols import Symbol
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from plc_emulator.electrolyzer import Second
from plc_emulator.logic.states import State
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
    Signal("watchdog_alarm", "", "Watchdog alarm", whole=True, states=CLEAR_RAISED),
)
GAS = Signal("h2_in_o2_percent", "vol %", "Hydrogen in the oxygen")
EXTREMES = (  # in place of the stacks' own signals, on a site that has too many of those
    Signal("highest_temperature_c", "°C", "Hottest stack"),
    Signal("highest_overload_ah", "Ah", "Highest overload counter"),
)
_OF_A_STACK = (
    Signal("power_kw", "kW", "power"),
    Signal("current_a", "A", "current"),
    Signal("temperature_c", "°C", "temperature"),
    Signal("overload_ah", "Ah", "overload"),
    Signal("cutoff", "", "cutoff", whole=True, states=CLEAR_RAISED),
)


def stack_signals(stacks: int) -> list[Signal]:
    """Stack after stack."""
    return [
        replace(signal, name=f"stack{n}_{signal.name}", label=f"Stack {n} {signal.label}")
        for n in range(1, stacks + 1)
        for signal in _OF_A_STACK
    ]


def voltage_signals(stacks: int) -> list[Signal]:
    """The voltage of each stack."""
    return [Signal(f"stack{n}_voltage_v", "V", f"Stack {n} voltage") for n in range(1, stacks + 1)]


def signals(stacks: int, each_stack: bool) -> tuple[Signal, ...]:
    """All that an electrolyzer records. Without `each_stack`, the extremes stand for the stacks."""
    of_stacks = (*stack_signals(stacks), *voltage_signals(stacks)) if each_stack else EXTREMES
    return (*SIGNALS, *of_stacks, GAS)


def signal_values(now: Second, voltages_v: Sequence[float], each_stack: bool) -> list[float]:
    """In the order of `signals`. Flags are plain numbers, which SQLite stores twice as fast."""
    temperatures_c = now.temperatures_c
    values = [
        now.setpoint_kw,
        now.power_dc_kw,
        now.power_ac_kw,
        now.h2_kw,
        1 if now.cooling_on else 0,
        sum(temperatures_c) / len(temperatures_c),
        now.valve,
        int(now.state),
        1 if now.watchdog_alarm else 0,
    ]
    if each_stack:
        for index, power_kw in enumerate(now.powers_kw):
            cutoff = 1 if now.cutoffs[index] else 0
            values += (power_kw, now.currents_a[index], temperatures_c[index], now.overloads_ah[index], cutoff)
        values += voltages_v
    else:
        values += (max(temperatures_c), max(now.overloads_ah))
    values.append(now.h2_in_o2_percent)
    return values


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
        (LimitLine(setup.plant.nominal_kw, "nominal", hard=False),),
        ("deadline_met", "commands_accepted", "no_plc_alarm", "no_overload_cutoff", "cycling", "write_rate"),
    )


def gas_panel(setup: ElectrolyzerSetup) -> Panel:
    """The stack that has the most hydrogen in its oxygen."""
    limit = LimitLine(setup.plant.gas.limit_percent, "limit")
    return Panel("Hydrogen in the oxygen", GAS.unit, (Trace(GAS.name),), (limit,), ("gas_purity",), "stacks")


def stack_panels(setup: ElectrolyzerSetup) -> list[Panel]:
    """The panels that show each stack."""
    plant = setup.plant

    def traces(quantity: str, predicted: bool = False) -> tuple[Trace, ...]:
        names = stack_names(quantity, plant.stacks)
        return tuple(Trace(name, predicted=predicted and name == names[0]) for name in names)

    counters = Panel(
        "Overload counters",
        "Ah",
        traces("overload_ah", predicted=True),
        (LimitLine(plant.overload.limit_ah, "cutoff"),),
        ("no_overload_cutoff",),
        "stacks",
    )
    temperatures = Panel(
        "Stack temperatures",
        "°C",
        (*traces("temperature_c"), Trace("mean_temperature_c", predicted=True)),
        (
            LimitLine(setup.limit_c, "limit"),
            LimitLine(plant.cooling.on_c, "pump on", hard=False),
            LimitLine(plant.cooling.off_c, "pump off", hard=False),
        ),
        ("temperature_limit",),
        "stacks",
    )
    currents = Panel(
        "Stack currents",
        "A",
        traces("current_a"),
        (LimitLine(plant.stack.nominal_a, "nominal", hard=False),),
        ("no_overload_cutoff",),
        "stacks",
    )
    voltages = Panel("Stack voltages", "V", traces("voltage_v"), board="stacks")
    powers = Panel("Stack powers", "kW", traces("power_kw"), board="stacks")
    cooling = Panel("Cooling", "0 to 1", (Trace("cooling_valve"), Trace("cooling_on")), board="stacks")
    panels = [temperatures, currents, voltages, powers, cooling]
    return [counters, *panels] if plant.overload.enabled else panels


def plc_events(before: Second, now: Second) -> Iterator[tuple[str, str]]:
    """The kind and the text of each change from one second to the next."""
    if now.state is not before.state:
        yield "state", f"the PLC is in state {now.state.name.lower()}"
    if now.cooling_on != before.cooling_on:
        yield "cooling", f"the cooling pump {'starts' if now.cooling_on else 'stops'}"
    if now.watchdog_alarm != before.watchdog_alarm:
        yield "watchdog", f"the watchdog alarm {'is raised' if now.watchdog_alarm else 'clears'}"
    if now.tank_blocked and not before.tank_blocked:
        yield "tank", "a full tank stops production"
    for stack in now.tripped:
        counter_ah = now.overloads_ah[stack - 1]
        yield "cutoff", f"stack {stack} is cut back" + ("" if math.isnan(counter_ah) else f" at {counter_ah:.2f} Ah")
    if now.cutoffs != before.cutoffs:
        for stack, (was, held) in enumerate(zip(before.cutoffs, now.cutoffs, strict=True), start=1):
            if was and not held:
                yield "cutoff", f"stack {stack} is released"
