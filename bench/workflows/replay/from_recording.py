"""A bench recording as an original. It needs no other file, and nothing that it names is opened."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from bench import __version__
from bench.core.durations import format_duration
from bench.core.errors import BadInput
from bench.core.keys import flatten
from bench.core.playback import Playback, WireCommand
from bench.core.recording.format import COIL_BUS, MAPPED_BUS, OPERATOR_ACTIONS
from bench.core.recording.reader import Recording
from bench.core.series import Inputs, Series
from bench.plants.experiment import Experiment
from bench.plants.inputs import apply_tariff
from bench.plants.loading import build_scenario
from bench.scenario.settings import Setting
from bench.workflows.replay.original import Original, Trace
from plc_emulator.tables import CLOCK

_OF_ITS_PLACE = ("inputs.", "external.", "modbus.", "controller.file", "faults.", "checks.")
_INTERFACE = ("can.interface", "can.channel", "can.controller_channel", "can.options")
_SERVED_DBC = re.compile(r"can\.map|devices\.[^.]+\.can_map")
_REAL_ON_A_SITE = re.compile(r"devices\.[^.]+\.external\..+")
_PROFILE = re.compile(r"(electrolyzer|devices\.[^.]+)\.(profile|modbus_map)")  # what it said is among the other keys
_NAMEPLATE = re.compile(r"(plant|duration)$|(electrolyzer|devices|wear)\.")
_WIRE = re.compile(r"(electrolyzer|devices\.[^.]+)\.(profile|interface|external|modbus_map|can_map)")
_RECORDED = ("inputs", "synthetic", "start", "duration")


def recorded_experiment(recording: Recording, overrides: Sequence[Setting], own_faults: bool = True) -> Experiment:
    """Without `own_faults`, only the faults that change the plant are kept, and none of the scenario's checks."""
    meta = recording.meta
    origin = str(recording.path)
    for setting in (setting for setting in overrides if setting.key.partition(".")[0] in _RECORDED):
        raise BadInput(f"{setting.origin}: the conditions are the recorded ones. To end sooner, set stop_at.")
    stored = {
        key: value
        for key, value in flatten(meta["scenario"])
        if value is not None
        and not key.startswith((*_OF_ITS_PLACE, *_INTERFACE))
        and not any(pattern.fullmatch(key) for pattern in (_PROFILE, _SERVED_DBC, _REAL_ON_A_SITE))
    }
    if meta["scenario"]["controller"].get("file"):  # which that controller may need
        del stored["controller.name"]
    if not recording.seconds:
        raise BadInput(f"{origin}: it holds not one second to replay.")
    stored["stop_at"] = format_duration(meta["duration_s"] if own_faults else recording.seconds)
    settings = [Setting(key, value, origin, Path()) for key, value in stored.items()]
    plant, scenario = build_scenario(recording.path, [*settings, *overrides])

    tables = {fault["name"]: fault["table"] for fault in meta.get("faults", ()) if fault["start_s"] < scenario.end_s}
    changing = {kind.KIND for kind in plant.faults.kinds if kind.CHANGES_PLANT}
    day = {"faults": {name: table for name, table in tables.items() if own_faults or table["kind"] in changing}}
    day["checks"] = meta["scenario"].get("checks", {}) if own_faults else {}
    settings += (Setting(key, value, origin, Path()) for key, value in day.items())
    plant, scenario = build_scenario(recording.path, [*settings, *overrides])

    series = {}
    for name, about in meta["inputs"].items():
        rows = recording.query("SELECT time_s, value FROM inputs WHERE name = ? ORDER BY rowid", name).fetchall()
        if not rows:
            raise BadInput(f"{origin}: damaged: it lacks the series {name}.")
        times_s, values = map(np.array, zip(*rows, strict=True))
        series[name] = Series(times_s, values, about["end_s"], about["source"])
    lost_maps = {key for key, value in flatten(meta["scenario"]) if value and _SERVED_DBC.fullmatch(key)}
    lost_maps -= {setting.key for setting in overrides}
    notes = [f"This run has our DBC. For a controller that speaks yours, --set {key} again." for key in lost_maps]
    inputs = Inputs(datetime.fromisoformat(meta["start"]), series, notes if own_faults else [])
    apply_tariff(scenario, inputs)
    if meta.get(OPERATOR_ACTIONS):
        inputs.notes.append(
            "An operator acted in the original run. The operator's faults are replayed as a scenario's are. "
            "Pauses and changes of speed take no plant time, and are left out."
        )
    return Experiment(f"replay of {meta['run_name']}", plant, scenario, inputs)


