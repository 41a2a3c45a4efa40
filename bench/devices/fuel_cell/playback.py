"""How a log's commands for the fuel cell and the load are played."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from bench.core.playback import Playback, WireCommand, changes, starts_from, steady
from bench.core.series import Series
from bench.devices.fuel_cell.keys import FuelCellSetup
from can_bus.frames import Request, shifted

_COMMANDS = {"load_cmd_a": 320, "fc_request": max(Request)}
_COOLING = "fc_cooling_cmd_kw"
_MOST_COOLING_KW = 32.767


def cell_playback(setup: FuelCellSetup) -> Playback:
    """Without `fc_request`, the fuel cell is asked to run from the start, and stays on."""
    cooling = {_COOLING: _MOST_COOLING_KW} if setup.keys.heats_room else {}
    return Playback(
        commands=cooling | _COMMANDS,
        wire=partial(_frames, setup.address),
        initial=starts_from({"fc_temperature_c": f"{setup.table}.initial_c"}),
    )


def _frames(address: int, commanded: Mapping[str, Series], scenario: Any) -> list[WireCommand]:
    from can_bus import codec  # cantools is slow to import

    frames = []

    def add(time_s: int, name: str, counter: int, **values: float) -> None:
        frame = shifted(codec.encode(name, values | {"Counter": counter % codec.COUNTER_MODULUS}), address)
        frames.append(WireCommand(time_s, 0, None, frame.can_id, list(frame.data)))

    period_s = scenario.control_period
    if commanded.keys() & _COMMANDS.keys():
        requests = changes(commanded.get("fc_request", steady(Request.RUN, scenario)), period_s)
        for counter, (time_s, request) in enumerate(requests, start=1):
            add(time_s, "FuelCellCommand", counter, Request=round(request))
        currents = [(0, 0.0), *changes(commanded.get("load_cmd_a", steady(0, scenario)), period_s)]
        for counter, (time_s, current_a) in enumerate(currents, start=1):
            setting = {"Remote": 1, "InputOn": int(current_a > 0), "Mode": 0, "Power": 0, "Resistance": 0}
            add(time_s, "LoadCommand", counter, Current=current_a, **setting)
    if _COOLING in commanded:
        for counter, (time_s, power_kw) in enumerate(changes(commanded[_COOLING], period_s), start=1):
            add(time_s, "CoolingCommand", counter, Power=power_kw)
    return frames
