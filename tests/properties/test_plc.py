"""The PLC's properties, and proof that they can fail: each deliberate fault in the emulator is caught."""

import inspect
from importlib import import_module

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.properties.plc_machine import ModbusMachine, PlcMachine
from tests.support.examples import share_of_examples

QUICK = {PlcMachine: 1, ModbusMachine: 0.4}
STEPS = 10


@pytest.mark.parametrize("machine", QUICK)
def test_the_plc_keeps_the_sheets_rules(machine):
    run_state_machine_as_test(machine, settings=share_of_examples(QUICK[machine], stateful_step_count=STEPS))


MUTANTS = {
    "join order": ("devices.electrolyzer", "in parameters.distribution.join_order", "in (1, 2, 3, 4)"),
    "the next joins at 300 A": ("logic.distribution", "newest_kw > rated_kw:", "newest_kw > rated_kw + 2:"),
    "not before": ("devices.electrolyzer", "joining_kw = rated_kw(", "joining_kw = -2 + rated_kw("),
    "ramp": ("logic.distribution", "total_kw - ramp_kw)", "total_kw - 2 * ramp_kw)"),
    "counter": ("logic.overload", "+ gain_ah, 0.0)", "+ gain_ah, 0.0) * (stack.current_a > 0)"),
    "the cutoff comes at 75 Ah": ("logic.overload", ">= parameters.overload.limit_ah", ">= 74.5"),
    "holds until zero": ("logic.overload", "stack.overload_ah > 0", "stack.overload_ah > 5"),
    "held to 300 A": (
        "devices.electrolyzer",
        "if stack.cutoff and",
        "if stack.cutoff and stack is not device.stacks[0] and",
    ),
    "the pump switches": ("logic.cooling", "hottest_c > loop.on_c", "hottest_c > loop.on_c + 0.5"),
    "only at its thresholds": ("logic.cooling", "hottest_c < loop.off_c", "hottest_c < loop.on_c"),
    "pump switches only": (
        "devices.electrolyzer",
        "parameters.cooling, device.highest_temperature_c)",
        "parameters.cooling, min(stack.temperature_c for stack in device.stacks))",
    ),
    "watchdog": ("logic.watchdog", "    watchdog.silent_s = 0\n", ""),
    "start-up time": ("logic.sequencer", "pressurised_s += STEP_S", "pressurised_s += 2"),
    "energy balance": ("physics.thermal", "model.hhv_per_lhv * ", ""),
    "hydrogen balance": ("devices.buses", "line.served_kw = given_kw - line.used_kw - line.leaked_kw", "pass"),
    "interlock": ("devices.electrolyzer", "if device.tank_full or distributor", "if distributor"),
    "log": (
        "served.electrolyzer",
        "getattr(seconds, quantity)[index]",
        "np.roll(getattr(seconds, quantity)[index], 1)",
    ),
}


def functions(namespace, module_name):
    for name, value in namespace.items():
        if getattr(value, "__module__", None) == module_name:
            if inspect.isclass(value):
                yield from (((name, key), f) for key, f in vars(value).items() if inspect.isfunction(f))
            elif inspect.isfunction(value):
                yield name, value


@pytest.mark.parametrize("broken_rule", MUTANTS)
def test_a_deliberate_fault_in_the_emulator_breaks_its_rule(monkeypatch, broken_rule):
    name, right, wrong = MUTANTS[broken_rule]
    module = import_module(f"plc_emulator.{name}")
    source, mutant = inspect.getsource(module), {"__name__": module.__name__}
    assert source.count(right) == 1
    exec(source.replace(right, wrong), mutant)
    changed = dict(functions(mutant, module.__name__))
    for key, function in functions(vars(module), module.__name__):
        if function.__code__.co_filename == module.__file__:
            monkeypatch.setattr(function, "__code__", changed[key].__code__)

    machine = ModbusMachine if name.startswith("served") else PlcMachine
    first_only = settings(max_examples=round(300 * QUICK[machine]), phases=[Phase.generate], report_multiple_bugs=False)
    with pytest.raises(AssertionError) as caught:
        run_state_machine_as_test(machine, settings=settings(first_only, stateful_step_count=STEPS))
    assert broken_rule in str(caught.value).partition("\n")[0]
