"""One fit, from the choice of its model and its device, through its logs, to its outcome."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bench.core.errors import BadInput
from bench.core.keys import value_of, with_value
from bench.core.recording.reader import is_recording, open_recording
from bench.inputs.logs import log_notes, read_log
from bench.inputs.sheet import Options, Pairs
from bench.plants.description import PlantDescription
from bench.plants.loading import load_scenario
from bench.plants.scenario import PlacedDevice, SiteScenario
from bench.scenario.settings import Setting
from bench.workflows.fit.electrolyzer import ELECTROLYZER
from bench.workflows.fit.estimation import Equipment, FitModel, Fitted, Size
from bench.workflows.fit.fuel_cell import FUEL_CELL
from bench.workflows.fit.outcome import Outcome
from bench.workflows.fit.samples import Lacking, Samples
from bench.workflows.fit.twin import can_make_twin, fit_twin
from bench.workflows.replay.from_recording import recorded_experiment
from plc_emulator.scaling import PAPER_STACKS

MODELS = {
    **{name: replace(ELECTROLYZER, steps={name: step}) for name, step in ELECTROLYZER.steps.items()},
    "electrolyzer": ELECTROLYZER,
    "fuel-cell": FUEL_CELL,
}
SIMPLEST_PLANTS = {"electrolyzer": "station", "fuel_cell": "hybrid"}  # that have each kind of device
_Unfitted = Mapping[str, Mapping[str, object]]


def device_for(name: str, scenario: SiteScenario, origin: str) -> PlacedDevice:
    """The device that the model is fitted for. Raises BadInput, which begins with `origin`, unless there is one."""
    kind = MODELS[name].kind
    devices = scenario.placed_devices(kind)
    if len(devices) != 1:
        cause = f"It needs exactly one device of the kind {kind}, and there are {len(devices)}"
        raise BadInput(f"{origin}: the {scenario.plant} has no model {name}. {cause}.")
    return devices[0]


def equipment_of(device: PlacedDevice) -> Equipment:
    """That device's values, with the synthetic day that goes with them."""
    keys = device.keys
    synthetic = device.place.scenario.synthetic
    if keys.kind == "fuel_cell":
        return Equipment(fuel_cell=keys.module, synthetic=synthetic)
    return Equipment(electrolyzer=keys, thermal_model=keys.thermal_model, synthetic=synthetic)


def is_the_papers(equipment: Equipment) -> bool:
    """Whether the electrolyzer has the paper's four stacks and its straight lines."""
    return not equipment.electrolyzer.is_scaled and equipment.electrolyzer.physics != "polarisation"


def fit_logs(
    name: str,
    paths: Sequence[Path],
    options: Options,
    mapping: Pairs,
    base: str | None,
    overrides: Sequence[Setting],
    size: Size,
    to_scenario: bool,
) -> Outcome:
    """With `to_scenario`, the result is scaled from the logs' size to the scenario's."""
    if name not in MODELS:
        raise BadInput(f"There is no model {name!r}. Choose from {', '.join(MODELS)}, curve.")
    simplest = SIMPLEST_PLANTS[MODELS[name].kind]
    plant, scenario = _base_scenario(base, paths[0], overrides) or load_scenario(simplest, overrides)
    origin = str(base or paths[0])
    device = device_for(name, scenario, origin)
    equipment = equipment_of(device)
    samples, notes_on_logs = _read_samples(paths, options, mapping, plant, device)
    wants_twin = size != Size() or not is_the_papers(equipment)
    unfitted: _Unfitted
    if name == "electrolyzer" and not to_scenario and wants_twin and can_make_twin(samples):
        try:
            fitted, unfitted = fit_twin(samples, equipment, size)
        except Lacking as lack:
            raise BadInput(f"{paths[0]}: no twin can be made, since {lack}.") from None
    elif is_the_papers(equipment):
        fitted, unfitted = _fit_papers_model(MODELS[name], samples, equipment, size, to_scenario)
    else:
        raise BadInput(
            f"{origin}: this electrolyzer is not the paper's, so `fit` can only make a twin of it. That takes the "
            "model electrolyzer, no --scale, and a log with stack1_voltage_v and stack1_current_a."
        )
    fitted.notes[:0] = notes_on_logs()
    if all(each.error is None for each in fitted.estimates.values()):
        reasons = (f"{key} is not identified: {each.why_held}." for key, each in fitted.estimates.items())
        raise BadInput("\n".join([f"{paths[0]}: it identifies no parameter.", *fitted.notes, *reasons]))

    outcome = Outcome(name, paths, plant.name, samples.timed, fitted, unfitted)
    if not outcome.settings.keys() <= scenario.shown_keys().keys():
        outcome = replace(outcome, plant=simplest)
    if not device.keys.short_names:
        outcome = replace(outcome, key=device.place.key("parameters"))
    try:
        load_scenario(
            outcome.plant, [Setting(key, value, "The result", Path()) for key, value in outcome.settings.items()]
        )
    except BadInput as error:
        raise BadInput(f"{error} Check the log's units and size, or scale it to the scenario's with --scale.") from None
    return outcome


