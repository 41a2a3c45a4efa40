"""The cooling loop by itself, with gains that make each term of the PID easy to work out."""

import pytest

from plc_emulator.logic.cooling import CoolingLoop, reset_cooling, step_cooling
from plc_emulator.parameters import Cooling


def new_loop(settings):
    loop = CoolingLoop()
    reset_cooling(loop, settings)
    return loop


def valve_positions(temperatures_c, **settings):
    gains = Cooling(**{"kp_per_k": 0, "ki_per_k_s": 0} | settings)
    loop = new_loop(gains)
    positions = []
    for hottest_c in temperatures_c:
        step_cooling(loop, gains, hottest_c)
        positions.append(loop.valve)
    return pytest.approx(positions)


def test_the_pump_starts_above_50_c_and_stops_below_40_c():
    loop = new_loop(Cooling())
    assert (loop.pump_on, loop.valve) == (False, 0)
    for hottest_c, is_on in [(50, False), (50.01, True), (40, True), (39.99, False), (45, False)]:
        step_cooling(loop, Cooling(), hottest_c)
        assert loop.pump_on is is_on


def test_the_valve_opens_in_proportion_to_the_error_between_shut_and_fully_open():
    assert valve_positions([55, 60, 62, 70, 75], kp_per_k=0.1) == [0, 0, 0.2, 1, 1]


def test_an_offset_raises_the_temperature_that_the_valve_aims_at():
    assert valve_positions([63, 65], kp_per_k=0.1, offset_k=3) == [0, 0.2]


def test_a_lasting_error_opens_the_valve_further_in_every_second():
    assert valve_positions([62, 62, 62, 60, 59], ki_per_k_s=0.1) == [0.2, 0.4, 0.6, 0.6, 0.5]


def test_the_derivative_answers_a_rise_and_gives_no_kick_at_the_first_reading():
    assert valve_positions([55, 57, 58, 58], kd_s_per_k=0.1) == [0, 0.2, 0.1, 0]


def test_a_stop_of_the_pump_shuts_the_valve_and_clears_the_integral():
    assert valve_positions([65, 39, 61], ki_per_k_s=0.1) == [0.5, 0, 0.1]


def test_the_integral_reaches_either_end_of_the_valve_and_never_winds_beyond():
    assert valve_positions([61, 61, 60, 60.5, 60.5, 59], ki_per_k_s=0.5) == [0.5, 1, 1, 1, 1, 0.5]
    assert valve_positions([61, 59, 60, 59, 59, 61], ki_per_k_s=0.5) == [0.5, 0, 0, 0, 0, 0.5]


def test_the_integral_goes_on_while_it_pulls_the_valve_away_from_its_end():
    gains = {"ki_per_k_s": 0.1, "kd_s_per_k": 1}
    assert valve_positions([65, 60.5, 60.5], **gains) == [0.5, 0, 0.6]
    assert valve_positions([65, 55, 59, 59], **gains) == [0.5, 0, 1, 0.3]


def test_a_reset_takes_the_settings_and_forgets_all_that_went_before():
    gains = Cooling(kp_per_k=0, ki_per_k_s=0.1, kd_s_per_k=0.1)
    loop = new_loop(gains)
    step_cooling(loop, gains, 65)
    reset_cooling(loop, Cooling(on_c=55, off_c=45, setpoint_c=70))
    assert (loop.on_c, loop.off_c, loop.setpoint_c) == (55, 45, 70)
    assert (loop.pump_on, loop.valve, loop.has_run) == (False, 0, False)
    step_cooling(loop, gains, 71)
    assert loop.valve == pytest.approx(0.1)


def test_a_loop_without_settings_is_all_zero_as_a_plcs_memory_is():
    assert set(vars(CoolingLoop()).values()) == {0}
