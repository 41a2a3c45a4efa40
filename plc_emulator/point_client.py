"""The one client that reads and writes any point table. The typed clients are layers on it."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Protocol, TypeVar

from plc_emulator.modbus import functions
from plc_emulator.modbus.point import Point, Table
from plc_emulator.modbus.table import Layout, PointTable, merge, runs_of

T = TypeVar("T")

_MOST_WORDS = 120  # in one read of points
_WIDEST_GAP = 16  # that a read bridges, if the device lets it


class RegisterConnection(Protocol):
    """What a client needs of a connection, whatever its protocol."""

    endpoint: str

    def close(self) -> None:
        """Close the connection."""

    def read_words(self, unit_id: int, table: Table, address: int, count: int) -> list[int]:
        """Read registers or bits."""

    def write_words(self, unit_id: int, address: int, words: list[int], what: str, function: int = 16) -> None:
        """Write registers or coils."""


def record(kind: type[T], values: Mapping[str, float], **given: Any) -> T:
    """A dataclass of a typed client. Each field that is not `given` is the value of its name, as the field's type."""
    fields = kind.__annotations__.items()
    return kind(**{name: convert(values[name]) for name, convert in fields if name not in given}, **given)


class PointClient:
    """Reads and writes the points of one unit by their names. Each method raises PlcError if a request fails."""

    def __init__(self, connection: RegisterConnection, table: PointTable, unit_id: int | None = None) -> None:
        self.table = table
        self._connection = connection
        self._unit_id = table.unit_id if unit_id is None else unit_id
        self._layouts = cache(self._find_layouts)
        self._block = cache(table.block)

    def read(self, names: Iterable[str]) -> dict[str, float]:
        """The values of these points, in few requests, none of which splits a point."""
        values: dict[str, float] = {}
        for layout in self._layouts(tuple(names)):
            words = self._connection.read_words(self._unit_id, layout.points[0].table, layout.address, layout.count)
            merge(values, layout.decode(words))
        return values

    def read_block(self, name: str) -> dict[str, float]:
        """That point and all that adjoin it, by the names of the values that they show."""
        points = self._block(name)
        values = self.read([point.name for point in points])
        return {point.shows: values[point.name] for point in points}

    def read_log(self, name: str, start_s: int, end_s: int, columns: int | None = None) -> list[tuple[float, ...]]:
        """The slots of these seconds in that log, whatever they hold now. Only the first `columns` are decoded."""
        log = self.table.logs[name]
        layout = Layout(log.columns[:columns], 0, log.width)
        rows: list[tuple[float, ...]] = []
        while (time_s := start_s + len(rows)) < end_s:
            slot = time_s % log.slots
            seconds = min(end_s - time_s, log.slots - slot, functions.MAX_READ_WORDS // log.width)
            address = log.address + slot * log.width
            words = self._connection.read_words(self._unit_id, "input", address, seconds * log.width)
            rows += layout.decode_rows(words)
        return rows

    def write(self, values: Mapping[str, float]) -> None:
        """Write adjoining points, given in address order, in one request. Raises ValueError if a value does not fit."""
        points = [self.table[name] for name in values]
        words: list[int] = []
        for point, value in zip(points, values.values(), strict=True):
            if not point.fits(value):
                raise ValueError(f"{value} does not fit register {point.shows}")
            if (point.table, point.address) != (points[0].table, points[0].address + len(words)):
                raise ValueError(f"register {point.name} does not follow the one before it")
            words += point.encode(value)
        what = ", ".join(f"{point.shows} = {values[point.name]:g}" for point in points)
        self.write_words(points[0], words, f"write {what}")

    def write_words(self, first: Point, words: list[int], what: str) -> None:
        """Write raw words from that point on, with a function that the unit takes."""
        for_one = (5, 15) if first.table == "coil" else (16, 6)
        usable = for_one if len(words) == 1 else [max(for_one)]
        function = next((each for each in usable if each in self.table.write_functions), None)
        if function is None:
            raise ValueError(f"the unit has no function that writes {len(words)} at {first.name}")
        self._connection.write_words(self._unit_id, first.address, words, what, function)

    def _find_layouts(self, names: tuple[str, ...]) -> list[Layout]:
        widest_gap = _WIDEST_GAP if self.table.gaps == "zero" else 0
        runs = runs_of((self.table[name] for name in names), widest_gap, _MOST_WORDS)
        return [Layout(run, run[0].address, max(each.addresses.stop for each in run) - run[0].address) for run in runs]