def _read_samples(
    paths: Sequence[Path],
    options: Options,
    mapping: Pairs,
    plant: PlantDescription,
    device: PlacedDevice,
) -> tuple[Samples, Callable[[], list[str]]]:
    """Also returns what gives the notes on the logs. They leave out the signals that no model has read by then."""
    playback = plant.playback
    prefix = "" if device.keys.short_names else f"{device.name}."
    named = [
        each
        for each in (*plant.signals, *(playback.extra_commands if playback else ()))
        if each.name.startswith(prefix)
    ]
    signals = [replace(each, name=each.name.removeprefix(prefix)) for each in named]
    mapping = [(name.removeprefix(prefix), column) for name, column in mapping]
    logs = [read_log(path, options, signals, mapping, prefix)[0] for path in paths]
    for path, readings in zip(paths, logs, strict=True):
        if differing := sorted(readings.keys() ^ logs[0].keys()):
            raise BadInput(f"{path} and {paths[0]} must have the same signals. Only one has {', '.join(differing)}.")
    timed = all(reading.clock != "rows" for readings in logs for reading in readings.values())
    samples = Samples([{name: reading.known for name, reading in readings.items()} for readings in logs], timed)
    commands = [name.removeprefix(prefix) for name in (playback.commands if playback else ())]
    may_rest = [*commands, *(signal.name for signal in signals if signal.whole)]
    samples.drop_frozen(name for name in logs[0] if timed and name not in may_rest)

    def notes() -> list[str]:
        ignored = [*may_rest, *logs[0].keys() - samples.used]
        return [note for readings in logs for note in log_notes(readings, ignored)]

    return samples, notes


def _fit_papers_model(
    model: FitModel, samples: Samples, equipment: Equipment, size: Size, to_scenario: bool
) -> tuple[Fitted, _Unfitted]:
    model.prepare(samples, size)
    first, second = model.factors(size, samples, equipment)
    factors = {key: first**a * second**b for key, (a, b) in model.powers.items()}
    resized = {key: _scaled(equipment, key, factor) for key, factor in factors.items() if factor != 1}
    fitted = _take_steps(model, samples, _with_values(equipment, resized))
    if to_scenario:
        for key, each in fitted.estimates.items():
            factor = factors.get(key, 1)
            fitted.estimates[key] = replace(each, value=each.value / factor, error=each.error and each.error / factor)
        return fitted, {}
    if size.stacks not in (None, PAPER_STACKS):
        fitted.notes.append(
            f"This describes {PAPER_STACKS} such stacks. For a twin with {size.stacks}, fit the model electrolyzer to "
            "a log with stack1_voltage_v and stack1_current_a."
        )
    assumed = {key: value for key, value in resized.items() if key not in fitted.estimates}
    return fitted, {"Assumed: the scenario's values, scaled to this size.": assumed}


def _base_scenario(
    name: str | None, log: Path, overrides: Sequence[Setting]
) -> tuple[PlantDescription, SiteScenario] | None:
    if name is not None:
        return load_scenario(name, overrides)
    if not is_recording(log):
        return None
    with open_recording(log) as recording:
        experiment = recorded_experiment(recording, overrides)
    return experiment.plant, experiment.scenario


def _take_steps(model: FitModel, samples: Samples, equipment: Equipment) -> Fitted:
    fitted = Fitted()
    for step, fit in model.steps.items():
        try:
            fitted.add(fit(samples, _with_values(equipment, fitted.values)))
        except Lacking as lack:
            fitted.notes.append(f"No {step} model: {lack}.")
    return fitted


def _scaled(equipment: Equipment, key: str, factor: float) -> float:
    value = value_of(equipment, key)
    return round(value * factor) if isinstance(value, int) else float(value * factor)


def _with_values(equipment: Equipment, values: Mapping[str, float]) -> Equipment:
    for key, value in values.items():
        equipment = with_value(equipment, key, value)
    return equipment
