"""Flamm's controllers with a fuel cell. Its `profile` plays the current of the load."""

from dataclasses import replace

from bench.core.series import Inputs
from bench.plants.scenario import SiteScenario
from bench.plants.studies import flamm


def _add_current_profile(scenario: SiteScenario, inputs: Inputs) -> None:
    flamm.add_profile(scenario, inputs, "load_a", "A", scenario.keys_of("fuel_cell")[0].load.max_a)


STUDY = replace(flamm.STUDY, complete_inputs=_add_current_profile)
