"""Scenarios that are too deep, too long or too large are refused at once, and sensible ones are not."""

import pytest

from bench.core.keys import flatten, leaves
from bench.plants.loading import load_scenario
from bench.scenario.bounds import ANY_SIZE, LEAST_POSITIVE, bound_of, require_within_bounds
from bench.scenario.schema import Scenario
from bench.scenario.settings import typed_setting
from tests.support.trial_run import refusal_of

PLANTS = ("hybrid", "building", "day-ahead", "offshore", "microgrid", "desalination", "house", "site-lab")
DEEP = ".".join(["a"] * 1200)


def numbers_without_a_limit(name):
    """The keys of numbers that state no upper limit of their own, each with its value."""
    scenario = load_scenario(name)[1]
    fields = leaves(type(scenario))
    return {
        key: value
        for key, value in flatten(scenario.model_dump(mode="json"))
        if key in fields
        and type(value[0] if isinstance(value, list) and value else value) in (int, float)
        and not key.startswith(("inputs.", "seed"))
        and not any(hasattr(each, "le") or hasattr(each, "lt") for each in fields[key].metadata)
    }


@pytest.mark.parametrize(
    "text",
    [
        f"{DEEP} = 1",
        f"[{DEEP}]",
        f"controller.options = {{ {DEEP} = 1 }}",
        "'a'." * 200_000 + "a = 1",
        f"waive = {'[' * 100}{']' * 100}",
    ],
    ids=["key", "table", "inline", "huge", "list"],
)
def test_a_deeply_nested_file_is_refused(bench, text):
    assert "nested more than 32 deep" in refusal_of(bench.write("s.toml", f'extends = "station"\n{text}'))


def test_a_number_beyond_any_float_is_refused_in_any_file(bench):
    path = bench.write("map.toml", f"modes.power = {10**400}")
    assert "more than 100 digits" in refusal_of("hybrid", f"can.map={path}")


def test_a_long_chain_of_files_is_refused(bench):
    for number in range(40):
        bench.write(f"{number}.toml", f'extends = "{number + 1}.toml"')
    assert "extend each other" in refusal_of(bench.folder / "0.toml")


@pytest.mark.parametrize(
    ("assignments", "said"),
    [
        ([f"controller.options.{DEEP}=1"], "nested more than 32 deep"),
        ([f"checks.a.always={'-' * 480}tank_kwh"], "fewer than 100 operations"),
        (['parameters="\\u0000"'], "a file's name cannot hold"),
        (["duration=366d", "control_period=1s"], "control_period cannot be 1s: that makes 31,622,400 control periods"),
        (["electrolyzer.ac.slope=1e9"], "electrolyzer.ac.slope cannot be 1e9: its size must be at most 10."),
        (["fuel_cell.polarisation.a=-1e300"], "its size must be at most 1,000."),
        ([f"fuel_cell.cells={10**400}"], "its size must be at most 100,000."),
        (["electrolyzer.stack.nominal_a=1e-320"], "it must be at least 1e-12."),
        (
            ['faults.a={kind="wrong_parameter", parameter="electrolyzer.ac.slope", factor=1e8}'],
            "would be 1.0675e+08, but its size must be at most 10.",
        ),
    ],
)
def test_what_cannot_be_computed_is_refused_with_its_key(assignments, said):
    assert said in refusal_of("hybrid", *assignments)


@pytest.mark.parametrize(
    "assignments",
    [
        ["duration=366d", "control_period=10s"],
        ["duration=30d", "control_period=1s"],
        ["electrolyzer.stacks=1", "electrolyzer.nominal_kw=100000", "tank.capacity_kwh=1e8", "initial.tank_kwh=9e7"],
        ["electrolyzer.overload.limit_ah=1e9", "electrolyzer.sequence.trip_c=1e9", "site.temperature_limit_c=1e9"],
        ["electrolyzer.sequence.watchdog_s=999999999", "electrolyzer.distribution.ramp_kw_per_s=1e9"],
        ["electrolyzer.current.a_per_c=1e-30", f"seed={2**63}"],
    ],
)
def test_what_a_user_could_mean_is_accepted_and_opens_again_from_its_recording(assignments):
    scenario = load_scenario("hybrid", [typed_setting(each) for each in assignments])[1]
    stored = dict(flatten(scenario.shown_values()))
    for key, value in stored.items():
        require_within_bounds(type(scenario), scenario.short_keys.long(key)[0], value)
    assert all(key in stored for key in (each.partition("=")[0] for each in assignments))


def test_a_plug_ins_keys_are_left_to_it():
    class Furnace(Scenario):
        plasma_c: float = 0

    require_within_bounds(Furnace, "plasma_c", 20_000)
    with pytest.raises(ValueError, match="at most"):
        require_within_bounds(Furnace, "plan.gap_eur", 2 * ANY_SIZE)


def test_another_profile_file_keeps_the_scenarios_controller(bench):
    other = typed_setting(f"controller.file={bench.write('other.csv', '')}")
    assert load_scenario("hybrid-steps", [other])[1].controller.name == "profile"


@pytest.mark.parametrize("name", PLANTS)
def test_every_number_has_a_bound_at_least_five_times_its_usual_value(name):
    sizes = {
        key: max(map(abs, value if isinstance(value, list) else [value]))
        for key, value in numbers_without_a_limit(name).items()
    }
    assert [key for key, size in sizes.items() if not 5 * size < (bound_of(key) or 0)] == []


@pytest.mark.long
@pytest.mark.parametrize("name", PLANTS)
def test_each_number_at_its_bounds_is_refused_or_can_be_computed_with(name):
    crashes = []
    for key, usual in numbers_without_a_limit(name).items():
        kind = type(usual[0] if isinstance(usual, list) else usual)
        physics = [f"{key.partition('.detailed.')[0]}.physics=detailed"] * (".detailed." in key)
        physics += [f"{key.partition('.polarisation.')[0]}.physics=polarisation"] * ("r.polarisation." in key)
        for extreme in (bound_of(key), -bound_of(key), LEAST_POSITIVE):
            value = [kind(extreme)] * len(usual) if isinstance(usual, list) else kind(extreme)
            try:
                refusal_of(name, *physics, f"{key}={value}", seconds=35)
            except (ArithmeticError, ValueError, LookupError, TypeError, AssertionError) as error:
                crashes.append(f"{key}={value}: {error!r}")
    assert crashes == []
