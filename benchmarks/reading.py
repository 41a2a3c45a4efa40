"""`h2bench convert` on ten times the rows, and on a file beyond the limit: `python -m benchmarks.reading`."""

import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from benchmarks.runs import h2bench, seconds

YEAR_ROWS, TARGET = 525_600, 12


def write_minutes(path: Path, rows: int) -> Path:
    """With the slowest quirks: day-first dates with no offset, and decimal commas."""
    start = datetime(2023, 1, 1)
    with path.open("w", encoding="utf-8") as file:
        file.write("Zeit;PV [W]\n")
        file.writelines(f"{start + timedelta(minutes=n):%d.%m.%Y %H:%M};{n % 977},5\n" for n in range(rows))
    return path


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        tables = [write_minutes(Path(folder, f"{rows}.csv"), rows) for rows in (1440, YEAR_ROWS // 10, YEAR_ROWS)]
        convert = partial(h2bench, "convert", "--as=pv", "--timezone=UTC+1", "--date-order=dmy")
        day_s, tenth_s, year_s = (min(seconds(partial(convert, str(path))) for _ in range(3)) for path in tables)
        (huge := Path(folder, "huge.csv")).write_text("time_s,pv_kw\n" + "1000000,1.5\n" * 6_000_000)
        command = [sys.executable, "-m", "bench", "convert", "--as=pv", str(huge)]
        refusal_s = seconds(partial(subprocess.run, command, capture_output=True))
    ratio = (year_s - day_s) / (tenth_s - day_s)
    print(f"A day of minutes: {day_s:.2f} s. A tenth of a year: {tenth_s:.2f} s. A year: {year_s:.2f} s.")
    print(f"Ten times the rows, less the start-up: {ratio:.1f} times the time (target {TARGET}).")
    print(f"Refusing 6 million rows: {refusal_s:.2f} s, {refusal_s / year_s:.2f} of reading a year.")
    return int(ratio > TARGET)


if __name__ == "__main__":
    sys.exit(main())
