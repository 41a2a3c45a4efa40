"""Writes the two reference pages that come from the code. `make docs` runs it, and a test keeps them current."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from cantools.database import Signal

from bench.scenario.keys import describe_keys
from bench.scenario.loader import load_scenario
from can_bus import codec
from plc_emulator.modbus import maps, server
from plc_emulator.modbus.registers import Register, RegisterMap

NOTICE = "<!-- Written by `make docs`. -->"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def resolution(register: Register) -> str:
    return f"{10**-register.decimals:g} {register.unit}" if register.unit else ""


def register_tables(unit: RegisterMap) -> str:
    parts = []
    for title, blocks in (("Holding registers", [unit.holding]), ("Input registers", unit.inputs)):
        rows = [
            (
                r.address if r.words == 1 else f"{r.address}–{r.address + r.words - 1}",
                f"`{r.name}`",
                r.kind.name.lower(),
                resolution(r),
                r.meaning,
            )
            for block in blocks
            for r in block.registers.values()
        ]
        parts += [f"### {title}", table(("address", "name", "type", "step", "meaning"), rows)]
    return "\n\n".join(parts)


def registers_page() -> str:
    logs = [
        (ring.address, ring.address + ring.words - 1, ", ".join(f"`{column.name}`" for column in ring.columns))
        for ring in maps.ELECTROLYZER.rings
    ]
    return f"""# Modbus registers

{NOTICE}

The real SILYZER map is not public. This one is our own.

Addresses are zero-based, and 32-bit values have the high word first. With mbpoll, pass `-0`, and `-B` for 32 bits:

```sh
mbpoll -0 -1 -p 5020 -a 1 -t 4 -r 0 127.0.0.1 10000    # command 100 kW
mbpoll -0 -1 -p 5020 -a 1 -t 3 -r 2 127.0.0.1          # read DC power
```

## The electrolyzer: unit {maps.ELECTROLYZER.unit_id}

{register_tables(maps.ELECTROLYZER)}

### The log

Input registers hold the last {maps.LOG_S} seconds. The second from t to t + 1 is the four registers at
`first + 4 × (t mod {maps.LOG_S})`, scaled as above. It can be read once plant time is above t.

{table(("first", "last", "the four registers"), logs)}

## The clock: unit {maps.CLOCK.unit_id}

It belongs to the bench; a real plant has none. [Controllers](controllers.md#time) says how to use it.

{register_tables(maps.CLOCK)}

## Exceptions and limits

Functions 3, 4, 6 and 16 are served. A refused request changes nothing, and does not feed the watchdog.

| code | when |
| --- | --- |
| 1 | any other function |
| 2 | an address outside the map, or a write to half of a 32-bit value |
| 3 | a value out of range, or a wrong count or length |
| 4 | the bench itself failed; the run ends with the verdict `error` |
| 11 | any other unit id |

A header with a wrong protocol id or length closes that connection. A client with {server.MAX_UNSENT_BYTES // 1024} KiB
of uncollected replies is not read until it collects them. With {server.MAX_CONNECTIONS} connections open, a new one
replaces one that never sent a request, or else the one that has been quiet for longest.
"""


def keys_page() -> str:
    station, hybrid = (describe_keys(load_scenario(name)[1]) for name in ("station", "hybrid"))

    def keys(rows: Iterable[tuple[str, str, str]]) -> str:
        return table(("key", "value", "meaning"), ((f"`{key}`", value, meaning) for key, value, meaning in rows))

    return f"""# Scenario keys

{NOTICE}

*Paper* values are from the study that the [station](station.md) or the [fuel cell](hybrid.md) follows. *Assumed* ones
are not in it.

## station

{keys(station)}

## hybrid

All of the above, with these changed or added.

{keys(row for row in hybrid if row not in station)}
"""


def signal_row(signal: Signal) -> tuple[str, ...]:
    step = f"{signal.scale:g} {signal.unit}" if signal.unit else ""
    choices = ", ".join(f"{number} {name}" for number, name in (signal.choices or {}).items())
    return (
        f"`{signal.name}`",
        f"{signal.start}–{signal.start + signal.length - 1}",
        step + (f" from {signal.offset:g}" if signal.offset else ""),
        ". ".join(filter(None, (choices, signal.comment))),
    )


def frames_page() -> str:
    database = codec.database()
    parts = ["# CAN frames", NOTICE, f"{database.buses[0].comment} Signals are unsigned and little-endian."]
    for message in database.messages:
        kind = "29-bit" if message.is_extended_frame else "11-bit"
        rows = map(signal_row, message.signals)
        about = f"{kind} id 0x{message.frame_id:X}, from {message.senders[0]}. {message.comment or ''}".strip()
        parts += [f"## {message.name}", about, table(("signal", "bits", "step", "meaning"), rows)]
    return "\n\n".join(parts) + "\n"


PAGES = {"registers.md": registers_page, "keys.md": keys_page, "frames.md": frames_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")
