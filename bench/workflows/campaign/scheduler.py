"""The scheduling of a campaign's runs. A run that has its files and a verdict of pass or fail is not repeated."""

import pickle
import shutil
from collections import Counter, deque
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from pathlib import Path
from time import sleep
from typing import Any

from bench.core.errors import full_disk
from bench.core.summary import Summary, Verdict
from bench.workflows.campaign.cases import Case
from bench.workflows.campaign.folder import read_summary, reusable_summary
from bench.workflows.campaign.job import Job
from bench.workflows.campaign.pools import Pool

_TRIES = 2
_POLL_S = 0.25


class Scheduler:
    """Hands the cases that have no verdict yet to a pool, and collects their summaries."""

    def __init__(self, folder: Path, cases: Mapping[str, Case]) -> None:
        """`cases` are by their identity, which names each one's folder."""
        self._runs = folder / "runs"
        self._cases = cases
        found = {identity: reusable_summary(self._runs / identity) for identity in cases}
        self.summaries = {identity: each for identity, each in found.items() if each}
        self._tries = Counter[str]()

    def run(self, pool: Pool, go_on: Callable[[int], bool], on_end: Callable[[str, Summary], None]) -> None:
        """`go_on` is told the pool's slots, several times a second."""
        waiting = deque(identity for identity in self._cases if identity not in self.summaries)
        going: dict[Future[Any], str] = {}
        while (waiting or going) and go_on(slots := pool.slots()):
            while waiting and len(going) <= slots:  # one more, so that no worker waits for us
                case = self._cases[identity := waiting.popleft()]
                shutil.rmtree(self._runs / identity, ignore_errors=True)
                job = pickle.dumps(Job.of(case.experiment(), case))
                going[pool.submit(job, self._runs / identity)] = identity
            wait(going, _POLL_S, FIRST_COMPLETED) if going else sleep(_POLL_S)
            for future in [future for future in going if future.done()]:
                summary = self._collect(pool, future, identity := going.pop(future))
                self._tries[identity] += 1
                if summary.verdict is Verdict.ABORTED and self._tries[identity] < _TRIES:
                    waiting.append(identity)
                    continue
                if summary.verdict is Verdict.ABORTED:
                    summary = Summary(Verdict.ERROR, f"It was tried {_TRIES} times. {summary.reason}", [], {}, [])
                self.summaries[identity] = summary
                on_end(identity, summary)

    def _collect(self, pool: Pool, future: Future[Any], identity: str) -> Summary:
        problem = "its summary cannot be read"
        try:
            pool.collect(future, self._runs / identity)
        except (Exception, CancelledError) as error:
            if full_disk(error):
                raise
            problem = str(error) or type(error).__name__
        return read_summary(self._runs / identity) or Summary(Verdict.ABORTED, f"It was lost: {problem}", [], {}, [])
