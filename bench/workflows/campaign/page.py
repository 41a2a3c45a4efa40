"""What a campaign leaves in its folder: report.html, summary.json and runs.csv."""

from collections.abc import Sequence
from pathlib import Path

from bench.core.summary import Verdict
from bench.results.export import write_rows
from bench.results.report.page import write_page
from bench.rig.folder import write_json
from bench.workflows.campaign.ranking import Outcome, Results
from bench.workflows.campaign.spreads import spreads, ticks


def publish(results: Results, folder: Path) -> None:
    """Write the three files. summary.json comes last, and so marks the others as whole."""
    ranking = [
        {
            "place": place,
            "labels": rival.labels,
            "rank_by": results.criteria[rival.labels["scenario"]].kpi,
            "runs": len(rival.outcomes),
            "pass_rate": rival.pass_rate,
            "failures": rival.failures,
            "cautions": rival.cautions,
            "means": {kpi: rival.mean(kpi) for kpi in results.kpis},
        }
        for place, rival in results.ranking
    ]
    runs = [
        {
            "folder": f"runs/{run.identity}",
            **{name: getattr(run, name) for name in ("labels", "verdict", "reason", "cautions", "kpis")},
        }
        for run in results.outcomes
    ]
    head = {"verdict": results.verdict, "reason": results.reason, "notes": results.notes}
    _write_csv(results.outcomes, folder / "runs.csv")
    _write_report(results, folder)
    write_json(folder / "summary.json", head | {"ranking": ranking, "runs": runs})


def _write_csv(outcomes: Sequence[Outcome], path: Path) -> None:
    kpis = list(dict.fromkeys(name for outcome in outcomes for name in outcome.kpis))
    rows = []
    for run in outcomes:
        labels = map(_number_or_text, run.labels.values())
        rows.append(
            (f"runs/{run.identity}", *labels, run.verdict.value, " ".join(run.failed), *map(run.kpis.get, kpis))
        )
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        write_rows(file, ("folder", *outcomes[0].labels, "verdict", "failed", *kpis), rows)


def _number_or_text(label: str) -> object:
    try:
        return float(label) if label.startswith("-") else label
    except ValueError:
        return label


def _write_report(results: Results, folder: Path) -> None:
    def link(run: Outcome) -> str:
        path = f"runs/{run.identity}/report.html"
        return path if (folder / path).exists() else ""

    write_page(
        folder / "report.html",
        "campaign.html",
        title=f"{results.verdict.upper()}: {results.name}",
        results=results,
        failed=_failed_runs(results.outcomes),
        spreads=spreads(results),
        ticks=ticks,
        link=link,
    )


def _failed_runs(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """One of each check and controller comes before the second of any."""
    failed = [run for run in outcomes if run.verdict in (Verdict.FAIL, Verdict.ERROR)]
    firsts = set({(*run.failed[:1], run.labels["controller"]): id(run) for run in reversed(failed)}.values())
    return sorted(failed, key=lambda run: (id(run) not in firsts, -len(run.failed)))
