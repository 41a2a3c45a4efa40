"""The one unit that serves any point table, and what it needs of the device behind it."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from plc_emulator.modbus.point import FORMATS, Point, Table
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.registers import Tag, table_tags
from plc_emulator.modbus.table import Layout, Log, PointTable

Values = dict[str, float]
Columns = dict[str, NDArray[np.float64]]

_SUMMARIES: dict[str, Callable[[NDArray[np.float64]], NDArray[np.float64]]] = {
    "highest": lambda rows: rows.max(axis=0),
    "total": lambda rows: rows.sum(axis=0),
    "above_zero": lambda rows: (rows > 0).sum(axis=0),
}


class ServedDevice:
    """A device as its unit sees it: values by name, and no address. Most devices have only `values` and `write`."""

    def values(self) -> Values:
        """All that the device shows now, with faultless sensors. With sensors or logs, this includes `time_s`."""
        raise NotImplementedError

    def write(self, values: Values) -> None:
        """Check all values of one request, and then apply them. Raises Refused."""
        raise NotImplementedError

    def log(self, names: Sequence[str], start_s: int, end_s: int) -> Columns:
        """Each of these values in the seconds of that past span. It leaves out the first ones, if it lacks them."""
        raise NotImplementedError

    def meaning(self, values: Values) -> Values:
        """What an accepted write of these values goes on record as."""
        return values

    def admit(self, table: Table, is_write: bool) -> None:
        """Raise Unreachable or Refused if the device cannot take such a request now, whatever its address."""


class TableUnit:
    """Serves a device by its point table.

    Attributes:
        distort: Turns the readings of a second into what faulty sensors show. It is None until there is a fault.
    """

    def __init__(self, table: PointTable, device: ServedDevice, unit_id: int | None = None) -> None:
        self.table = table
        self.unit_id = table.unit_id if unit_id is None else unit_id
        self.functions = table.functions
        self.distort: Callable[[int, Values], Values] | None = None
        self._device = device
        self._sensors = frozenset(table.sensors)

    def true_readings(self) -> Values:
        """What faultless sensors would show."""
        values = self._device.values()
        return {name: values[name] for name in self.table.sensors}

    def tags(self) -> list[Tag]:
        """All that it serves, but for the logs."""
        return table_tags(self.table)

    def read_input(self, address: int, count: int) -> list[int]:
        """Serve input registers, or a part of a log."""
        for log in self.table.logs.values():
            if log.address <= address <= log.end - count:
                return self._read_log(log, address - log.address, count)
        return self._read("input", address, count)

    def read_holding(self, address: int, count: int) -> list[int]:
        """Serve holding registers."""
        return self._read("holding", address, count)

    def read_coils(self, address: int, count: int) -> list[int]:
        """Serve coils."""
        return self._read("coil", address, count)

    def read_discrete(self, address: int, count: int) -> list[int]:
        """Serve discrete inputs."""
        return self._read("discrete", address, count)

    def write(self, address: int, words: Sequence[int]) -> None:
        """Hand a write of holding registers to the device."""
        self._device.admit("holding", is_write=True)
        self._device.write(self._written("holding", address, words))

    def write_coils(self, address: int, bits: Sequence[int]) -> None:
        """Hand a write of coils to the device."""
        self._device.admit("coil", is_write=True)
        self._device.write(self._written("coil", address, bits))

    def meaning(self, address: int, words: Sequence[int]) -> Values:
        """The values of an accepted write of holding registers."""
        return self._device.meaning(self._written("holding", address, words))

    def coil_meaning(self, address: int, bits: Sequence[int]) -> Values:
        """The values of an accepted write of coils."""
        return self._device.meaning(self._written("coil", address, bits))

    def _read(self, table: Table, address: int, count: int) -> list[int]:
        self._device.admit(table, is_write=False)
        layout = self.table.read_layout(table, address, count)
        values = self._device.values()
        if self.distort and (readings := {name: values[name] for name in layout.shown if name in self._sensors}):
            values = values | self.distort(int(values["time_s"]), readings)
        return layout.encode(values)

    def _written(self, table: Table, address: int, words: Sequence[int]) -> Values:
        layout = self.table.write_layout(table, address, len(words))
        if layout.count > len(words):  # the other words of a point that is written in part stay as they are
            start = address - layout.address
            present = layout.encode(self._device.values())
            words = [*present[:start], *words, *present[start + len(words) :]]
        values = layout.decode(words)
        if not layout.is_plain:
            _require_meaning(layout, words, values)
        return {point.shows: values[point.name] for point in layout.points}

    def _read_log(self, log: Log, offset: int, count: int) -> list[int]:
        """A slot that the device's log does not reach reads as zero."""
        self._device.admit("input", is_write=False)
        first, skipped = divmod(offset, log.width)
        end = (offset + count - 1) // log.width + 1
        laps, newest = divmod(int(self._device.values()["time_s"]), log.slots)
        words = np.zeros((end - first, log.width), np.uint16)
        for lap, low, high in ((laps, first, min(end, newest)), (laps - 1, max(first, newest), end)):
            if low < high and lap >= 0:
                columns = self._logged(log, lap * log.slots + low, lap * log.slots + high)
                for point in log.columns:
                    column = _column_words(point, columns[point.shows])
                    words[high - first - len(column) : high - first, point.address : point.addresses.stop] = column
        return list(words.ravel()[skipped : skipped + count].tolist())

    def _logged(self, log: Log, start_s: int, end_s: int) -> Columns:
        """A log keeps what the sensors showed at the end of each second, and not what was true."""
        columns = self._device.log(log.names, start_s, end_s)
        if self.distort:
            sensors = [name for name in log.names if name in self._sensors]
            rows = list(zip(*(columns[name].tolist() for name in sensors), strict=True))
            seconds = enumerate(rows, start=end_s - len(rows) + 1)
            shown = [self.distort(time_s, dict(zip(sensors, row, strict=True))) for time_s, row in seconds]
            columns = columns | {name: np.array([each[name] for each in shown]) for name in sensors}
        return columns | {
            name: _SUMMARIES[how](np.array([columns[each] for each in names]))
            for name, (how, names) in log.summaries.items()
        }


def _require_meaning(layout: Layout, words: Sequence[int], values: Mapping[str, float]) -> None:
    """Raise Refused for a write that sets a spare bit, or a register of commands to a number that is none of them."""
    for place, word in enumerate(words, start=layout.address):
        if not word:
            continue
        points = [point for point in layout.points if place in point.addresses]
        if not points:
            raise Refused(ExceptionCode.ILLEGAL_ADDRESS, f"coil {place} is spare, and takes only 0")
        if any(point.command is not None for point in points) and not any(values[point.name] for point in points):
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{word} is no command")


def _column_words(point: Point, values: NDArray[np.float64]) -> NDArray[np.uint16]:
    """`Point.encode` for a column of a log, with a row of words for each value."""
    low, high = point.raw_range
    raws = np.minimum(np.maximum((values - point.offset) * point.steps, low), high)
    if not point.is_float:
        if np.isnan(raws).any():
            raise ValueError(f"{point.shows} is NaN, which its register cannot hold")
        raws = np.rint(raws)
    return raws.astype(f">{FORMATS[point.type]}").view(">u2").reshape(-1, point.words)
