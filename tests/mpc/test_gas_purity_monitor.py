"""When the hydrogen in the oxygen makes the controllers raise the load, stop, or give up."""

from types import SimpleNamespace

from mpc.devices.electrolyzer.gas_purity_monitor import GasPurityMonitor


def stops(readings_percent, period_s=60):
    monitor = GasPurityMonitor(SimpleNamespace(nominal_kw=100, h2_in_o2_percent=2), period_s)
    return [monitor.must_stop(reading) for reading in readings_percent], monitor.least_kw


def test_a_slow_rise_to_the_limit_raises_the_load_with_no_stop():
    assert stops([n / 50 for n in range(98)] + [1.9]) == ([False] * 99, 100)


def test_a_fast_rise_stops_at_once_and_a_second_one_for_good():
    assert stops([0.5, 1.2, 0, 0.5, 1.2, 0])[0] == [False, True, False, False, True, True]


def test_gas_that_has_settled_within_a_long_period_is_no_alarm():
    assert stops([1.4, 1.5], period_s=900) == ([False, False], 0)
