"""The page of the seeded bugs, from the file that the tests read."""

import tomllib
from pathlib import Path

ONLY_IF_STRICT = ()

from .markup import NOTICE, names, table

SEEDED_BUGS = Path(__file__).parents[2] / "tests" / "controllers" / "seeded_bugs.toml"
INTRODUCTION = """\
To measure what the [suites](suites.md) catch, a rule-based controller is given one bug at a time.
Without a bug, that controller passes every suite. This command tries one bug, from the top folder of a checkout:

```sh
h2bench test wear --controller-cmd 'python tests/controllers/rule_controller.py follows_every_cloud'
```

The suites catch {caught} of the {bugs} bugs. The tables name one test that catches each.
In {strict} rows that test is in `wear`
or `pitfalls`, which [do not always run](testing.md#which-suites-run). `tests/bench/test_seeded_bugs.py` checks every
row, mostly in `make test-long`.

{reported} bugs follow a public report on another program, mostly one for batteries, chargers or inverters. The report
gives the kind of mistake, and our controller makes a mistake of that kind. The bugs and the suites have the same
authors, and `wear` and `pitfalls` were written with these bugs in view. So the count does not predict how many unknown
bugs are caught."""


def page() -> str:
    """The bugs of the rule-based controller, and the tests that catch them."""
    bugs = tomllib.loads(SEEDED_BUGS.read_text(encoding="utf-8"))
    missed_rows = []
    caught_rows: dict[str, list[tuple[str, ...]]] = {}
    for name, bug in bugs.items():
        about = (f"`{name}`", bug["description"], report_link(bug.get("report")))
        if "test" not in bug:
            missed_rows.append((*about, bug["why"]))
            continue
        needs = [bug[key] for key in ("scenario", "profile") if key in bug] + bug.get("settings", [])
        test = f"`{bug['test']}`" + (f" with {names(needs)}" if needs else "")
        caught_rows.setdefault(bug["kind"], []).append((*about, test, f"`{bug['check']}`"))
    introduction = INTRODUCTION.format(
        bugs=len(bugs),
        caught=len(bugs) - len(missed_rows),
        strict=sum(bug.get("test", "").partition(".")[0] in ONLY_IF_STRICT for bug in bugs.values()),
        reported=sum("report" in bug for bug in bugs.values()),
    )
    header = ("Bug", "Description", "Report")
    parts = ["# Seeded bugs", NOTICE, introduction]
    parts += ["## Bugs that no suite catches", table((*header, "Reason"), missed_rows), "## Bugs that are caught"]
    for kind, rows in caught_rows.items():
        parts += [f"### {kind}", table((*header, "Test", "First failure"), rows)]
    return "\n\n".join(parts) + "\n"


def report_link(address: str | None) -> str:
    """A link that shows the project's name, for a thread on GitHub."""
    return f"[{'/'.join(address.split('/')[3:5])}]({address})" if address else ""
