"""Typed clients for a site's meter and its batteries. Import them from `plc_emulator.client`."""

from dataclasses import dataclass

from plc_emulator import tables
from plc_emulator.connection import Connection
from plc_emulator.point_client import PointClient, record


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
