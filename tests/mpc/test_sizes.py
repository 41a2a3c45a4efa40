"""The station's controllers on electrolyzers that are not the paper's."""

import pytest

from tests.support.station import station_setup

long = pytest.mark.long

PLAIN = ("electrolyzer.overload.enabled=false", "electrolyzer.distribution.staged=false")
HUGE = ("electrolyzer.nominal_kw=100000", "electrolyzer.stacks=32")
TINY = ("electrolyzer.nominal_kw=1", "electrolyzer.stacks=1")
SHORT = ("duration=30min", "controller.horizon_steps=30", "inputs.demand.value=0.2")


def test_the_curves_have_no_knots_for_what_is_switched_off():
    assert station_setup(*PLAIN).model.current.knots_kw == (0, 100)


def test_the_tanks_margin_grows_only_as_far_as_the_tank_has_room():
    assert station_setup(*TINY).margins.tank_kwh == pytest.approx(0.02)
    assert station_setup(*HUGE).margins.tank_kwh == pytest.approx(0.02 * 4200)


@pytest.mark.parametrize(
    ("scenario", "controller", "size"),
    [
        ("station", "mpc", HUGE),
        pytest.param("station", "mpc", TINY, marks=long),
        pytest.param("station", "lp", PLAIN, marks=long),
        pytest.param("station", "threshold", HUGE, marks=long),
        pytest.param("hybrid", "mpc", PLAIN, marks=long),
        pytest.param("hybrid", "mpc", HUGE, marks=long),
        pytest.param("hybrid", "baseline", TINY, marks=long),
    ],
)
def test_a_controller_passes_and_trusts_sound_readings_at_any_size(bench, scenario, controller, size):
    run = bench.run(f"--controller={controller}", *SHORT, *size, scenario=scenario, regret=True)
    assert run.status == 0
    assert run.messages("warning") == []
