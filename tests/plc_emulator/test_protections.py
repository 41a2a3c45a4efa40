from itertools import pairwise

import pytest

from plc_emulator.devices.electrolyzer import give_command
from plc_emulator.logic.cooling import CoolingLoop, reset_cooling, step_cooling
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.logic.states import Command, State
from plc_emulator.parameters import Cooling, ElectrolyzerParameters, Tank
from tests.support.emulator import ElectrolyzerOnItsTank, InitialState, electrolyzer, hold


def test_cutoff_comes_at_75_ah_and_not_before():
    steps = hold(electrolyzer(temperature_c=60), 200, 1500)
    trip = next(index for index, second in enumerate(steps) if 1 in second.tripped)
    assert steps[trip - 1].overloads_ah[0] < 75 <= steps[trip].overloads_ah[0] < 75.06
    assert steps[trip].currents_a[0] > 499
    assert steps[trip + 1].currents_a[0] == 300
    assert trip / 60 == pytest.approx(75 / 200.6 * 60, abs=0.5)


def test_a_high_command_keeps_the_cutoff_latched():
    steps = hold(electrolyzer(temperature_c=60, overload_ah=74.9), 200, 3600)
    assert steps[-1].cutoffs == (True,) * 4
    assert steps[-1].overloads_ah == steps[100].overloads_ah
    assert steps[-1].currents_a == (300,) * 4


def test_cutoff_holds_until_counter_is_zero():
    device = electrolyzer(temperature_c=60, overload_ah=75)
    assert hold(device, 0, 880)[-1].overloads_ah[0] == pytest.approx(75 - 880 / 12)
    assert max(second.currents_a[0] for second in hold(device, 200, 60)) == 300
    for before, now in pairwise(hold(device, 0, 120)):
        assert now.cutoffs[0] == (before.overloads_ah[0] > 0)
    assert hold(device, 200, 60)[-1].power_dc_kw == pytest.approx(200)


def test_other_stacks_do_not_take_up_a_cut_stacks_share():
    device = electrolyzer(temperature_c=60)
    device.stacks[0].overload_ah = 74.99
    last = hold(device, 160, 90)[-1]
    assert last.cutoffs == (True, False, False, False)
    assert last.powers_kw[1:] == pytest.approx((40,) * 3)
    assert last.powers_kw[0] < 28


def test_pump_switches_only_at_its_thresholds():
    loop, states = CoolingLoop(), []
    reset_cooling(loop, Cooling())
    for hottest_c in (45, 50, 50.01, 45, 40, 39.99, 45):
        step_cooling(loop, Cooling(), hottest_c)
        states.append(loop.pump_on)
    assert states == [False, False, True, True, True, False, False]


def test_one_hot_stack_starts_the_pump_and_keeps_it_on():
    device = electrolyzer({"thermal": {"coupling_kw_per_k": 0}})
    device.set_temperatures(20, 20, 51, 20)
    steps = hold(device, 0, 6000)
    assert steps[0].cooling_on
    for before, now in pairwise(steps):
        assert now.cooling_on == (before.temperatures_c[2] >= 40)
    assert not steps[-1].cooling_on


def test_valve_settles_the_stacks_at_the_setpoint_without_winding_up():
    steps = hold(electrolyzer(), 100, 3 * 3600)
    assert max(steps[-1].temperatures_c) == pytest.approx(60, abs=0.05)
    assert max(max(second.temperatures_c) for second in steps) < 62


def test_a_start_takes_five_minutes_and_a_stop_ramps_down():
    device = electrolyzer(running=False)
    assert hold(device, 100, 5)[-1].power_ac_kw == 0
    give_command(device, Command.START)
    steps = hold(device, 100, 360)
    assert [second.state for second in steps].index(State.ON) == 300
    assert (steps[299].power_dc_kw, steps[300].power_dc_kw) == (0, 5)
    give_command(device, Command.STOP)
    steps = hold(device, 100, 30)
    assert (steps[0].state, steps[0].power_dc_kw) == (State.STOPPING, pytest.approx(95))
    assert (steps[-1].state, steps[-1].power_ac_kw) == (State.OFF, 0)


def test_overtemperature_latches_a_fault_until_a_reset_when_cool():
    device = electrolyzer({"thermal": {"cooling_kw_per_k": 0}}, temperature_c=79.5)
    steps = hold(device, 200, 45)
    assert (steps[-1].state, steps[-1].power_dc_kw) == (State.FAULT, 0)
    device.set_temperatures(81, 81, 81, 81)
    give_command(device, Command.RESET)
    assert device.sequencer.state is State.FAULT
    hold(device, 200, 900)
    give_command(device, Command.START)
    assert device.sequencer.state is State.FAULT
    give_command(device, Command.RESET)
    assert (device.sequencer.state, device.sequencer.setpoint_kw) == (State.OFF, 0)


def test_watchdog_ramps_to_zero_after_180_s_and_a_write_clears_it():
    device = electrolyzer()
    write_setpoint(device.sequencer, 100)
    steps = [device.step() for _ in range(210)]
    assert [second.watchdog_alarm for second in steps].index(True) == 180
    assert [steps[t].power_dc_kw for t in (179, 180, 209)] == pytest.approx([100, 95, 0])
    last = hold(device, 20, 10)[-1]
    assert (last.watchdog_alarm, last.power_dc_kw) == (False, 20)


@pytest.mark.parametrize(("running", "state"), [(True, State.ON), (False, State.OFF)])
def test_a_new_plc_is_on_only_if_it_starts_running(running, state):
    assert electrolyzer(running=running).sequencer.state is state


def test_a_stack_that_starts_at_the_limit_starts_latched():
    assert electrolyzer(overload_ah=75).of_stacks("latched") == (True,) * 4
    assert electrolyzer(overload_ah=74.99).of_stacks("latched") == (False,) * 4


@pytest.mark.parametrize(("running", "state"), [(True, State.STARTING), (False, State.OFF)])
def test_the_end_of_a_stand_by_starts_only_a_device_that_is_on(running, state):
    tank = Tank()
    plant = ElectrolyzerParameters.model_validate(
        {"standby": {"stop_bar": tank.full_bar - 0.5, "restart_bar": tank.full_bar - 1}}
    )
    device = ElectrolyzerOnItsTank(plant, tank, InitialState(tank_kwh=4199, running=running))
    assert hold(device, 100, 5)[-1].power_dc_kw == 0
    device.line.content_kwh = 100
    device.step()
    assert (device.stands_by, device.sequencer.state) == (False, state)
