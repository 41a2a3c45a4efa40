"""`h2bench list`."""

from typing import Annotated

import typer


def list_all(
    keys: Annotated[str | None, typer.Option(metavar="SCENARIO", help="Show this scenario's keys and values.")] = None,
) -> None:
    """Show the built-in scenarios, controllers and suites."""
    from bench.cli.terminal import say, show_table
    from bench.plants.registry import plant_types
    from bench.scenario.keys import describe_keys
    from bench.scenario.loader import load_scenario
    from bench.scenario.settings import builtin_scenarios
    from bench.suites import SUITES

    if keys is not None:
        show_table(("key", "value", "meaning"), describe_keys(load_scenario(keys)[1]))
        return
    show_table(("scenario", ""), [(name, load_scenario(name)[1].description) for name in builtin_scenarios()])
    for plant in plant_types().values():
        say()
        show_table((f"controller ({plant.name})", ""), list(plant.controllers.items()))
    say()
    show_table(("suite", ""), list(SUITES.items()))
