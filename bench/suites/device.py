"""The suite `device`.

The first tests are for the paper's device. Their figures are those of Flamm et al. (2021), written out here apart from
the emulator's own. The figures of the other tests follow from the scenario's device and its profile.
"""

import math
from collections.abc import Callable
from statistics import fmean

import pytest

from bench.suites.counters import CounterWatch
from bench.suites.unit_under_test import LATENCY_S, UnitUnderTest
from bench.testing import HilRig, StartRig
from plc_emulator.client import Command, PlcError, State
from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.profile.setpoint import Setpoint
from plc_emulator.tables import stack_names

STACKS = (1, 2, 3, 4)
CURRENTS = [f"stack{n}_current_a" for n in STACKS]
TEMPERATURES = [f"stack{n}_temperature_c" for n in STACKS]
HOTTEST = f"max({', '.join(TEMPERATURES)})"
Start = Callable[..., HilRig]

# For a device and its profile. All of these are assumed.
LOADS = {"minimum": 0.0, "middle": 0.5, "maximum": 1.0}
CURVE_TOLERANCE = 0.05  # of the value at the maximum
RAMP_TOLERANCE = 0.25  # of its time
POLL_S = 2  # by which polling can blur a time
HOLD_S = 30


def is_the_papers(unit: UnitUnderTest) -> bool:
    """Whether it has the paper's size, and any profile of it gives nothing but its registers."""
    electrolyzer = unit.parameters
    interface = unit.setup.interface
    if not interface:
        return not electrolyzer.is_scaled
    paper = ElectrolyzerParameters()
    if any(getattr(electrolyzer, name) != value for name, value in paper):
        return False
    if not interface.setpoint:
        return True  # it has no setpoint register that could narrow the range
    return Setpoint(interface, paper).sure_range_kw() == (0, paper.max_kw)


@pytest.fixture
def device(any_unit: UnitUnderTest) -> Start:
    """Starts the plant at rest. A test skips if real equipment does not publish a signal that it `needs`."""

    def start(*needs: str, waive: tuple[str, ...] = ()) -> HilRig:
        if not is_the_papers(any_unit):
            pytest.skip("this test has the figures of the paper's device")
        rig = any_unit.begin(waive, empty_tanks=False)
        command(rig, 0)
        rig.eventually("power_dc_kw < 1", within="2min", name="comes_to_rest")
        if unknown := [name for name in needs if math.isnan(rig[name])]:
            pytest.skip(f"the device does not publish {', '.join(unknown)}")
        return rig

    return start


@pytest.fixture
def any_unit(start_rig: StartRig) -> UnitUnderTest:
    """The scenario's electrolyzer."""
    scenario = start_rig._choices.base().scenario
    return UnitUnderTest(start_rig, scenario)


@pytest.fixture
def unit(any_unit: UnitUnderTest) -> UnitUnderTest:
    """The scenario's electrolyzer, unless that is the paper's."""
    if is_the_papers(any_unit):
        pytest.skip("the paper's device is tested against the paper")
    return any_unit


def command(rig: HilRig, power_kw: float) -> None:
    rig.every_period(lambda: rig.plc.set_power(power_kw))


def test_power_ramps_by_100_kw_in_about_20_s(device: Start) -> None:
    """Up and down, it takes 15 to 35 s, and then holds within 1 kW."""
    rig = device()
    for power_kw in (100, 0):
        command(rig, power_kw)
        rig.require(always=f"abs(power_dc_kw - {power_kw}) > 1", until="15s", name=f"ramps_to_{power_kw}_kw")
        rig.settles("power_dc_kw", power_kw, band=1, within="35s", hold="20s", name=f"holds_{power_kw}_kw")


def test_stacks_join_in_the_order_1_3_4_2(device: Start) -> None:
    """At 20, 42, 68 and 100 kW, one to four stacks carry equal currents."""
    rig = device(*CURRENTS)
    for count, power_kw in enumerate((20, 42, 68, 100), start=1):
        command(rig, power_kw)
        active = [f"stack{n}_current_a" for n in (1, 3, 4, 2)[:count]]
        terms = [f"{name} > 100 and abs({name} - stack1_current_a) < 8" for name in active]
        terms += (f"{name} < 5" for name in CURRENTS if name not in active)
        rig.always(" and ".join(terms), after="45s", over="60s", name=f"shares_{power_kw}_kw")


@pytest.mark.parametrize(("power_kw", "slope"), [(96, 10.9871), (160, 8.9992)], ids=["96_kw", "160_kw"])
def test_current_follows_its_fit(device: Start, power_kw: int, slope: float) -> None:
    """Within 8 A."""
    rig = device("stack1_current_a", "stack1_temperature_c")
    command(rig, power_kw)
    fit = f"0.6731 * stack1_temperature_c + {235.2359 + slope * (power_kw / 4 - 25):.3f}"
    rig.follows("stack1_current_a", fit, tolerance=8, after="60s", over="90s")


