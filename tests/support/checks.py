"""Made-up seconds for a device's judge, and short views of the results."""

import numpy as np

from bench.core.judge import Seconds
from bench.devices.kinds import Place
from bench.plants.scenario import SiteScenario


def judged(judge, before, *seconds, block_s=None):
    """Gives the judge these seconds from time 0 on, in one block or in blocks of that length, and returns it.

    A second is a dictionary of signals, with a tuple for a list of signals. `before` is the one at time −1.
    """
    columns = {}
    rows = []
    for name in before:
        values = np.array([second[name] for second in (before, *seconds)], dtype=float).T
        columns[name] = len(rows) if values.ndim == 1 else len(rows) + np.arange(len(values))
        rows += list(np.atleast_2d(values))
    block_s = block_s or max(len(seconds), 1)
    for first_s in range(0, len(seconds), block_s):
        judge.take(Seconds(np.array(rows), columns, first_s + 1, min(block_s, len(seconds) - first_s), first_s))
    return judge


def results(judge):
    return [result for ruling in judge.rulings.values() if (result := ruling.result())]


def kpis(judge):
    return {name: value for name, kpi in judge.kpis.items() if (value := kpi.value()) is not None}


def violations(judge):
    """For each check that did not pass, its spans and its detail."""
    return {each.name: (each.spans_s, each.detail) for each in results(judge) if each.passed is False}


def margins(judge):
    return {each.name: each.worst_margin for each in results(judge)}


def rules(judge):
    return {each.name: (each.rule, each.unit) for each in results(judge)}


def bare_place(**keys):
    """A place on a site that has these keys, and no other device."""
    return Place("devices.tested", 0, 0, SiteScenario.model_construct(plant="site", **keys))
