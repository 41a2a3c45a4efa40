"""A few seconds of a scenario in this process, with no wires, to see that the bench can compute with it."""

import json
from contextlib import closing, suppress
from dataclasses import asdict

from bench.core.errors import BadInput
from bench.core.mode import RunMode
from bench.core.playback import steady
from bench.plants.experiment import load_experiment
from bench.scenario.settings import typed_setting
from can_bus.frames import Frame
from plc_emulator.modbus.refusals import Refused
from tests.support.sites import played_rows

SHORT = "duration=1h"


def refusal_of(scenario, *assignments, seconds=3):
    """The message with which it is refused, or None if it runs. Any other error is one of the bench, and is raised."""
    try:
        experiment = load_experiment(str(scenario), [typed_setting(each) for each in (SHORT, *assignments)])
        json.dumps(experiment.briefing(None))
        if not experiment.scenario.is_external:
            _run(experiment, seconds)
    except BadInput as error:
        return str(error)
    return None


def _run(experiment, seconds):
    speaks_our_dbc = not experiment.scenario.shown_values().get("can.map")
    mode = RunMode(None if speaks_our_dbc else 1, True, speaks_our_dbc, False)
    with closing(experiment.plant.start(experiment.inputs, mode)) as plant:
        monitors = [rule.monitor(name, experiment.plant.signals) for name, rule in experiment.rules.items()]
        if faults := list(experiment.faults.values()):
            plant.apply_faults(faults, faults[0])
        commands = _commands(experiment)
        for time_s in range(seconds):
            for command in (command for command in commands if command.time_s == time_s):
                _send(plant, command)
            (row,) = played_rows(plant, 1)
            for monitor in monitors:
                monitor.observe(time_s, row)
        for unit in plant.units:
            with suppress(Refused):
                unit.read_input(0, 2)
        json.dumps([plant.kpis(), [asdict(check) for check in (*plant.checks(), *plant.cautions(seconds))]])


def _commands(experiment):
    """A third of what each wire can carry, which for the fuel cell is the request to run."""
    playback = experiment.plant.playback
    scenario = experiment.scenario.model_copy(update={"duration": 60})
    wanted = {name: most for name, most in playback.commands.items() if name not in playback.optional}
    return playback.wire({name: steady(most / 3, scenario) for name, most in wanted.items()}, scenario)


def _send(plant, command):
    if command.unit_id is None:
        plant.can.nodes.receive(Frame(command.address, command.address > 0x7FF, bytes(command.words)))
        return
    (unit,) = (unit for unit in plant.units if unit.unit_id == command.unit_id)
    with suppress(Refused):
        (unit.write_coils if command.to_coils else unit.write)(command.address, command.words)