@pytest.mark.parametrize(("power_kw", "slope"), [(70, 0.5521), (160, 0.4698)], ids=["70_kw", "160_kw"])
def test_hydrogen_follows_its_fit(device: Start, power_kw: int, slope: float) -> None:
    """Within 3 kW, which is one step of the flow meter."""
    rig = device("h2_kw", "mean_temperature_c")
    command(rig, power_kw)
    fit = f"0.1029 * mean_temperature_c + {51.4613 + slope * (power_kw - 100):.3f}"
    rig.follows("h2_kw", fit, tolerance=3, after="60s", over="90s")


def test_ac_power_follows_its_fit(device: Start) -> None:
    """Within 3 kW, at 50 and 150 kW."""
    rig = device("power_ac_kw")
    for power_kw in (50, 150):
        command(rig, power_kw)
        rig.follows("power_ac_kw", "1.0675 * power_dc_kw + 9.2578", tolerance=3, after="45s", over="60s")


def test_the_cutoff_comes_at_75_ah_and_holds_until_zero(device: Start) -> None:
    """It provokes the cutoff. The charge is summed from the currents, and must be right within 2 Ah."""
    rig = device("stack1_current_a", "stack1_cutoff", waive=("no_overload_cutoff",))
    rig.advance("16min")  # drains any counter

    def counter_ah() -> float:
        charge_ah = 0.0
        for current_a in rig.history("stack1_current_a"):
            charge_ah = max(charge_ah + (current_a - 300) / 3600, 0)
        return charge_ah

    command(rig, 200)
    rig.eventually("stack1_cutoff", within="40min", name="cuts_back")
    assert abs(counter_ah() - 75) <= 2, f"stack 1 was cut back at {counter_ah():.1f} Ah"
    rig.always("stack1_cutoff and abs(stack1_current_a - 300) < 5", after="10s", over="2min", name="holds_300_a")
    command(rig, 0)
    rig.always("stack1_cutoff", over="14min", name="holds_while_draining")
    rig.eventually("not stack1_cutoff", within="3min", name="releases")
    assert counter_ah() <= 2, f"stack 1 was released at {counter_ah():.1f} Ah"


def test_the_pump_starts_at_50_and_stops_at_40_c(device: Start) -> None:
    """Within 1.5 K. In between, the valve holds 60 °C within 3 K at 120 kW. It takes about four hours."""
    rig = device("cooling_on", *TEMPERATURES)
    rig.eventually("not cooling_on", within="3h", name="cools_down_first")
    for power_kw, flag, threshold_c in ((100, "cooling_on", 50), (0, "not cooling_on", 40)):
        command(rig, power_kw)
        rig.eventually(flag, within="3h", name=f"switches_at_{threshold_c}_c")
        hottest_c = max(rig[name] for name in TEMPERATURES)
        assert abs(hottest_c - threshold_c) <= 1.5, f"{flag} came at {hottest_c:.1f} °C, not at {threshold_c} °C"
        if power_kw:
            command(rig, 120)
            rig.settles(HOTTEST, 60, band=3, within="25min", hold="10min", name="holds_60_c")
            assert fmean(rig.history("cooling_on")[-600:]) == 1, "the pump stopped while the stacks were hot"


def test_the_watchdog_zeroes_the_power(device: Start) -> None:
    """With no setpoint for 180 s, and not before 170. This time is assumed, not the paper's."""
    rig = device(waive=("no_plc_alarm",))
    rig.every_period(None)
    rig.plc.set_power(50)
    rig.always("power_dc_kw > 45", after="40s", over="170s", name="keeps_running")
    rig.eventually("power_dc_kw < 1", within="35s", name="runs_down")


def test_every_register_of_the_profile_answers(any_unit: UnitUnderTest) -> None:
    """Each one that may be read is read by itself."""
    readable = {name: register for name, register in any_unit.interface.registers.items() if register.readable}
    any_unit.connect()
    problems = []
    with any_unit.wire() as link:
        for name, register in readable.items():
            try:
                link.read_words(register.table, register.address, register.words)
            except PlcError as error:
                problems.append(f"{name}: {error}")
    assert not problems, "; ".join(problems)


def test_constant_texts_match_the_profile(any_unit: UnitUnderTest) -> None:
    """Such as the model. Constant numbers are not compared, since a profile makes up serial numbers."""
    texts = {name: each for name, each in any_unit.interface.registers.items() if each.type == "text" and each.readable}
    if not texts:
        pytest.skip("the device's profile has no text")
    any_unit.connect()
    with any_unit.wire() as link:
        for name, register in texts.items():
            words = link.read_words(register.table, register.address, register.words)
            text = b"".join(word.to_bytes(2) for word in words).decode("ascii", "replace").rstrip("\0 ")
            assert text == str(register.value).rstrip(), f"{name} reads {text!r}, and not {register.value!r}"


def test_it_starts_within_its_start_up_time(unit: UnitUnderTest) -> None:
    """From stopped to half of its minimum load, with a tenth and 10 s to spare."""
    if not (unit.datasheet.takes_start and unit.takes_stop):
        pytest.skip("the device's profile lacks a start or a stop command")
    unit.bring_to_rest()
    unit.start(LOADS["minimum"])


