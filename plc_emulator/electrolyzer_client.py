"""A typed client for an electrolyzer. Import it from `plc_emulator.client`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from plc_emulator import tables
from plc_emulator.connection import Connection
from plc_emulator.logic.states import Command, State
from plc_emulator.point_client import PointClient, record


@dataclass(frozen=True)
class Measurement:
    """One reading of an electrolyzer's sensors. Each tuple has a value for each stack, with stack 1 first.

    Attributes:
        time_s: Plant time, in s.
        state: The PLC's operating state.
        power_dc_kw: DC power of all stacks, in kW.
        power_ac_kw: AC power, including the auxiliaries, in kW.
        h2_flow_nm3_per_h: Hydrogen production, in Nm³/h.
        tank_kwh: Content of the tank, in kWh of lower heating value (LHV).
        tank_bar: Pressure of the tank, in bar.
        dispenser_kw: Hydrogen that the dispenser delivers, in kW (LHV).
        watchdog_alarm: Whether the watchdog has zeroed the setpoint. The next setpoint write clears it.
        tank_full: Whether a full tank blocks production.
        cooling_on: Whether the cooling pump runs.
        valve_percent: Opening of the three-way cooling valve, in %.
        currents_a: Stack currents, in A.
        temperatures_c: Stack temperatures, in °C.
        voltages_v: Stack voltages, in V.
        cutoffs: Whether the overload cutoff holds each stack to its nominal current.
        h2_in_o2_percent: Hydrogen in the oxygen of the stack that has the most, in vol %.
    """

    time_s: int
    state: State
    power_dc_kw: float
    power_ac_kw: float
    h2_flow_nm3_per_h: float
    tank_kwh: float
    tank_bar: float
    dispenser_kw: float
    watchdog_alarm: bool
    tank_full: bool
    cooling_on: bool
    valve_percent: float
    currents_a: tuple[float, ...]
    temperatures_c: tuple[float, ...]
    voltages_v: tuple[float, ...]
    cutoffs: tuple[bool, ...]
    h2_in_o2_percent: float = 0.0


def measurement_of(values: Mapping[str, float], stacks: int) -> Measurement:
    """From the values by their names in the point table."""
    return record(
        Measurement,
        values,
        currents_a=_of_stacks(values, "current_a", stacks),
        temperatures_c=_of_stacks(values, "temperature_c", stacks),
        voltages_v=_of_stacks(values, "voltage_v", stacks),
        cutoffs=tuple(map(bool, _of_stacks(values, "cutoff", stacks))),
    )


def _of_stacks(values: Mapping[str, float], quantity: str, stacks: int) -> tuple[float, ...]:
    return tuple(values[name] for name in tables.stack_names(quantity, stacks))


class LoggedSecond(NamedTuple):
    """One second of the wide log, which summarises the currents of any number of stacks.

    Attributes:
        power_dc_kw: DC power of all stacks, in kW.
        highest_current_a: The highest stack current, in A.
        total_current_a: The sum of the stack currents, in A.
        stacks_on: The number of stacks that draw current.
    """

    power_dc_kw: float
    highest_current_a: float
    total_current_a: float
    stacks_on: float


class ElectrolyzerClient:
    """Reads and commands one electrolyzer. `electrolyzer_client` makes the one that fits a briefing.

    Args:
        connection: The connection to the plant.
        unit_id: The electrolyzer's Modbus unit id.
        wide: Use the wide registers, which hold any size. The others hold four stacks and up to 655 kW.
    """

    def __init__(self, connection: Connection, unit_id: int = 1, wide: bool = False) -> None:
        self._connection = connection
        self._unit_id = unit_id
        self._points = PointClient(connection, tables.electrolyzer(counters=True), unit_id)
        self._wide = wide
        self._suffix = "_wide" if wide else ""  # of the points that it uses
        self._stacks = None if wide else tables.NARROW_STACKS
        self._seen_s = 0  # the plant's time at the last reading

    def read(self) -> Measurement:
        """Read all sensors. For up to 14 stacks, the values come from one request and so from one moment.

        Raises:
            PlcError: A request failed.
        """
        stacks = self._count_stacks()
        measurement = measurement_of(self._points.read_block(f"time_s{self._suffix}"), stacks)
        self._seen_s = measurement.time_s
        return measurement

    def read_current_log(self, start_s: int, end_s: int) -> list[tuple[float, ...]]:
        """Read the currents of stacks 1 to 4 from the PLC's log, which keeps the last `LOG_S` seconds.

        Args:
            start_s: The plant time at which the first second begins, in s.
            end_s: The plant time at which the last second ends, in s.

        Returns:
            For each second, the four currents in whole amperes.

        Raises:
            LookupError: A second is in the future, or is no longer in the log.
            PlcError: A request failed.
        """
        return self._read_log("currents", start_s, end_s)

    def read_power_log(self, start_s: int, end_s: int) -> list[float]:
        """Read the DC power from the PLC's log, which keeps the last `LOG_S` seconds.

        Args:
            start_s: The plant time at which the first second begins, in s.
            end_s: The plant time at which the last second ends, in s.

        Returns:
            The DC power in each second, in kW.

        Raises:
            LookupError: A second is in the future, or is no longer in the log.
            PlcError: A request failed.
        """
        return [row[0] for row in self._read_log("wide" if self._wide else "flows", start_s, end_s, columns=1)]

    def read_wide_log(self, start_s: int, end_s: int) -> list[LoggedSecond]:
        """Read the power and a summary of the currents from the PLC's log, for an electrolyzer of any size.

        Args:
            start_s: The plant time at which the first second begins, in s.
            end_s: The plant time at which the last second ends, in s.

        Returns:
            One entry for each second.

        Raises:
            LookupError: A second is in the future, or is no longer in the log.
            PlcError: A request failed.
        """
        return [LoggedSecond(*row) for row in self._read_log("wide", start_s, end_s)]

    def read_overload_ah(self) -> tuple[float, ...]:
        """Read the overload counter of each stack, in Ah.

        Raises:
            PlcRefused: The scenario does not set `electrolyzer.overload.publish`. The real PLC hides them too.
            PlcUnreachable: The PLC did not answer.
        """
        self._count_stacks()
        return tuple(self._points.read_block(f"stack1_overload_ah{self._suffix}").values())

    def read_settings(self) -> dict[str, float]:
        """Read the holding registers back.

        Returns:
            Each value by its register's name, which ends in its unit: `power_setpoint_kw`, `cooling_on_c`,
                `cooling_off_c` and `cooling_setpoint_c`. The entry `command` is always 0.

        Raises:
            PlcError: A request failed.
        """
        values = self._points.read_block("command")
        if self._wide:
            values |= self._points.read_block("power_setpoint_kw_wide")
        return values

    def set_power(self, power_kw: float) -> None:
        """Write the DC power setpoint, which feeds the watchdog.

        Args:
            power_kw: The DC power of all stacks together, in kW.

        Raises:
            ValueError: The value does not fit the register. Nothing was sent.
            PlcRefused: The value is outside the range from 0 to the briefing's `max_kw`.
            PlcUnreachable: The PLC did not answer.
        """
        self._points.write({f"power_setpoint_kw{self._suffix}": power_kw})

    def set_current(self, current_a: float) -> None:
        """Write a current setpoint in place of a power setpoint, which feeds the watchdog too.

        Args:
            current_a: The current of every stack, in A.

        Raises:
            ValueError: The value does not fit the register. Nothing was sent.
            PlcRefused: The value is outside the range from 0 to a stack's highest current.
            PlcUnreachable: The PLC did not answer.
        """
        self._points.write({"current_setpoint_a": current_a})

    def set_cooling(self, on_c: float, off_c: float, setpoint_c: float) -> None:
        """Write the cooling pump's two thresholds and the valve's setpoint.

        Args:
            on_c: The pump starts when the hottest stack is above this temperature, in °C.
            off_c: The pump stops when the hottest stack is below this temperature, in °C.
            setpoint_c: The temperature at which the valve holds the hottest stack, in °C.

        Raises:
            ValueError: A value does not fit its register. Nothing was sent.
            PlcRefused: `off_c` is not below `on_c`, or a value is above 100 °C.
            PlcUnreachable: The PLC did not answer.
        """
        self._points.write({"cooling_on_c": on_c, "cooling_off_c": off_c, "cooling_setpoint_c": setpoint_c})

    def send(self, command: Command) -> None:
        """Start, stop or reset the electrolyzer. This does not feed the watchdog.

        Args:
            command: The command. If it does not apply to the present state it has no effect, so it is safe to repeat.

        Raises:
            PlcError: The request failed.
        """
        self._points.write({"command": command})

    def _count_stacks(self) -> int:
        """The first call asks the device, and takes the table for that many."""
        if self._stacks is None:
            self._stacks = int(self._points.read(["stacks_wide"])["stacks_wide"])
            table = tables.electrolyzer(self._stacks, counters=True)
            self._points = PointClient(self._connection, table, self._unit_id)
        return self._stacks

    def _read_log(self, name: str, start_s: int, end_s: int, columns: int | None = None) -> list[tuple[float, ...]]:
        """Read a log, and make sure that its slots hold those seconds."""
        if not 0 <= start_s <= end_s or (end_s > self._seen_s and end_s > self._read_time_s()):
            raise LookupError(f"the log cannot hold the seconds from {start_s} to {end_s} yet")
        rows = self._points.read_log(name, start_s, end_s, columns)
        if start_s < self._read_time_s() - tables.LOG_S:
            raise LookupError(f"the log no longer holds second {start_s}")
        return rows

    def _read_time_s(self) -> int:
        return int(self._points.read(["time_s"])["time_s"])
