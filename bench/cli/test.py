"""`h2bench test`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bench import flags
from bench.cli import arguments
from bench.core.errors import BadInput
from bench.flags import option


@arguments.with_flags("options", flags.RigFlags, dict)
def run_tests(
    suites: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SUITE]...",
            help="Shipped suites, or your files. By default all that fit the plant, but `device`.",
        ),
    ] = None,
    *,
    options: dict[str, Any],
    select: Annotated[str | None, option("WORDS", "Only tests whose names match.", "-k")] = None,
    jobs: Annotated[int, option("N", "Tests at a time.", "--jobs", "-n", min=1, max=256)] = 1,
    junit: Annotated[Path | None, option("FILE", "Write the results as JUnit XML.")] = None,
    search: Annotated[int | None, option("N", "In place of suites, draw N cases and shrink a failure.", min=1)] = None,
) -> None:
    """Run HIL suites on a controller, or search for a case that it fails."""
    from bench.rig.folder import own_name, require_unused
    from bench.testing.starter import Choices

    options["out"] = options["out"] or own_name("test" if search is None else "search")
    choices = Choices(**options)
    require_unused(choices.out)
    if search is None:
        from bench.cli.suite_run import run_suites

        raise typer.Exit(run_suites(suites or [], choices, select, jobs, junit))
    if suites or select or jobs > 1 or choices.outside_controller:
        raise BadInput(
            "--search draws its own cases, one at a time: give no suite, -k, --jobs or --outside-controller."
        )
    from bench.cli.search_run import run_search

    raise typer.Exit(run_search(search, choices, junit))
