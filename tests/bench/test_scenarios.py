import pytest

from bench.cli.arguments import read_experiment
from bench.core.durations import format_duration, parse_duration_s
from bench.core.errors import BadInput
from bench.scenario.settings import builtin_scenarios


@pytest.mark.parametrize(("text", "seconds"), [("90s", 90), ("1.5h", 5400), ("1h30m", 5400), ("2 d", 172800)])
def test_durations(text, seconds):
    assert parse_duration_s(text) == parse_duration_s(format_duration(seconds)) == seconds


@pytest.mark.parametrize("name", builtin_scenarios())
def test_each_built_in_scenario_loads(name):
    assert read_experiment(name, []).scenario.description


def test_later_layers_win_and_paths_start_at_their_own_file(bench):
    bench.write("site/price.csv", "time_s,value\n0,7\n7200,9\n")
    bench.write(
        "site/base.toml", 'extends = "station"\nseed = 4\ninputs.price.file = "price.csv"\ninitial.tank_kwh = 9'
    )
    child = bench.write("mine.toml", 'extends = "site/base.toml"\n[initial]\ntemperature_c = 44\ntank_kwh = 11')
    experiment = read_experiment(str(child), ["initial.tank_kwh=12", "start=2024-05-12T10:00+02:00", "description=12"])
    scenario = experiment.scenario
    assert (scenario.seed, scenario.value("initial.temperature_c"), scenario.value("initial.tank_kwh")) == (4, 44, 12)
    assert (scenario.description, experiment.inputs.start.isoformat()) == ("12", "2024-05-12T10:00:00+02:00")
    assert experiment.inputs.series["price_eur_per_mwh"].mean(14400) == 8
    constant = read_experiment(str(child), ["inputs.price.value=3"])
    assert constant.inputs.series["price_eur_per_mwh"].mean(14400) == 3


def test_a_scenario_may_be_in_any_unicode_encoding_but_no_code_page(tmp_path):
    path, text = tmp_path / "site.toml", 'extends = "station"\r\ndescription = "Zürich"'
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_bytes(text.encode(encoding))
        assert read_experiment(str(path), []).scenario.description == "Zürich"
    path.write_bytes(text.encode("cp1252"))
    with pytest.raises(BadInput, match="line 2: a character is not UTF-8"):
        read_experiment(str(path), [])


@pytest.mark.long
def test_plant_parameters_reach_the_emulator_and_the_controller(bench):
    cheap_at_first = 'inputs.price.steps=[["0s", -50], ["10min", 100]]'
    run = bench.run("duration=30min", "electrolyzer.overload.limit_ah=10", cheap_at_first)
    assert run.status == 0
    assert 8 < run.kpis["overload_max_ah"] < 10
    assert run.check("no_overload_cutoff")["worst_margin"] < 2


@pytest.mark.parametrize(
    ("assignment", "cure"),
    [
        ("duraton=4h", "Did you mean duration?"),
        ("initial.tank=5", "Did you mean initial.tank_kwh?"),
        ("tank_kwh=5", "tank_kwh?"),
        ("initial=5", "is a table"),
        ("seed.x=5", "unknown key"),
        ("duration", "KEY=VALUE"),
        ("duration=4", "with a unit"),
        ("duration=-1h", "positive"),
        ("duration=0s", "at least 1s"),
        ("duration=9999d", "at most"),
        ("start=2024-05-12T10:00", "UTC offset"),
        ("initial.tank_kwh=lots", "number"),
        ("initial.tank_kwh=true", "number"),
        ("initial.tank_kwh=nan", "finite"),
        ("initial.tank_kwh=-1", "greater than or equal to 0"),
        ("initial.tank_kwh=5000", "4200"),
        ("tank.capacity_kwh=50", "initial.tank_kwh"),
        ("initial.overload_ah=76", "limit_ah"),
        ("control_period=5min", "watchdog_s"),
        ("electrolyzer.cooling.off_c=50", "below on_c"),
        ("electrolyzer.distribution.join_order=[1,1,2,3]", "once"),
        ("controller.name=pid", "Choose from mpc"),
        ("controller.name=profile", "controller.file"),
        ("controller.cmd=./x", "--controller-cmd"),
        ("inputs.timezone=Mars", "IANA"),
        ("inputs.file=missing.csv", "no file"),
        ("inputs.file=~nobody-here/day.csv", "no file"),
        ("inputs.file=" + "x" * 300, "no file"),
        ("electrolyzer.ac.auxiliary_kw=1e308", "at most 100,000,000"),
        ("electrolyzer.hydrogen.kwh_per_nm3=1e-320", "0.1"),
        ("inputs.price.scale=2", "inputs.price.file"),
        ("plant=moon", "Choose from building, day-ahead, desalination, house, hybrid, microgrid, offshore"),
    ],
)
def test_a_bad_set_names_itself_and_the_cure(assignment, cure):
    with pytest.raises(BadInput) as raised:
        read_experiment("station", [assignment])
    assert str(raised.value).startswith(f"--set {assignment}: ")
    assert cure in str(raised.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('extends = "station"\n\n[initial]\ntank_kw = 5', "line 4: unknown key initial.tank_kw. Did you mean"),
        ('extends = "station"\n[initial]\ntank_kwh = "5"', 'line 3: initial.tank_kwh cannot be "5"'),
        ('extends = "station"\nduration = 4h', "line 2"),
        ('extends = "statoin"', "Did you mean station?"),
        ('extends = "bad.toml"', "leads back"),
        ("extends = 3", "line 1: extends must name"),
        ('[initial]\nextends = "station"', "names no plant"),
        ("", "names no plant"),
        ('plant = "station"', "duration is missing"),
        ('extends = "station"\n[initial]\ninputs.price.value = 5', "Move inputs.price.value above the first [table]"),
        ('extends = "station"\n[intial]', "line 2: unknown key intial"),
    ],
)
def test_a_bad_file_names_itself_and_the_line(bench, text, said):
    path = bench.write("bad.toml", text)
    with pytest.raises(BadInput) as raised:
        read_experiment(str(path), [])
    assert str(raised.value).startswith(str(path))
    assert said in str(raised.value)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("nowhere.toml",), "neither a built-in scenario nor a file"),
        (("station", "duraton=1h"), "Did you mean duration?"),
        (("station", "--speed=0"), "--speed 0"),
        (("station", "--speed=nan"), "--speed nan"),
        (("station", "--seed=-1"), "--seed -1"),
        (("station", "--controller-cmd=./missing --fast"), "./missing was not found"),
        (("station", "--controller-cmd=./notes.txt"), "not executable"),
        (("station", "--controller-cmd='open"), "quotes"),
        (("station", "--controller=lp", "--controller-cmd=true"), "one of them"),
        (("station", "inputs.file=notes.txt"), "notes.txt: no rows"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_no_folder(bench, words, said):
    bench.write("notes.txt", "hello")
    done = bench.call("run", *words)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert said in done.stderr
    assert not (bench.folder / "runs").exists()
