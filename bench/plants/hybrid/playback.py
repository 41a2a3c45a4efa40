"""How a log of the hybrid plant is played."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count

import numpy as np

from bench.inputs.series import Series
from bench.panels import Signal
from bench.plants.api import WireCommand
from bench.plants.hybrid.scenario import HybridScenario
from bench.plants.station.playback import PLAYBACK as STATION
from bench.plants.station.playback import changes
from can_bus.states import Request


def _wire(commanded: Mapping[str, Series], scenario: HybridScenario) -> list[WireCommand]:
    """Without `fc_request`, the fuel cell is asked to run from the start, and stays on."""
    from can_bus import codec  # cantools is slow to import

    def steady(value: float) -> Series:
        return Series(np.zeros(1, dtype=np.int64), np.array([value]), scenario.duration, "")

    def frame(time_s: int, name: str, counter: int, **values: float) -> WireCommand:
        sent = codec.encode(name, values | {"Counter": counter % codec.COUNTER_MODULUS})
        return WireCommand(time_s, 0, None, sent.can_id, list(sent.data))

    commands = STATION.wire({"power_cmd_kw": steady(0), **commanded}, scenario)
    if commanded.keys() & {"load_cmd_a", "fc_request"}:
        requests = changes(commanded.get("fc_request", steady(Request.RUN)), scenario.control_period)
        commands += (frame(t, "FuelCellCommand", n, Request=round(value)) for n, (t, value) in zip(count(1), requests))
        currents = [(0, 0.0), *changes(commanded.get("load_cmd_a", steady(0)), scenario.control_period)]
        for n, (time_s, current_a) in enumerate(currents, start=1):
            setting = {"Remote": 1, "InputOn": int(current_a > 0), "Mode": 0, "Power": 0, "Resistance": 0}
            commands.append(frame(time_s, "LoadCommand", n, Current=current_a, **setting))
    return sorted(commands, key=lambda command: command.time_s)


def _initial(first: Mapping[str, float]) -> dict[str, object]:
    own = {"fuel_cell.initial_c": first["fc_temperature_c"]} if "fc_temperature_c" in first else {}
    return STATION.initial(first) | own


PLAYBACK = replace(
    STATION,
    commands={**STATION.commands, "load_cmd_a": 320, "fc_request": max(Request)},
    wire=_wire,
    initial=_initial,
    extra_commands=(Signal("load_cmd_a", "A", "Load setpoint"), Signal("fc_request", "", "Request", whole=True)),
)