@pytest.mark.parametrize(
    "quantity", ["power_dc_kw", "current_a", "voltage_v", "h2_kw"], ids=["power", "current", "voltage", "hydrogen"]
)
def test_it_follows_the_setpoint_by_its_curves(unit: UnitUnderTest, quantity: str) -> None:
    """At the minimum, the middle and the maximum without overload, within 5 % of the value at the maximum."""
    of_each_stack = quantity in ("current_a", "voltage_v")
    signals = stack_names(quantity, unit.parameters.stacks) if of_each_stack else (quantity,)
    rig = unit.bring_to_rest(*signals, *["mean_temperature_c"] * (quantity != "power_dc_kw"))
    unit.start(LOADS["minimum"])
    for label, load in LOADS.items():
        unit.command(load)
        unit.settle()
        expected = unit.expected(load)
        tolerance = CURVE_TOLERANCE * max(map(unit.expected(LOADS["maximum"]).__getitem__, signals))
        rig.advance(HOLD_S)
        for signal in signals:
            measured = fmean(rig.history(signal)[-HOLD_S:])
            assert abs(measured - expected[signal]) <= tolerance, (
                f"at the {label}, {signal} is {measured:.4g}, and not {expected[signal]:.4g} ± {tolerance:.2g}"
            )


def test_it_changes_load_at_its_ramp_rate(unit: UnitUnderTest) -> None:
    """Up and down between minimum and maximum. The middle 60 % of the way take their time, within a quarter and 2 s."""
    rig = unit.bring_to_rest()
    low_kw, high_kw = unit.power_kw(0.2), unit.power_kw(0.8)
    if (high_kw - low_kw) / unit.parameters.distribution.ramp_kw_per_s < 2 * POLL_S:
        pytest.skip("the device's ramp is too short to be timed")
    unit.run_at(LOADS["minimum"])
    for label in ("maximum", "minimum"):
        low_kw, high_kw = unit.power_kw(0.2), unit.power_kw(0.8)
        due_s = (high_kw - low_kw) / unit.parameters.distribution.ramp_kw_per_s
        begun_s = rig.time_s
        unit.command(LOADS[label])
        unit.settle()
        taken_s = sum(low_kw < power_kw < high_kw for power_kw in rig.history("power_dc_kw")[begun_s:])
        assert abs(taken_s - due_s) <= RAMP_TOLERANCE * due_s + POLL_S, (
            f"on the way to the {label}, it spent {taken_s} s between {low_kw:.4g} and {high_kw:.4g} kW, "
            f"and not {due_s:.0f} s"
        )


def test_it_stops_on_command(unit: UnitUnderTest) -> None:
    """From the middle of its range, within twice the time of its ramp and 10 s. It must then stay off for a minute."""
    if not (unit.datasheet.takes_start and unit.takes_stop):
        pytest.skip("the device's profile lacks a start or a stop command")
    rig = unit.bring_to_rest()
    unit.run_at(LOADS["middle"])
    if unit.setup.stops_at_zero:
        unit.stop()
    else:
        rig.plc.send(Command.STOP)  # the setpoint stays, so that only the command can stop it
    is_off = unit.at_rest + f" and plc_state == {State.OFF.value}" * unit.publishes("plc_state")
    rig.always(is_off, after=unit.settle_s, over=unit.settle_s + 60, name="stops")


def test_its_counters_advance(unit: UnitUnderTest) -> None:
    """Over a start and 5 min or more at the maximum, each is within 15 % of what the bench saw, if fine enough."""
    counters = CounterWatch(unit)
    if not counters.meanings:
        pytest.skip("the device's profile has no counter")
    rig = unit.bring_to_rest()
    counters.begin()
    unit.start(LOADS["maximum"])
    rig.advance("5min")
    unit.stop()
    unit.settle()
    problems = counters.compare()
    if not problems:
        pytest.skip("the device's counters are too coarse to move in this time, or count what it does not publish")
    assert not any(problems.values()), "; ".join(filter(None, problems.values()))


def test_it_runs_only_while_it_has_a_heartbeat(unit: UnitUnderTest) -> None:
    """It outlasts its watchdog's time with a heartbeat. Without one it runs down, and not 10 s too soon."""
    if not (watchdog_s := unit.parameters.sequence.watchdog_s):
        pytest.skip("the device has no watchdog")
    rig = unit.bring_to_rest(may_time_out=True)
    unit.run_at(LOADS["minimum"])
    is_running = f"power_dc_kw > {unit.power_kw(LOADS['minimum']) / 2:f}"
    rig.always(is_running, over=watchdog_s + unit.settle_s, name="runs_with_a_heartbeat")
    unit.command(LOADS["minimum"])
    rig.every_period(None)
    rig.always(is_running, over=max(watchdog_s - LATENCY_S, 1), name="keeps_running")
    rig.eventually(unit.at_rest, within=LATENCY_S + unit.settle_s, name="runs_down")
