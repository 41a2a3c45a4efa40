"""`h2bench convert`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import arguments
from bench.core.errors import BadInput
from bench.flags import option

if TYPE_CHECKING:
    from bench.inputs.sheet import Options


@arguments.with_reading_flags
def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    quantity: Annotated[str, option("QUANTITY", "price, pv, wave_height, temperature, ...", "--as")],
    column: Annotated[str | None, option("NAME", "Its heading, how that begins, or its place as in '#3'.")] = None,
    unit: Annotated[str | None, option("UNIT", "The column's, as in W or ct/kWh.", "--unit")] = None,
    scale: Annotated[float, option("FACTOR", "On top of the unit, or the rate of a currency.")] = 1.0,
    *,
    options: "Options",
) -> None:
    """Show how a file is understood: CSV in UTC, oldest first, in our unit, without the missing values."""
    from bench.inputs.csv_output import as_csv
    from bench.inputs.logs import frozen_note
    from bench.inputs.quantities import QUANTITIES
    from bench.inputs.reading import Reader, require_options_applied

    if quantity not in QUANTITIES:
        raise BadInput(f"--as {quantity}: choose from {', '.join(QUANTITIES)}.")
    if not abs(scale) < 1e12:
        raise BadInput(f"--scale {scale}: write a plain number.")
    reader = Reader(file, options)
    wanted = QUANTITIES[quantity]
    chosen = reader.sheet.column(column, "--column") if column else reader.choose(wanted)
    reading = reader.read(chosen, wanted, unit, scaled=scale != 1)
    require_options_applied([reading], options)
    seconds, values = reading.known
    name, left_out = reading.column.name, len(reading.values) - len(values)
    if reading.clock != "rows" and not wanted.held and (frozen := frozen_note(name, seconds, values)):
        reading.notes.append(frozen)
    unit_text = f" in {wanted.unit}" if wanted.unit else ""
    print(f"{file}: column {name!r}{unit_text}: {len(values)} values, {left_out} missing.", file=sys.stderr)
    for note in reading.notes:
        print(f"Note: {note}.", file=sys.stderr)

    sys.stdout.writelines(as_csv(seconds, values * scale + 0.0, reading.clock))
