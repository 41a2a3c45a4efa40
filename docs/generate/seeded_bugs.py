"""The page of the seeded bugs, from the file that the tests read."""

import tomllib
from pathlib import Path

from .markup import NOTICE, names, table

SEEDED_BUGS = Path(__file__).parents[2] / "tests" / "controllers" / "seeded_bugs.toml"
INTRODUCTION = """\
To measure what the [suites](suites.md) catch, a rule-based controller is given one bug at a time.
Without a bug, that controller passes every suite. This command tries one bug, from the top folder of a checkout:

```sh
h2bench test wear --controller-cmd 'python tests/controllers/rule_controller.py follows_every_cloud'
```

The suites catch all {bugs} bugs. The tables name one test that catches each, on the station unless they name another
plant. The reverse holds too: on `station`, `site-5mw`, `site-lab` and `enapter`, each shipped test is either skipped
with a reason, or passes the sound controller and fails it with one of these bugs. `tests/bench/test_seeded_bugs.py`
checks both, mostly in `make test-long`.

{reported} bugs follow a public report on another program, mostly one for batteries, chargers or inverters. The report
gives the kind of mistake, and our controller makes a mistake of that kind. The bugs and the suites have the same
authors, and many tests were written with these bugs in view. So the count does not predict how many unknown
bugs are caught."""


def page() -> str:
    """The bugs of the rule-based controller, and the tests that catch them."""
    bugs = tomllib.loads(SEEDED_BUGS.read_text(encoding="utf-8"))
    caught_rows: dict[str, list[tuple[str, ...]]] = {}
    for name, bug in bugs.items():
        about = (f"`{name}`", bug["description"], report_link(bug.get("report")))
        needs = [bug[key] for key in ("scenario", "profile") if key in bug] + bug.get("settings", [])
        test = f"`{bug['test']}`" + (f" with {names(needs)}" if needs else "")
        caught_rows.setdefault(bug["kind"], []).append((*about, test, f"`{bug['check']}`"))
    introduction = INTRODUCTION.format(
        bugs=len(bugs),
        reported=sum("report" in bug for bug in bugs.values()),
    )
    header = ("Bug", "Description", "Report")
    parts = ["# Seeded bugs", NOTICE, introduction]
    for kind, rows in caught_rows.items():
        parts += [f"## {kind}", table((*header, "Test", "First failure"), rows)]
    return "\n\n".join(parts) + "\n"


def report_link(address: str | None) -> str:
    """A link that shows the project's name, for a thread on GitHub."""
    return f"[{'/'.join(address.split('/')[3:5])}]({address})" if address else ""
