"""A built-in plant is a site file: its short keys, what a user can add to it, and what a kind can ask of a site."""

import pickle
import re

import pytest

from bench.cli.arguments import read_experiment
from bench.core.device import Device
from bench.core.errors import BadInput
from bench.core.ports import Port
from bench.devices import kinds
from bench.devices.kinds import DeviceKeys, DeviceKind
from bench.inputs.sources import Wanted
from bench.plants.saving import scenario_text
from bench.scenario.settings import ShortKeys
from tests.support.needs import ROOT

SITE = ["devices.unit.count=1", "duration=10min"]
REAL = [
    "devices.unit.external.modbus=127.0.0.1:1",
    f"devices.unit.external.map={ROOT}/examples/external/their-map.toml",
]


def test_the_longest_prefix_translates_a_key_in_both_directions():
    names = ShortKeys({"initial": ["devices.a.initial"], "initial.kwh": ["devices.b.kwh", "devices.c.kwh"]})
    assert names.long("initial.kwh") == ["devices.b.kwh", "devices.c.kwh"]
    assert names.long("initial.kwh_more") == ["devices.a.initial.kwh_more"]
    assert [names.short(key) for key in ("devices.c.kwh", "devices.a.initial.c", "seed")] == [
        "initial.kwh",
        "initial.c",
        "seed",
    ]


def test_a_short_and_a_long_key_are_one_setting():
    scenario = read_experiment("station", ["initial.tank_kwh=5", "devices.tank.initial_kwh=7"]).scenario
    assert (scenario.keys_of("tank")[0].initial_kwh, scenario.shown_values()["initial.tank_kwh"]) == (7, 7)
    assert [key for key in scenario.shown_keys() if key.startswith("devices.")] == []


def test_one_short_key_can_set_two_devices():
    scenario = read_experiment("day-ahead", ["task.limit_c=77"]).scenario
    assert [scenario.keys_of(kind)[0].temperature_limit_c for kind in ("electrolyzer", "fuel_cell")] == [77, 77]


def test_the_briefing_shares_the_sites_reserve_among_the_tanks():
    settings = ["site.reserve_kwh=40", "devices.big.kind=tank", "devices.big.capacity_kwh=180"]
    devices = read_experiment("site-lab", settings).briefing(None)["devices"]
    assert [devices[name]["objective"]["reserve_kwh"] for name in ("bottles", "big")] == [10, 30]


def test_a_profile_wins_over_the_plants_file():
    assert [read_experiment(name, []).scenario.strict for name in ("station", "enapter")] == [False, True]


@pytest.mark.parametrize(
    ("scenario", "settings", "cause"),
    [
        ("station", ["initial.tank_kwh=5000"], "keep initial.tank_kwh (5000) within tank.capacity_kwh"),
        ("station", ["control_period=10min"], "keep control_period below electrolyzer.sequence.watchdog_s"),
        ("station", ["grid.import_kw=5"], "unknown key grid.import_kw"),
        ("station", ["inputs.load.value=5"], "unknown key inputs.load.value"),
        ("station", ["devices.tank.count=0"], "unknown key tank.count"),
        (
            "station",
            ["devices.b.kind=tank", "devices.b.short_names=true"],
            "Two devices have a check named tank_limits",
        ),
        (
            "site-lab",
            ["devices.rule.kind=turns"],
            "devices.rule: it needs exactly one electrolyzer, and the site has unit1, unit2",
        ),
        ("site-lab", ["devices.rule.kind=turns", "devices.rule.electrolyzer=big"], "it needs the electrolyzer big"),
        ("site-lab", REAL, "must have one electrolyzer and one tank. It has 2 and 1"),
        (
            "site-lab",
            [*SITE, *REAL, "devices.bottles.count=2"],
            "must have one electrolyzer and one tank. It has 1 and 2",
        ),
    ],
)
def test_a_refusal_names_its_cause_in_the_keys_that_the_user_sees(scenario, settings, cause):
    with pytest.raises(BadInput, match=re.escape(cause)):
        read_experiment(scenario, settings)


def test_an_extended_plant_is_saved_and_pickled_with_its_device(bench):
    scenario = read_experiment("station", ["devices.grid.kind=battery", "tank.capacity_kwh=500"]).scenario
    again = read_experiment(str(bench.write("saved.toml", scenario_text(scenario, {}))), []).scenario
    assert again == scenario == pickle.loads(pickle.dumps(scenario))


def test_an_extended_plant_runs_and_replays(bench):
    run = bench.run("duration=3min", "devices.buffer.kind=battery", "--controller=baseline")
    assert (run.status, {"power_dc_kw", "buffer.battery_soc"} <= run.signals().keys()) == (0, True)
    assert bench.start("replay", run.folder).finish().status == 0


def test_a_site_is_judged_by_turns_and_targets(bench):
    rules = ["devices.rule.kind=turns", "devices.task.kind=targets", "devices.task.use_kwh=0"]
    run = bench.run(*SITE, *rules, "strict=false", "--controller=baseline", scenario="site-lab")
    assert (run.failed, run.check("rule.one_device_at_a_time")["passed"]) == ({"task.hydrogen_made"}, True)


@pytest.fixture
def add_kind(monkeypatch):
    """Installs a kind under a name."""

    def add(name, kind):
        monkeypatch.setitem(kinds._entries(), name, kinds.EntryPoint(name, f"{kinds.__name__}:ADDED", ""))
        monkeypatch.setattr(kinds, "ADDED", kind, raising=False)

    return add


def test_a_port_on_an_unknown_bus_is_refused(add_kind):
    class Kettle(Device):
        ports = (Port.sink("steam"),)

    add_kind("kettle", DeviceKind(DeviceKeys, lambda keys, place: Kettle()))
    with pytest.raises(BadInput, match=r"devices\.tea: the site has no bus named 'steam'"):
        read_experiment("site-lab", ["devices.tea.kind=kettle"])


def test_a_kind_brings_its_own_series(add_kind):
    wanted = [Wanted("temperature", "outdoor_c", True, synthesise=None)]
    add_kind("shed", DeviceKind(DeviceKeys, lambda *_: Device(), inputs=["temperature"], wanted=lambda *_: wanted))
    experiment = read_experiment("station", ["devices.shed.kind=shed", "inputs.temperature.value=-3"])
    assert experiment.inputs.series["outdoor_c"].seconds(0, 1) == [-3]


def test_the_fit_of_a_sites_fuel_cell_goes_back_into_its_table(bench):
    log = bench.run("duration=40min", "fuel_cell.polarisation.open_circuit_v=150", scenario="hybrid-steps").folder
    done = bench.call("fit", "fuel-cell", log / "recording.sqlite", "--scenario=site-lab", "--out=cell.toml")
    assert "--set devices.cell.parameters=cell.toml" in done.stdout, done.stderr
    scenario = read_experiment("site-lab", [f"devices.cell.parameters={bench.folder / 'cell.toml'}"]).scenario
    assert scenario.keys_of("fuel_cell")[0].module.polarisation.open_circuit_v == pytest.approx(150, abs=1)


def test_the_suite_device_tests_the_one_electrolyzer_of_a_site(bench):
    site = bench.write("one.toml", 'extends = "site-5mw"\ndevices.big = { stacks = 4, nominal_kw = 300 }\n')
    done = bench.call("test", "device", "--scenario", site, "-k", "stops_on_command")
    assert (done.returncode, "1 passed" in done.stdout) == (0, True), done.stdout
    assert "passed" not in bench.call("test", "device", "--scenario=site-lab").stdout
