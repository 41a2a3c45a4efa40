"""One line for each target."""

from typing import Literal

from benchmarks.runs import print_row

missed: list[str] = []


def heading() -> None:
    print_row("what", "ours", "beside", "ratio", "target", "")
    print_row(*["---"] * 6)


def report(what: str, ours: str, beside: str, ratio: float, bound: Literal["≥", "≤"], target: float) -> None:
    met = ratio >= target if bound == "≥" else ratio <= target
    missed.extend([what] * (not met))
    print_row(
        what,
        ours,
        beside,
        f"{ratio:.0f}" if ratio >= 100 else f"{ratio:.3g}",
        f"{bound} {target:g}",
        "met" if met else "MISSED",
    )
