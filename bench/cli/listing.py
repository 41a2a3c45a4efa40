"""`h2bench list`."""

from typing import Annotated

from bench import flags
from bench.core.shipped import MAIN_SCENARIOS
from bench.flags import option


def list_all(
    keys: Annotated[str | None, option("SCENARIO", "Show this scenario's keys and values.")] = None,
    influx: flags.InfluxUrl = None,
    influx_db: flags.InfluxDatabase = None,
) -> None:
    """Show the built-in scenarios, controllers, profiles, suites and campaigns; with --influx, that server's runs."""
    from bench.cli.terminal import say, show_table
    from bench.core.keys import describe_keys
    from bench.plants.loading import load_scenario
    from bench.plants.plant_file import plant_file, plant_names
    from bench.results.live_outputs import InfluxAddress
    from bench.scenario.settings import builtin_scenarios, read_toml, shipped_profiles
    from bench.suites import SUITES
    from bench.workflows.campaign.cases import Campaign, builtin_campaigns

    if address := InfluxAddress.given(influx, influx_db):
        from bench.results.influx.download import list_runs

        columns = ("run", "name", "verdict", "scenario", "controller")
        with address.connect() as server:
            show_table(columns, [[str(run.get(column)) for column in columns] for run in list_runs(server)])
        return
    if keys is not None:
        _, scenario = load_scenario(keys)
        show_table(("key", "value", "meaning"), describe_keys(scenario.shown_keys(), scenario.shown_values()))
        return
    scenarios = {name: load_scenario(name)[1].description for name in builtin_scenarios()}
    say("Start with one of these, as in `h2bench run station`:\n")
    show_table(("scenario", ""), [(name, scenarios[name]) for name in MAIN_SCENARIOS])
    say("\nTest your own controller, as in `h2bench test smoke --controller-cmd 'python controller.py'`:\n")
    show_table(("suite", ""), list(SUITES.items()))
    say("\nMore scenarios. `h2bench list --keys SCENARIO` shows what --set can change in one:\n")
    show_table(("scenario", ""), [row for row in scenarios.items() if row[0] not in MAIN_SCENARIOS])
    say("\nBuilt-in controllers, for --controller:\n")
    plants = sorted(map(plant_file, plant_names()), key=lambda plant: plant.name not in MAIN_SCENARIOS)
    show_table(
        ("plant", "controller", ""), [(plant.name, *row) for plant in plants for row in plant.controllers.items()]
    )
    say("\nVendors' devices, for an electrolyzer's key `profile`:\n")
    show_table(
        ("profile", ""), [(name, read_toml(path)[0]["description"]) for name, path in shipped_profiles().items()]
    )
    say("\nStudies of many runs, for `h2bench campaign`:\n")
    show_table(("campaign", ""), [(name, Campaign(name).file.description) for name in builtin_campaigns()])
