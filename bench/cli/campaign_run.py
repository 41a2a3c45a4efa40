"""A campaign as the terminal shows it: its progress, then the ranking."""

import os
from contextlib import closing
from pathlib import Path

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn
from rich.text import Text

from bench.cli.terminal import console, say, say_notes, show_table, verdict_text
from bench.core.errors import BadInput, BenchFailure
from bench.core.summary import Summary
from bench.rig.interrupts import Interrupts
from bench.workflows.campaign.cases import Campaign
from bench.workflows.campaign.folder import campaign_folder, clear_results, is_finished
from bench.workflows.campaign.page import publish
from bench.workflows.campaign.ranking import Results
from bench.workflows.campaign.scheduler import DaskPool, LocalPool, Pool, Scheduler
from bench.workflows.campaign.study import Study


def run_campaign(campaign: Campaign, folder: Path, workers: int | None, scheduler: str | None, dry_run: bool) -> int:
    """Returns the exit status."""
    with _bar() as bar:
        task = bar.add_task("checking", total=len(campaign.cases))
        study = Study(campaign, lambda count: bar.update(task, completed=count))
    titles = {outcome.identity: outcome.title for outcome in study.results({}, []).outcomes}
    if dry_run:
        show_table(("run", ""), titles.items())
        return 0
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    pool = DaskPool(scheduler) if scheduler else LocalPool(workers or cores)
    with closing(pool), campaign_folder(folder, campaign.name), Interrupts() as interrupts:
        _refuse_stale_verdicts(campaign, folder)
        runs = Scheduler(folder, study.cases)
        trouble = None
        notes = [f"{len(runs.summaries)} runs were there from before, and were not repeated."] * bool(runs.summaries)
        notes += clear_results(folder, study.cases)
        say(f"{campaign.name}: {len(titles)} runs, in {folder}. {' '.join(notes)}".strip())
        try:
            _follow(runs, pool, titles, interrupts)
        except BenchFailure as failure:
            trouble = failure
        finally:
            pool.close()
            if len(runs.summaries) < len(titles):
                notes.append(f"{trouble or 'The campaign was interrupted.'} The same command resumes it.")
            publish(results := study.results(runs.summaries, notes), folder)
    _show(results, folder)
    return 3 if trouble else results.verdict.exit_status


def _bar() -> Progress:
    columns = (BarColumn(30), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    return Progress(
        *columns, TextColumn("{task.description}"), console=console, transient=True, disable=not console.is_terminal
    )


def _refuse_stale_verdicts(campaign: Campaign, folder: Path) -> None:
    """The bench cannot see all that a user's program depends on, so an old pass may not stand for today's."""
    if is_finished(folder) and any(case.program for case in campaign.cases):
        raise BadInput(
            f"{folder}: it holds a finished campaign, and your controller may have changed since. "
            "Give --out a new folder."
        )


def _follow(runs: Scheduler, pool: Pool, titles: dict[str, str], interrupts: Interrupts) -> None:
    known_slots = None
    with _bar() as bar:
        task = bar.add_task("", total=len(titles), completed=len(runs.summaries))

        def go_on(slots: int) -> bool:
            nonlocal known_slots
            if slots != known_slots:
                say(f"{slots} at a time." if slots else "The cluster has no worker. Waiting for one.")
            known_slots = slots
            return not interrupts.received

        def on_end(identity: str, summary: Summary) -> None:
            why = "" if summary.verdict == "pass" else f": {summary.reason}"
            count = f"{len(runs.summaries):>{len(str(len(titles)))}}/{len(titles)}  "
            say(Text.assemble(count, verdict_text(summary.verdict), f"  {titles[identity]}{why}"))
            bar.advance(task)

        runs.run(pool, go_on, on_end)


def _show(results: Results, folder: Path) -> None:
    say(Text.assemble("\n", verdict_text(results.verdict), f"  {results.reason}\n\n{results.rule}"))
    header, rows = results.table()
    header = [title.replace(" (", "\n(") for title in header]  # each KPI's key below its label, which saves width
    show_table(header, rows, right=range(len(results.axes) + 1, len(header) - 1))
    say_notes(results.notes)
    say(f"\nReport: {folder / 'report.html'}")
