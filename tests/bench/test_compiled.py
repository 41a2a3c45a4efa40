"""Records, and the machine code of steps with its cache. Each step here is tiny, so that it compiles at once."""

import ctypes
import importlib
import sys
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated

import pytest
from pydantic import BaseModel

from bench.core.compiled import machine_code
from bench.core.compiled.steps import Number, address_of, field, fields, record_of, store


class Mode(IntEnum):
    OFF = 0
    ON = 7


class Rating(BaseModel):
    nominal_kw: float = 100.0
    name: str = "stack"
    limit_kw: float | None = None
    order: tuple[int, ...] = (1, 2)

    @property
    def max_kw(self) -> float:
        return 2 * self.nominal_kw


@dataclass
class Machine:
    rating: Rating
    mode: Mode
    is_hot: bool
    counts: Annotated[list[int], 3]
    parts: Annotated[list[Number], 2]
    power_kw: float = 1.5


@pytest.fixture
def machine():
    return record_of(Machine(Rating(), Mode.ON, True, [4, 5], [Number(0.25)]))


def test_a_record_has_the_numbers_of_its_dataclass_and_zero_where_a_list_is_short(machine):
    assert (machine.mode, machine.is_hot, machine.power_kw, list(machine.counts)) == (Mode.ON, True, 1.5, [4, 5, 0])
    assert [part.value for part in machine.parts] == [0.25, 0]


def test_a_record_has_a_models_properties_and_leaves_out_what_is_no_number(machine):
    assert (machine.rating.nominal_kw, machine.rating.max_kw) == (100, 200)
    assert not any(hasattr(machine.rating, name) for name in ("name", "limit_kw", "order"))


def test_a_part_is_replaced_where_it_lies(machine):
    view = field(machine.rating, "max_kw")
    store(machine.rating, Rating(nominal_kw=30))
    assert (view.value, machine.power_kw) == (60, 1.5)


def test_a_view_shares_its_number_with_the_record(machine):
    views = fields(machine, "power_kw", state="mode")
    views["power_kw"].value = 2.5
    field(machine, "counts", 1).value = 9
    machine.mode = Mode.OFF
    assert (machine.power_kw, list(machine.counts), views["state"].value) == (2.5, [4, 9, 0], 0)


def test_a_list_that_is_too_long_for_its_record_is_refused():
    with pytest.raises(ValueError, match="same size"):
        record_of(Machine(Rating(), Mode.ON, True, [1, 2, 3, 4], []))


STEP = """
import other_file
from other_file import GAIN, Level, Pair, offset

def step(number):
    number.value = GAIN * number.value + offset() + Level.HIGH.value + other_file.BIAS + Pair(0.0, 50000.0).second
"""
OTHER_FILE = """
from enum import IntEnum
from typing import NamedTuple

GAIN = 2.0
BIAS = 4000.0
_OFFSET = 10.0

class Level(IntEnum):
    HIGH = 300

class Pair(NamedTuple):
    first: float
    second: float

def offset():
    return +_OFFSET
"""
RESULT = 54312


def called(step):
    """What the machine code of that step makes of a 1."""
    number = record_of(Number(1.0))
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(machine_code.address_of_step(step, (type(number),)))(address_of(number))
    return number.value


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(machine_code, "user_cache_path", lambda name: tmp_path / "cache" / name)
    return tmp_path / "cache" / "h2bench"


@pytest.fixture
def run(cache, tmp_path, monkeypatch, capsys):
    """Loads a step from its source as a new process would. Gives its result, and whether it said that it compiles."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(step=STEP, other_file=OTHER_FILE):
        (tmp_path / "step_file.py").write_text(step)
        (tmp_path / "other_file.py").write_text(other_file)
        importlib.invalidate_caches()
        machine_code._announce.cache_clear()
        try:
            return called(importlib.import_module("step_file").step), "Compiling" in capsys.readouterr().err
        finally:
            del sys.modules["step_file"], sys.modules["other_file"]

    return run


def test_the_first_run_says_that_it_compiles_and_the_second_does_not(run, cache):
    assert (run(), run()) == ((RESULT, True), (RESULT, False))
    assert len(list(cache.iterdir())) == 1


def test_any_change_in_another_file_gives_new_machine_code(run):
    run()
    changes = {
        "a constant": ("2.0", "3.0", 1),
        "a called function": ("+_OFFSET", "-_OFFSET", -20),
        "a constant of that function": ("10.0", "11.0", 1),
        "a member of an enum": ("300", "301", 1),
        "a constant that is read through its module": ("4000.0", "4001.0", 1),
        "the order of a tuple's fields": ("first: float\n    second", "second: float\n    first", -50000),
    }
    gains = {name: run(other_file=OTHER_FILE.replace(old, new))[0] - RESULT for name, (old, new, _) in changes.items()}
    assert gains == {name: gain for name, (_, _, gain) in changes.items()}


@pytest.mark.usefixtures("cache")
def test_two_steps_that_differ_only_in_what_they_enclose_have_their_own_machine_code():
    def adding(amount):
        def step(number):
            number.value += amount

        return step

    assert (called(adding(1.0)), called(adding(2.0))) == (2, 3)


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda code: code[:-9], lambda code: code[:99] + bytes([code[99] ^ 1]) + code[100:]]
)
def test_a_damaged_file_in_the_cache_is_compiled_again(run, cache, damage):
    run()
    (path,) = cache.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert (run(), run()) == ((RESULT, True), (RESULT, False))


def test_without_a_folder_to_write_in_each_run_compiles(run, cache):
    cache.parent.write_text("a file where the folder should be, which stops even root")
    assert (run(), run()) == ((RESULT, True), (RESULT, True))


def test_a_step_that_can_raise_is_refused_and_not_kept(run, cache):
    with pytest.raises(TypeError, match="step can raise an exception"):
        run(STEP + "    if number.value < 0:\n        raise ValueError")
    assert not cache.exists()
