import json

import pytest

from plc_emulator.client import BuildingClient, ClockClient, Connection, PlcRefused

CONTROLLERS = ("mpc", "radiators", "baseline")


def run_all(bench, *words, scenario="building"):
    runs = [bench.run(f"--controller={name}", *words, scenario=scenario) for name in CONTROLLERS]
    assert [(run.status, run.kpis["discomfort_k_h"]) for run in runs] == [(0, 0)] * 3
    objectives = [run.kpis["objective_eur"] for run in runs]
    assert objectives == sorted(objectives)
    return runs


def test_the_controllers_hold_comfort_in_order_of_cost_and_replay(bench):
    run = run_all(bench, "duration=3h", 'inputs.price.steps=[["0s",5],["2h",400]]')[0]
    signals, kpis = run.signals(), run.kpis
    assert (kpis["fc_starts"], max(signals["fc_cooling_cmd_kw"]) > 0.5) == (1, True)
    assert 65 < max(signals["fc_temperature_c"]) < 75
    assert (kpis["h2_made_kwh"] - kpis["h2_used_kwh"]) == pytest.approx(
        (signals["tank_bar"][-1] - 2.2) * 6.892, abs=0.01
    )
    assert kpis["price_correlation"] < -0.3
    assert bench.start("replay", run.folder).finish().status == 0


@pytest.mark.long
@pytest.mark.parametrize(("scenario", "seed"), [("building", 0), ("building", 1), ("building-sine-14h", 0)])
def test_fifty_hours(bench, scenario, seed):
    run_all(bench, f"seed={seed}", scenario=scenario)


def test_each_limit_fails_its_check(bench):
    reckless = bench.controller("""
        from can_bus.client import *
        house, can, now = BuildingClient(connection), CanClient(), clock.read()
        while not now.finished:
            house.set_heating(10, 120 * (now.time_s < 1200))
            can.request(Request.RUN)
            can.set_load(80 * (now.time_s > 1200))
            now = clock.wait_until(now.time_s + 200)
    """)
    run = bench.run(reckless, "duration=40min", "initial.tank_bar=5.9", "initial.room_c=21", scenario="building")
    assert (run.status, run.failed) == (1, {"comfort", "tank_limits", "fc_temperature_limit"})
    assert run.kpis["discomfort_k_h"] > 0


def test_the_wire_refuses_too_much_and_the_watchdog_ends_the_rest(bench):
    run = bench.serve("--speed=lockstep", "duration=15min", scenario="building")
    with Connection(run.modbus) as connection:
        house, clock = BuildingClient(connection), ClockClient(connection)
        house.set_heating(2.5, 100)
        with pytest.raises(PlcRefused):
            house.set_heating(1, 120.01)
        clock.wait_until(600)
        now = house.read()
        assert (now.radiators_kw, now.electrolyzer_a, now.electrolyzer_v, now.watchdog_alarm) == (2.5, 100, 37.4, False)
        clock.wait_until(601)
        assert (house.read().radiators_kw, house.read().electrolyzer_a, house.read().watchdog_alarm) == (0, 0, True)
        clock.wait_until(900)
    assert run.finish().failed == {"no_plc_alarm", "deadline_met", "commands_accepted"}


@pytest.mark.long
def test_a_log_of_the_building_is_replayed(bench):
    def log(k_per_s):
        rows = (f"{t},6,4,{20 + k_per_s * t:.2f}\n" for t in range(0, 3600, 60))
        return bench.write("log.csv", "time_s,radiators_cmd_kw,outdoor_c,room_c\n" + "".join(rows))

    words = ("--scenario=building", "--tolerance=room_c=0.05")
    rise_k_per_s = (6000 - 16.4 / 4.87e-3) / 1.23e7
    assert [bench.start("replay", log(rise), *words).finish().status for rise in (rise_k_per_s, 0.0001)] == [0, 1]


def test_the_plan_keeps_comfort_and_gains_from_hydrogen(bench):
    def plan(name):
        return json.loads(bench.call("plan", "building", "duration=10h", "--json", f"--controller={name}").stdout)

    with_hydrogen, without = plan("mpc"), plan("radiators")
    assert with_hydrogen["bound_eur"] <= with_hydrogen["objective_eur"] < without["objective_eur"]
    assert 18.5 - 1e-6 <= min(with_hydrogen["room_c"]) < max(with_hydrogen["room_c"]) <= 21.5 + 1e-6


@pytest.mark.long
@pytest.mark.parametrize("scenario", ["building", "day-ahead"])
def test_the_default_controller_passes_its_suite_and_a_search(bench, scenario):
    for words in ([], ["--search=14"]):
        done = bench.call("test", f"--scenario={scenario}", *words)
        assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("controller", ["baseline", pytest.param("mpc", marks=pytest.mark.long)])
def test_a_room_with_the_stations_electrolyzer_and_wind_passes_under_a_sites_controllers(bench, controller):
    devices = 'pem.kind = "electrolyzer"\nstore.kind = "tank"\nhall = { kind = "room", initial_c = 19 }\n'
    devices += 'wind.kind = "platform"\n'
    site = bench.write("site.toml", f'plant = "site"\nduration = "30min"\n[devices]\n{devices}')
    run = bench.run(f"--controller={controller}", scenario=site)
    assert (run.status, run.kpis["hall.discomfort_k_h"], run.kpis["hall.stored_gain_kwh"] > 0) == (0, 0, True)
