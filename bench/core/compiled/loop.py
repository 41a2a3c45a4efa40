"""The compiled loop, which steps a whole plant and fills its table of signals. It knows devices only by address."""

import ctypes
from dataclasses import dataclass

MOST_RECORDS = 4  # that one step takes
WORD = 8  # bytes, of an address and of each number


@dataclass
class Table:
    """Where an array of 64-bit integers lies, and how many rows it has."""

    address: int = 0
    rows: int = 0


@dataclass
class Loop:
    """What the loop does, and how far it has come.

    A row of `tick_calls` and `second_calls` is the address of a step, and then those of its records.
    A row of `inputs`, `floats` and `integers` is the address of a number in a record, and that of its column.
    """

    tick_calls: Table
    second_calls: Table
    inputs: Table
    floats: Table
    integers: Table
    ticks_per_s: int
    ticks_left: int = 0
    tick: int = 0  # within the present second
    place: int = 0  # of the present second, in each column


def run(loop: Loop) -> None:
    """Take the `ticks_left`. A second begins with its inputs, and its last tick ends with its steps and signals."""
    for _ in range(loop.ticks_left):
        if loop.tick == 0:
            feed_inputs(loop)
        _call_each(loop.tick_calls)
        loop.tick += 1
        if loop.tick == loop.ticks_per_s:
            _call_each(loop.second_calls)
            sample_signals(loop)
            loop.tick = 0
            loop.place += 1


def feed_inputs(loop: Loop) -> None:
    """Copy the present second of each input's column into its record."""
    for row in range(loop.inputs.rows):
        number, column = _pair(loop.inputs, row)
        store_float(number, load_float(column + WORD * loop.place))


def sample_signals(loop: Loop) -> None:
    """Copy each signal from its record into the present second of its column."""
    for row in range(loop.floats.rows):
        number, column = _pair(loop.floats, row)
        store_float(column + WORD * loop.place, load_float(number))
    for row in range(loop.integers.rows):
        number, column = _pair(loop.integers, row)
        store_float(column + WORD * loop.place, float(load_integer(number)))


def _pair(table: Table, row: int) -> tuple[int, int]:
    at = table.address + 2 * WORD * row
    return load_integer(at), load_integer(at + WORD)


def _call_each(calls: Table) -> None:
    for row in range(calls.rows):
        at = calls.address + (1 + MOST_RECORDS) * WORD * row
        first = load_integer(at + WORD)
        second = load_integer(at + 2 * WORD)
        call_address(load_integer(at), (first, second, load_integer(at + 3 * WORD), load_integer(at + 4 * WORD)))


# The compiler has one instruction for each of these four.


def call_address(address: int, records: tuple[int, ...]) -> None:
    """Call the machine code at that address, with the addresses of its records."""
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(records))(address)(*records)


def load_float(address: int) -> float:
    """The float at that address."""
    return ctypes.c_double.from_address(address).value


def load_integer(address: int) -> int:
    """The integer at that address."""
    return ctypes.c_int64.from_address(address).value


def store_float(address: int, value: float) -> None:
    """Write a float to that address."""
    ctypes.c_double.from_address(address).value = value
