"""How a log of the hybrid plant is played."""

from dataclasses import replace

from bench.plants.fuel_cell.playback import COMMANDS, EXTRA_COMMANDS, cell_frames, cell_initial
from bench.plants.station.playback import PLAYBACK as STATION

PLAYBACK = replace(
    STATION,
    commands={**STATION.commands, **COMMANDS},
    wire=lambda commanded, scenario: [*STATION.wire(commanded, scenario), *cell_frames(commanded, scenario)],
    initial=lambda first: STATION.initial(first) | cell_initial(first),
    extra_commands=EXTRA_COMMANDS,
)
