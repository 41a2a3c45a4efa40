"""A campaign's folder: whose it is, and what of an earlier start can be used or must be kept."""

import fcntl
import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from bench.core.errors import BadInput
from bench.core.recording.format import FILE_NAME
from bench.core.summary import Summary, Verdict
from bench.results.report.run_page import write_report
from bench.rig.folder import require_unused

MARK = "campaign.lock"  # which holds the campaign's name
_JUDGED = (Verdict.PASS, Verdict.FAIL)
_DAMAGED = (OSError, ValueError, KeyError, TypeError)  # what a missing or damaged summary.json raises
_RESULTS = ("report.html", "summary.json", "runs.csv")
_ONLY_A_RUN_WRITES = (FILE_NAME, "briefing.json", "controller.log")


@contextmanager
def campaign_folder(folder: Path, name: str) -> Iterator[None]:
    """It must be new, or belong to the campaign of that name. Only one process at a time can have it."""
    if not (folder / MARK).is_file():
        require_unused(folder)
    (folder / "runs").mkdir(parents=True, exist_ok=True)
    with (folder / MARK).open("a+", encoding="utf-8", errors="surrogateescape", newline="") as mark:
        try:
            fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"{folder}: another campaign is running there. Give --out another folder.") from None
        mark.seek(0)
        owner = mark.read()
        if not owner:
            mark.write(name)
            mark.flush()
        elif owner != name:
            raise BadInput(f"{folder}: it holds the campaign {owner!r}. Give --out another folder.")
        yield


def clear_results(folder: Path, identities: Collection[str]) -> list[str]:
    """Makes room for the results of these runs. Earlier results that tell of other runs get a number.

    Returns notes for the user.
    """
    paths = [path for name in _RESULTS if (path := folder / name).exists()]
    if _earlier_runs(folder) <= set(identities):
        for path in paths:
            path.unlink()
        return []
    number = next(number for number in count(1) if not any(folder.glob(f"*-{number}.*")))
    kept = [path.rename(path.with_stem(f"{path.stem}-{number}")).name for path in paths]
    return [f"The campaign's runs have changed. Its earlier results are kept as {', '.join(kept)}."]


def _earlier_runs(folder: Path) -> set[str]:
    with suppress(*_DAMAGED):
        return {Path(run["folder"]).name for run in _stored_summary(folder)["runs"]}
    return set()


def _stored_summary(folder: Path) -> Any:
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def is_finished(folder: Path) -> bool:
    """Whether the folder holds a campaign that has passed or failed."""
    with suppress(*_DAMAGED):
        return _stored_summary(folder)["verdict"] in _JUDGED
    return False


def read_summary(run: Path) -> Summary | None:
    """That of one run, or None if it is missing or damaged."""
    with suppress(*_DAMAGED):
        return Summary.parse(_stored_summary(run))
    return None


def reusable_summary(run: Path) -> Summary | None:
    """None if the run must be repeated, for lack of a verdict or of a file. A missing report is drawn again."""
    summary = read_summary(run)
    if summary is None or summary.verdict not in _JUDGED:
        return None
    if not all((run / name).is_file() for name in _ONLY_A_RUN_WRITES):
        return None
    if not (run / "report.html").is_file():
        try:
            write_report(run)
        except BadInput:
            return None
    return summary
