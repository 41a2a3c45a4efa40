"""Lines and tables in a terminal. Text is never read as markup."""

from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from bench.core.summary import Verdict

_COLOURS = {Verdict.PASS: "green", Verdict.FAIL: "red", Verdict.ERROR: "red", Verdict.ABORTED: "yellow"}
_PIPED_WIDTH = 200


console = Console(markup=False, highlight=False, emoji=False)
if not console.is_terminal:
    console.width = _PIPED_WIDTH


def say(text: str | Text = "") -> None:
    console.print(text, soft_wrap=True)


def say_notes(notes: Iterable[str]) -> None:
    """Print each note on a line of its own."""
    for note in notes:
        say(f"Note: {note}")


def show_table(header: Sequence[str], rows: Iterable[Sequence[str | Text]], right: Iterable[int] = ()) -> None:
    """The columns whose places are in `right` are aligned to the right."""
    table = Table(box=None, header_style="dim", pad_edge=False)
    right = set(right)
    for index, title in enumerate(header):
        table.add_column(title, justify="right" if index in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(table)


def verdict_text(verdict: Verdict) -> Text:
    return Text(verdict.upper(), f"bold {_COLOURS[verdict]}")
