"""From a scenario's name or file to its checked keys and its plant."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from bench.core.errors import BadInput
from bench.plants.description import PlantDescription
from bench.plants.plant_file import PlantFile, plant_file, plant_names
from bench.plants.scenario import SiteScenario, site_scenario
from bench.scenario.loader import check_named_tables, check_settings, gather_settings, single_settings
from bench.scenario.settings import Setting, builtin_scenarios


def load_scenario(
    reference: str | None, overrides: Sequence[Setting] = (), day: Sequence[Setting] | None = None
) -> tuple[PlantDescription, SiteScenario]:
    """`reference` is a built-in name or a path. It and a `day` are as in `gather_settings`."""
    return build_scenario(*gather_settings(reference, overrides, day))


def build_scenario(path: Path, given: Sequence[Setting]) -> tuple[PlantDescription, SiteScenario]:
    """Raises BadInput, which names `path` where no one setting is at fault."""
    settings = single_settings(given)
    file = _plant_file(path, settings)
    model = site_scenario(file, settings)
    scenario, chosen = check_settings(path, settings, model)
    if (name := scenario.controller.name) not in file.controllers:
        origin = chosen["controller.name"].origin if "controller.name" in chosen else f"{path}: controller.name"
        raise BadInput(
            f"{origin}: the {file.name} has no controller {name!r}. "
            f"Choose from {', '.join(file.controllers)}, or run your own with --controller-cmd."
        )
    plant = PlantDescription(scenario)
    check_named_tables(scenario, "faults", plant.parse_fault, chosen.values())
    check_named_tables(scenario, "checks", plant.parse_rule, chosen.values())
    return plant, scenario


def named_plants() -> Iterator[PlantDescription]:
    """Each plant that has a built-in scenario of its own name, as that scenario has it."""
    scenarios = builtin_scenarios()
    return (load_scenario(name)[0] for name in plant_names() if name in scenarios)


def _plant_file(path: Path, settings: Sequence[Setting]) -> PlantFile:
    known = plant_names()
    named = [setting for setting in settings if setting.key == "plant"]
    if not named:
        raise BadInput(
            f'{path}: it names no plant. Begin it with a scenario to extend, as in extends = "station", '
            'or with plant = "site".'
        )
    if str(named[-1].value) not in known:
        raise BadInput(
            f"{named[-1].origin}: there is no plant {named[-1].value!r}. Choose from {', '.join(sorted(known))}."
        )
    return plant_file(named[-1].value)
