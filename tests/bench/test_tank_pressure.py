from contextlib import closing

import numpy as np
import pytest

from bench.cli.arguments import read_experiment
from bench.core.errors import BadInput
from plc_emulator.logic.sequencer import write_setpoint
from tests.support.played import PlayedPlant

ON = "tank.pressure_effects=true"
QUIET = ("inputs.demand.value=0", "tank.capacity_kwh=1e6")
SITE = """
plant = "site"
duration = "1h"
devices.stack.kind = "electrolyzer"
devices.first = { kind = "tank", pressure_effects = true }
devices.second = { kind = "tank", capacity_kwh = 2100, pressure_effects = true }
"""


def after(seconds, power_kw, *settings):
    with closing(PlayedPlant(read_experiment("station", list(settings)))) as played:
        played.electrolyzers[0].sequencer.watchdog.timeout_s = 0
        write_setpoint(played.electrolyzers[0].sequencer, power_kw)
        return played.advance(seconds), played.failed()


def test_the_briefing_has_no_pressure_tables_without_the_option():
    assert not {"pressure", "dispenser"} & read_experiment("station", []).briefing(None).keys()


@pytest.mark.parametrize("physics", ["fitted", "detailed"])
def test_a_full_tank_costs_the_briefed_share_of_current_and_hydrogen(physics):
    settings = (*QUIET, f"electrolyzer.physics={physics}")
    shares = read_experiment("station", [ON, *settings]).briefing(None)["pressure"]["hydrogen_share"]
    assert shares[0] == 1 > shares[1] > 0.99
    plain, _ = after(60, 100, *settings)
    for share, content_kwh in zip(shares, (0, 999_990), strict=True):
        row, _ = after(60, 100, ON, *settings, f"initial.tank_kwh={content_kwh}")
        for name in ("h2_kw", "stack1_current_a"):
            assert row[name] / plain[name] == pytest.approx(share, abs=2e-4)


def test_the_minimum_load_of_an_empty_tank_is_unsafe_at_a_full_one():
    briefing = read_experiment("station", [ON]).briefing(None)
    empty_kw, full_kw = briefing["pressure"]["min_kw"]
    assert briefing["limits"]["min_kw"] == full_kw > empty_kw
    full = "initial.tank_kwh=999000"
    assert after(1800, empty_kw, ON, *QUIET, "initial.tank_kwh=0")[1] == set()
    assert after(1800, empty_kw, ON, *QUIET, full)[1] == {"gas_purity"}
    assert after(1800, full_kw, ON, *QUIET, full)[1] == set()


@pytest.mark.parametrize(("content_kwh", "failed"), [(20, {"demand_met"}), (52, {"demand_met"}), (53, set())])
def test_the_dispenser_gives_no_more_than_its_briefed_curve(content_kwh, failed):
    settings = (ON, "inputs.demand.value=600", f"initial.tank_kwh={content_kwh}")
    curve = read_experiment("station", list(settings)).briefing(None)["dispenser"]
    row, found = after(1, 0, *settings)
    assert 600 - row["h2_unmet_kw"] == pytest.approx(min(np.interp(content_kwh, *curve.values()), 600))
    assert row["tank_kwh"] == pytest.approx(content_kwh - (600 - row["h2_unmet_kw"]) / 3600)
    assert found == failed


def test_a_sites_tanks_share_one_dispenser_and_one_pressure(bench):
    path = str(bench.write("site.toml", SITE))
    briefing = read_experiment(path, []).briefing(None)
    assert [points[-1] for points in briefing["dispenser"].values()] == [6300, 9000]
    assert briefing["devices"]["stack"]["pressure"] == read_experiment("station", [ON]).briefing(None)["pressure"]
    with pytest.raises(BadInput, match="the same full_bar"):
        read_experiment(path, ["devices.second.full_bar=80"])
