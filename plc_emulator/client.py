"""Typed Modbus clients for each plant, and for the bench's clock. This module is public API."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from plc_emulator import tables
from plc_emulator.connection import Connection, PlcError, PlcRefused, PlcUnreachable
from plc_emulator.electrolyzer_client import ElectrolyzerClient, LoggedSecond, Measurement
from plc_emulator.logic.states import Command, State, UnitState
from plc_emulator.off_grid_client import (
    BusMeasurement,
    HouseMeasurement,
    OffGridClient,
    UnitMeasurement,
    WaterMeasurement,
)
from plc_emulator.point_client import PointClient, record

__all__ = [
    "LOG_S",
    "BatteryClient",
    "BatteryMeasurement",
    "BuildingClient",
    "BuildingMeasurement",
    "BusMeasurement",
    "ClockClient",
    "ClockStatus",
    "Command",
    "Connection",
    "ElectrolyzerClient",
    "HouseMeasurement",
    "LoggedSecond",
    "Measurement",
    "MeterClient",
    "MeterMeasurement",
    "OffGridClient",
    "PlcError",
    "PlcRefused",
    "PlcUnreachable",
    "State",
    "UnitMeasurement",
    "UnitState",
    "WaterMeasurement",
    "electrolyzer_client",
]

LOG_S = tables.LOG_S


@dataclass(frozen=True)
class MeterMeasurement:
    """One reading of a site's meter: the flows in the last second, and what the tanks hold.

    Attributes:
        time_s: Plant time, in s.
        grid_kw: Power from the grid, in kW. It is negative while the site exports.
        pv_kw: PV power that was available, whether it was used or not, in kW.
        load_kw: The electric load, in kW.
        h2_served_kw: Hydrogen that the consumers got, in kW of lower heating value (LHV).
        price_eur_per_mwh: The price of electricity, in EUR/MWh.
        tanks_kwh: The content of each tank, in kWh (LHV), in the order of the briefing's devices.
    """

    time_s: int
    grid_kw: float
    pv_kw: float
    load_kw: float
    h2_served_kw: float
    price_eur_per_mwh: float
    tanks_kwh: tuple[float, ...]


class MeterClient:
    """Reads the meter of a site.

    Args:
        connection: The connection to the site.
        tanks: The number of tanks that the site has. With 0, no tank is read.
    """

    def __init__(self, connection: Connection, tanks: int = 0) -> None:
        self._tanks = tables.numbers(tanks)
        self._points = PointClient(connection, tables.load("meter", self._tanks))

    def read(self) -> MeterMeasurement:
        """Read the flows, and then the tanks in a further request.

        Raises:
            PlcError: A request failed.
        """
        flows = self._points.read_block("time_s")
        return record(MeterMeasurement, flows, tanks_kwh=tuple(self._points.read(self._tanks).values()))


@dataclass(frozen=True)
class BatteryMeasurement:
    """One reading of a site's battery.

    Attributes:
        time_s: Plant time, in s.
        power_kw: Power out of the battery, in kW. It is negative while the battery charges.
        soc: State of charge, from 0 to 1.
        watchdog_alarm: Whether the watchdog has zeroed the setpoint. The next write clears it.
    """

    time_s: int
    power_kw: float
    soc: float
    watchdog_alarm: bool


class BatteryClient:
    """Reads and commands one battery of a site.

    Args:
        connection: The connection to the site.
        unit_id: The battery's Modbus unit id, which the briefing gives as `unit_id`.
    """

    def __init__(self, connection: Connection, unit_id: int) -> None:
        self._points = PointClient(connection, tables.load("battery"), unit_id)

    def read(self) -> BatteryMeasurement:
        """Read the battery in one request.

        Raises:
            PlcError: The request failed.
        """
        values = self._points.read_block("time_s")
        return record(BatteryMeasurement, values, power_kw=values["battery_kw"], soc=values["battery_soc"])

    def set_power(self, power_kw: float) -> None:
        """Write the battery's setpoint, which feeds its watchdog.

        Args:
            power_kw: Power out of the battery, in kW. A negative value charges it.

        Raises:
            ValueError: The value is not a finite number that fits the register. Nothing was sent.
            PlcRefused: The value is beyond the battery's rated power.
            PlcUnreachable: The battery did not answer.
        """
        self._points.write({"battery_cmd_kw": power_kw})


def electrolyzer_client(connection: Connection, briefed: Mapping[str, Any]) -> ElectrolyzerClient:
    """Make the client that fits an electrolyzer, whatever its size and its interface.

    Args:
        connection: The connection to the plant.
        briefed: The station's whole briefing, or the device's entry under `devices` in the briefing of a site.

    Returns:
        A client for the bench's own registers, or for the vendor's if the briefing has a `profile`. Behind a profile, a
            measurement that the device does not publish is NaN, the log methods raise `LookupError`, and
            `read_overload_ah`, `read_settings`, `set_current` and `set_cooling` raise `PlcRefused`.
    """
    if profile := briefed.get("profile"):
        from plc_emulator.profile_link import profile_client  # pydantic would double a controller's start-up

        return profile_client(connection, profile, briefed.get("unit_id"))
    wide = "unit_id" in briefed or briefed.get("plc", {}).get("wide_registers", False)
    return ElectrolyzerClient(connection, briefed.get("unit_id", tables.electrolyzer().unit_id), wide)


@dataclass(frozen=True)
class BuildingMeasurement:
    """One reading of the building's sensors.

    Attributes:
        time_s: Plant time, in s.
        room_c: Room temperature, in °C.
        outdoor_c: Outdoor temperature, in °C.
        irradiance_w_per_m2: Solar irradiance, in W/m².
        radiators_kw: Power of the electric radiators, in kW.
        electrolyzer_a: Current of the electrolyzer, in A.
        electrolyzer_v: Voltage of the electrolyzer, in V.
        compressors_kw: Power of the compressors together, in kW.
        tank_bar: Pressure of the hydrogen tank, in bar.
        tank_full: Whether the tank's pressure switch blocks the electrolyzer.
        watchdog_alarm: Whether the watchdog has zeroed the setpoints. The next write clears it.
        h2_in_o2_percent: Hydrogen in the electrolyzer's oxygen, in vol %.
    """

    time_s: int
    room_c: float
    outdoor_c: float
    irradiance_w_per_m2: float
    radiators_kw: float
    electrolyzer_a: float
    electrolyzer_v: float
    compressors_kw: float
    tank_bar: float
    tank_full: bool
    watchdog_alarm: bool
    h2_in_o2_percent: float = 0.0


class BuildingClient:
    """Reads the building's sensors, and commands its radiators and its electrolyzer.

    The building's fuel cell is on CAN: use `can_bus.client.CanClient` for it.

    Args:
        connection: The connection to the plant.
        unit_id: On a site, that of the room, which the briefing tells.
    """

    def __init__(self, connection: Connection, unit_id: int | None = None) -> None:
        self._points = PointClient(connection, tables.load("room"), unit_id)

    def read(self) -> BuildingMeasurement:
        """Read all sensors in one request.

        Raises:
            PlcError: The request failed.
        """
        return record(BuildingMeasurement, self._points.read_block("time_s"))

    def set_heating(self, radiators_kw: float, electrolyzer_a: float = 0.0) -> None:
        """Write both setpoints in one request, which feeds the watchdog.

        Args:
            radiators_kw: Power of the radiators, in kW.
            electrolyzer_a: Current of the electrolyzer, in A.

        Raises:
            ValueError: A value does not fit its register. Nothing was sent.
            PlcRefused: A value is above the device's rating. Neither setpoint has changed.
            PlcUnreachable: The PLC did not answer.
        """
        self._points.write({"radiators_cmd_kw": radiators_kw, "electrolyzer_cmd_a": electrolyzer_a})


@dataclass(frozen=True)
class ClockStatus:
    """The state of the bench's clock.

    Attributes:
        time_s: Plant time since the start of the run, in s.
        end_s: The plant time at which the run ends, in s.
        finished: Whether the run is over.
        lockstep: True if time advances only when the controller asks, and false if it follows the wall clock.
    """

    time_s: int
    end_s: int
    finished: bool
    lockstep: bool


class ClockClient:
    """Reads the bench's clock, and advances it in lock-step.

    Args:
        connection: The connection to the bench. In lock-step, its time-out must be long enough for the bench to compute
            a control period.
    """

    def __init__(self, connection: Connection) -> None:
        self._points = PointClient(connection, tables.CLOCK)

    def read(self) -> ClockStatus:
        """Read the clock, without advancing it.

        Raises:
            PlcError: The request failed.
        """
        return record(ClockStatus, self._points.read_block("time_s"))

    def wait_until(self, time_s: int, poll_s: float = 0.005) -> ClockStatus:
        """Return when plant time has reached `time_s` or the run is over.

        In lock-step this call advances the plant. On the wall clock it only waits.

        Args:
            time_s: The absolute plant time to wait for, in s. A time in the past returns at once.
            poll_s: The wall time between two readings of the clock, in s.

        Returns:
            The clock's state. End the control loop when its `finished` is true.

        Raises:
            ValueError: `time_s` is negative, or does not fit 32 bits.
            PlcError: A request failed.
        """
        self._points.write({"target_s": time_s})
        while (status := self.read()).time_s < time_s and not status.finished:
            time.sleep(poll_s)
        return status
