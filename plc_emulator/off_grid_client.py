"""The typed client of the off-grid plants. Import it from `plc_emulator.client`."""

from dataclasses import dataclass
from functools import cache, partial

from plc_emulator import tables
from plc_emulator.connection import Connection
from plc_emulator.logic.states import UnitState
from plc_emulator.point_client import PointClient, record


@dataclass(frozen=True)
class BusMeasurement:
    """One reading of an off-grid plant's power bus.

    Attributes:
        time_s: Plant time, in s.
        supply_kw: Power that wind and waves, or PV, make available in the coming second, in kW.
        load_kw: Power of all loads, less that of a fuel cell, in kW.
        curtailed_kw: Surplus that nothing could take, in kW.
        battery_kw: Power out of the battery, in kW. It is negative while the battery charges.
        buffer_kw: Power out of the ultracapacitor or the grid, in kW.
        battery_soc: State of charge of the battery, from 0 to 1.
        buffer_soc: State of charge of the ultracapacitor, from 0 to 1.
        shed: Whether a lack of power has zeroed all setpoints. `set_battery` clears it.
        watchdog_alarm: Whether the watchdog has zeroed all setpoints. `set_battery` clears it.
    """

    time_s: int
    supply_kw: float
    load_kw: float
    curtailed_kw: float
    battery_kw: float
    buffer_kw: float
    battery_soc: float
    buffer_soc: float
    shed: bool
    watchdog_alarm: bool


@dataclass(frozen=True)
class UnitMeasurement:
    """One reading of an electrolyzer in an off-grid plant.

    Attributes:
        state: Its operating state.
        waits_s: The start-up time that remains before it can draw power, in s.
        setpoint_kw: The setpoint in force, in kW.
        power_kw: The power that it draws, in kW.
        h2_nm3_per_h: Hydrogen production, in Nm³/h.
        h2_in_o2_percent: Hydrogen in its oxygen, in vol %.
    """

    state: UnitState
    waits_s: int
    setpoint_kw: float
    power_kw: float
    h2_nm3_per_h: float
    h2_in_o2_percent: float = 0.0


@dataclass(frozen=True)
class WaterMeasurement:
    """One reading of the desalination plant's machines and tanks.

    Attributes:
        running: A bit mask of the machines that run. Bit n is machine n + 1.
        lost: A bit mask of the machines that are out of service.
        levels: The levels of the seawater, fresh water and demineralised water tanks, from 0 to 1.
    """

    running: int
    lost: int
    levels: tuple[float, ...]


@dataclass(frozen=True)
class HouseMeasurement:
    """One reading of the house's load, fuel cell and hydrogen tank.

    Attributes:
        household_kw: The household's load in the coming second, in kW.
        fuel_cell_kw: Electric power that the fuel cell delivers, in kW.
        tank_kwh: Content of the tank, in kWh of lower heating value.
    """

    household_kw: float
    fuel_cell_kw: float
    tank_kwh: float


class OffGridClient:
    """Reads and commands the plants `offshore`, `microgrid`, `desalination` and `house`.

    Every such plant has the bus. A request for a part that the plant lacks raises `PlcRefused`.

    Args:
        connection: The connection to the plant.
    """

    def __init__(self, connection: Connection) -> None:
        self._bus = PointClient(connection, tables.load("bus"))
        self._water = PointClient(connection, tables.load("water"))
        self._house = PointClient(connection, tables.load("house_converters"))
        self._unit = cache(partial(PointClient, connection, tables.load("off_grid_unit")))  # by its number

    def read_bus(self) -> BusMeasurement:
        """Read the power flows on the bus, and the charge of its stores.

        Raises:
            PlcError: The request failed.
        """
        return record(BusMeasurement, self._bus.read_block("time_s"))

    def set_battery(self, discharge_kw: float = 0.0) -> None:
        """Write the battery's setpoint. Call this in every period, since only this write feeds the watchdog.

        Args:
            discharge_kw: Power out of the battery, in kW. A negative value charges it. Where the battery balances the
                bus by itself, the value must be 0.

        Raises:
            ValueError: The value does not fit the register. Nothing was sent.
            PlcRefused: The battery does not take that setpoint.
            PlcUnreachable: The PLC did not answer.
        """
        self._bus.write({"battery_cmd_kw": discharge_kw})

    def read_unit(self, number: int) -> UnitMeasurement:
        """Read one electrolyzer.

        Args:
            number: The electrolyzer's number, counted from 1.

        Raises:
            PlcError: The request failed.
        """
        return record(UnitMeasurement, self._unit(number).read_block("state"))

    def set_unit(self, number: int, power_kw: float) -> None:
        """Write one electrolyzer's power setpoint.

        Args:
            number: The electrolyzer's number, counted from 1.
            power_kw: 0 to stop it, or else a power from its least to its rated power, in kW.

        Raises:
            ValueError: The value does not fit the register. Nothing was sent.
            PlcRefused: The power is outside that range, or there is no such electrolyzer.
            PlcUnreachable: The PLC did not answer.
        """
        self._unit(number).write({"cmd_kw": power_kw})

    def read_water(self) -> WaterMeasurement:
        """Read the desalination plant's machines and tank levels.

        Raises:
            PlcError: The request failed.
        """
        values = self._water.read_block("running")
        return record(WaterMeasurement, values, levels=tuple(values[name] for name in self._water.table.sensors))

    def set_machines(self, mask: int) -> None:
        """Say which of the desalination plant's machines are to run. All others stop.

        Args:
            mask: A bit mask in which bit n runs machine n + 1.

        Raises:
            ValueError: The mask does not fit 16 bits. Nothing was sent.
            PlcRefused: The mask names a machine that the plant lacks.
            PlcUnreachable: The PLC did not answer.
        """
        self._water.write({"run_cmd": mask})

    def read_house(self) -> HouseMeasurement:
        """Read the house's load, fuel cell and hydrogen tank.

        Raises:
            PlcError: The request failed.
        """
        return record(HouseMeasurement, self._house.read_block("household_kw"))

    def set_fuel_cell(self, power_kw: float) -> None:
        """Write the setpoint of the house's fuel cell.

        An interlock stops both the fuel cell and the electrolyzer while both have a setpoint.

        Args:
            power_kw: Electric power, from 0 to the fuel cell's rating, in kW.

        Raises:
            ValueError: The value does not fit the register. Nothing was sent.
            PlcRefused: The power is outside that range.
            PlcUnreachable: The PLC did not answer.
        """
        self._house.write({"fuel_cell_cmd_kw": power_kw})
