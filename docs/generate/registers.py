"""The page of the Modbus registers, from the point tables."""

from collections.abc import Iterable

from plc_emulator import tables
from plc_emulator.modbus import forecast_unit, server
from plc_emulator.modbus.point import Point, Table
from plc_emulator.modbus.registers import points_of
from plc_emulator.modbus.table import PointTable
from plc_emulator.tables import LOG_S

from .markup import NOTICE, table


def resolution(point: Point) -> str:
    """The value of one count, with its unit. A float has only a unit."""
    return f"{point.scale:g} {point.unit}" if point.unit and not point.is_float else point.unit


def register_table(points: Iterable[Point]) -> str:
    """A row for each register."""
    rows = [
        (
            p.address if p.words == 1 else f"{p.address}–{p.addresses[-1]}",
            f"`{p.shows}`",
            p.type,
            resolution(p),
            p.description,
        )
        for p in points
    ]
    return table(("Address", "Name", "Type", "Step", "Meaning"), rows)


def points_in(unit: PointTable, kind: Table, first: int = 0, end: int = 0x10000) -> list[Point]:
    """Those of one Modbus table, in that range of addresses."""
    return unit.touched(kind, first, end - first)


def register_tables(unit: PointTable, holding_end: int = 0x10000, input_end: int = 0x10000) -> str:
    """The holding registers and the input registers of one unit, below these addresses."""
    holding = register_table(points_in(unit, "holding", end=holding_end))
    inputs = register_table(points_in(unit, "input", end=input_end))
    return f"### Holding registers\n\n{holding}\n\n### Input registers\n\n{inputs}"


def bit_table(points: Iterable[Point]) -> str:
    """A row for each coil or discrete input."""
    return table(("Address", "Name", "Meaning"), ((p.address, f"`{p.shows}`", p.description) for p in points))


def page() -> str:
    """The registers of every unit, and the exceptions that the server answers with."""
    narrow = tables.electrolyzer(counters=True)
    wide = tables.electrolyzer(1, counters=True)
    wide_holding = wide["power_setpoint_kw_wide"].address
    wide_input = wide["time_s_wide"].address
    wide_log = wide.logs["wide"]
    building, bus, water, house = map(tables.load, ("room", "bus", "water", "house_converters"))
    last_word = 2 * forecast_unit.STEPS - 1
    series = [(f"{r.address}–{r.address + last_word}", f"`{r.name}`", r.unit, r.meaning) for r in forecast_unit.SERIES]
    logs = [
        (log.address, log.end - 1, ", ".join(f"`{column.name}`" for column in log.columns))
        for name, log in narrow.logs.items()
        if name != "wide"
    ]
    return f"""# Modbus registers

{NOTICE}

This page lists the Modbus registers of every emulated device. The real SILYZER's map is not public, so this map is
our own. `h2bench registers SCENARIO` prints a scenario's registers [as PLC tags](plc.md#the-tag-table).

Addresses are zero-based, and 32-bit values have the high word first. With mbpoll, pass `-0`, and `-B` for 32 bits:

```sh
mbpoll -0 -1 -p 5020 -a 1 -t 4 -r 0 127.0.0.1 10000    # command 100 kW
mbpoll -0 -1 -p 5020 -a 1 -t 3 -r 2 127.0.0.1          # read DC power
```

## The electrolyzer: unit {narrow.unit_id}

On a [site](sites.md), each electrolyzer has these registers under its own unit id. They hold four stacks and up to
655 kW. A stack that the electrolyzer does not have reads zero, and a value that is too large reads as the register's
highest. For any other size, use [the wide registers](#the-electrolyzers-wide-registers).

{register_tables(narrow, wide_holding, wide_input)}

### Coils

{bit_table(points_in(narrow, "coil"))}

### Discrete inputs

{bit_table(points_in(narrow, "discrete"))}

The bits of any further stacks follow.
[Spare bits](plc.md#writing-the-whole-output-block) fill both tables up to a multiple of 16.

### The log

A controller that polls slowly can read what happened in between. The log holds the last {LOG_S} seconds, in input
registers. The second from t to t + 1 is the four registers at
`first + 4 × (t mod {LOG_S})`, scaled as above. That second can be read once plant time is above t.

{table(("First address", "Last address", "The four registers of a second"), logs)}

## The electrolyzer's wide registers

Every electrolyzer also has these registers, under the same unit id. They hold the values of an electrolyzer of any
size. A float32 is an IEEE 754 number with the
high word first, which mbpoll reads with `-t 3:float -B`. Commands and cooling settings stay at holding
registers 1 to 4.

### Holding registers

{register_table(points_in(wide, "holding", wide_holding))}

The setpoint that was written last applies. A current setpoint applies to every stack, and the PLC holds that current
as the stacks warm up.

### Input registers

{register_table(points_in(wide, "input", wide_input))}

Stack n has the seven registers of stack 1, at addresses that are 7 × (n − 1) higher. Its overload counter is
2 × (n − 1) higher than that of stack 1.

### The wide log

The second from t to t + 1 is the {wide_log.width} input registers at
`{wide_log.address} + {wide_log.width} × (t mod {LOG_S})`. The addresses in this table count from there.

{register_table(wide_log.columns)}

## A site's meter: unit {tables.METER_UNIT_ID}

The meter has only input registers, which show the last second. Each further tank follows two addresses higher, in the
order of the site's file.

{register_table(points_in(tables.load("meter", ("NAME",)), "input"))}

## A site's battery

The site gives each battery its unit id.

{register_tables(tables.load("battery"))}

## The building: unit {building.unit_id}

{register_tables(building)}

## The off-grid bus: unit {bus.unit_id}

{register_tables(bus)}

## An off-grid electrolyzer: units 1 to 240

The names of a unit's signals and sensors begin with its number, as in `unit2_power_kw`.

{register_tables(tables.load("off_grid_unit"))}

## The water works: unit {water.unit_id}

{register_tables(water)}

## The house: unit {house.unit_id}

{register_tables(house)}

## The forecasts: unit {forecast_unit.UNIT_ID}

Each series is {forecast_unit.STEPS} float32 values in input registers, for the quarter hours from the current
one. A value beyond the forecast's end is NaN. [Forecasts for a PLC](plc.md#forecasts) has the details, also for the
off-grid plants, whose bus has the same unit id.

{table(("Addresses", "Name", "Unit", "Meaning"), series)}

{register_table(points_of("input", forecast_unit.STATUS.registers.values()))}

## The clock: unit {tables.CLOCK.unit_id}

The clock belongs to the bench, and a real plant has none. [Controllers](controllers.md#time) says how to use it.

{register_tables(tables.CLOCK)}

## Exceptions and limits

Every unit serves the functions 3, 4, 6, 16, 23 and 43. The electrolyzer also serves 1, 2, 5 and 15.
Unit ids 0 and 255
[reach the first device](plc.md#functions-and-unit-ids). A refused request changes nothing, and does not feed the
watchdog.

| Exception code | Cause |
| --- | --- |
| 1 | The function is not one of those |
| 2 | The address is outside the map, or the write covers half of a 32-bit value |
| 3 | The value is out of range, or the count or length is wrong |
| 4 | The bench itself failed, and the run ends with the verdict `error` |
| 11 | No unit has that id |

A header with a wrong protocol id or length closes that connection. A client with {server.MAX_UNSENT_BYTES // 1024} KiB
of uncollected replies is not read until it collects them. With {server.MAX_CONNECTIONS} connections open, a new one
replaces one that never sent a request, or else the one that has been quiet for longest.
"""
