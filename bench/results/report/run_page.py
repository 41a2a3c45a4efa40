"""report.html: one run."""

from collections import Counter
from pathlib import Path
from typing import Any

from bench.core.checks import CheckResult
from bench.core.recording.reader import Recording, RunStatus, open_recording
from bench.results.failures import by_divergence, explain_failures
from bench.results.glossary import Glossary, main_kpis
from bench.results.report.charts import chart_data
from bench.results.report.page import write_page
from bench.results.report.schematic import schematic_data
from bench.results.report.thinning import Envelope

_MOST_BADGES = 20  # that are shown before the rest is folded away, as with the next
_MOST_KPIS = 60


def write_report(folder: Path, envelope: Envelope | None = None) -> None:
    """Draw the recording in that folder as its report.html. With their `envelope`, the signals are not read."""
    with open_recording(folder) as recording:
        write_page(
            folder / "report.html", "run.html", charts=whole_charts(recording, envelope), **run_values(recording)
        )


def whole_charts(recording: Recording, envelope: Envelope | None = None) -> dict[str, Any]:
    """The data of the plots and the schematic, over the whole run."""
    return chart_data(recording, (envelope or Envelope.of(recording)).arrays()) | {
        "schematic": schematic_data(recording)
    }


def run_values(recording: Recording) -> dict[str, Any]:
    """What the templates of a run show around its plots."""
    status = recording.status
    in_sight = _checks_in_sight(status)
    folded = [check for check in status.checks if check not in in_sight]
    return {
        "title": f"{status.word.upper()}: {recording.title}",
        "recording": recording,
        "status": status,
        "glossary": Glossary(recording.meta),
        "failures": explain_failures(recording),
        "differences": by_divergence(recording.summary.differences),
        "checks_in_sight": in_sight,
        "folded_checks": folded,
        "folded_outcomes": Counter(map(status.outcome_of, folded)),
        "main_kpis": main_kpis(status.kpis),
        "folded_kpis": [name for name in status.kpis if "." in name and len(status.kpis) > _MOST_KPIS],
    }


def _checks_in_sight(status: RunStatus) -> list[CheckResult]:
    """On a large site, only the plant's own and those that need attention."""
    if len(status.checks) <= _MOST_BADGES:
        return status.checks
    quiet = ("pass", "so far", "open")
    notable = [check for check in status.checks if status.outcome_of(check) not in quiet or "." not in check.name]
    return sorted(notable, key=lambda check: check.passed is not False)[:_MOST_BADGES]