def was_external(recording: Recording) -> bool:
    """Whether real equipment took part."""
    return bool(_real_devices(recording))


def counts_as_log(recording: Recording) -> bool:
    """A recording of real equipment does, unless that was CAN equipment whose commands the bench has recorded."""
    devices = _real_devices(recording)
    if devices and all(device.get("map") and not (device.get("modbus") or device.get("opcua")) for device in devices):
        return recording.query("SELECT 1 FROM commands WHERE bus = 'can'").fetchone() is None
    return bool(devices)


def _real_devices(recording: Recording) -> list[dict[str, Any]]:
    scenario = recording.meta["scenario"]
    on_a_site = (table.get("external") or {} for table in scenario.get("devices", {}).values())
    tables = (*scenario.get("external", {}).values(), *on_a_site)
    return [table for table in tables if any(table.get(key) for key in ("modbus", "opcua", "hub", "interface"))]


def recorded_nameplate(recording: Recording) -> list[Setting]:
    """The plant's devices, with the size and the physics that a real one's profile gave, for the emulator."""
    return [
        Setting(key, value, str(recording.path), Path())
        for key, value in flatten(recording.meta["scenario"])
        if value is not None and _NAMEPLATE.match(key) and not _WIRE.match(key)
    ]


def recorded_original(recording: Recording, overrides: Sequence[Setting]) -> Original:
    """The recording's commands and signals, with the faults that changed its plant."""
    experiment = recorded_experiment(recording, overrides, own_faults=False)
    version = recording.meta["versions"]["h2bench"]
    if version != __version__:
        experiment.inputs.notes.append(
            f"h2bench {version} made this recording, and this is {__version__}. "
            "So it is compared with the tolerances of a log, and not to the last digit."
        )
    columns = {signal["name"]: column for column, signal in enumerate(recording.meta["signals"], start=1)}
    names = [signal.name for signal in experiment.plant.signals if signal.name in columns]

    def traces(start_s: int, end_s: int) -> dict[str, Trace]:
        table = recording.rows(start_s, end_s).T.copy()
        return {name: Trace(table[0], table[columns[name]]) for name in names}

    stop = next((row for row in recording.commands() if row["source"] == "bench"), {})
    return Original(
        experiment,
        _commands(recording, experiment.plant.playback),
        names,
        traces,
        exact=version == __version__ and not was_external(recording),
        stopped_at_s=stop.get("time_s"),
        stopped_at_tick=stop.get("tick", 0),
    )


def _commands(recording: Recording, playback: Playback | None) -> Iterator[WireCommand]:
    """A write with no known address is sent as the setpoint that it meant. One in a user's DBC is sent in our own."""
    for row in recording.commands():
        if row["source"] == "bench" or row["bus"] == MAPPED_BUS:
            continue
        place = (row["unit_id"], row["address"])
        command = WireCommand(row["time_s"], row["tick"], *place, json.loads(row["words"]), row["bus"] == COIL_BUS)
        if row["address"] is not None and row["unit_id"] != CLOCK.unit_id:
            yield command
        elif playback and playback.setpoint:
            unit_id, register = playback.setpoint
            if (value := json.loads(row["meaning"]).get(register.name)) is not None:
                yield replace(command, unit_id=unit_id, address=register.address, words=register.encode(value))
