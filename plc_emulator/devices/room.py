"""A room with electric radiators, and the PLC that switches them.

"Paper" is Sossan et al., Electrical Power and Energy Systems 62 (2014) 879–889.
"""

from dataclasses import dataclass

from plc_emulator.devices.buses import OpenBus
from plc_emulator.logic.watchdog import Watchdog, step_watchdog
from plc_emulator.parameters import STEP_S, Parameters, assumed, paper

_THERMOSTAT_SHARE = 0.25  # assumed: of the band's half-width, by which the thermostat lets the room stray


class Envelope(Parameters):
    """The room as one heat capacity, with a loss to the outdoor air and a gain from the sun."""

    capacity_j_per_k: float = paper(1.23e7, "Heat capacity", ge=1e5)
    resistance_k_per_w: float = paper(4.87e-3, "To the outdoor air", ge=1e-4)
    window_m2: float = paper(10.7, "Times the irradiance, the sun's heat", ge=0)


class Comfort(Parameters):
    """The temperatures that the room must keep."""

    setpoint_c: float = paper(20.0, "The middle of the band", ge=0, le=40)
    day_k: float = paper(1.0, "Its half-width by day", gt=0)
    night_k: float = paper(1.5, "The same by night", gt=0)
    day_from_h: int = assumed(6, "The hour at which the day begins", ge=0, le=24)
    day_until_h: int = assumed(22, "The hour at which it ends", ge=0, le=24)


@dataclass
class Room:
    """Flows and flags are those during the last second, and the temperature is that at its end."""

    envelope: Envelope
    setpoint_c: float
    most_kw: float  # of the radiators
    room_c: float
    watchdog: Watchdog
    on_thermostat: bool  # until a controller writes the radiators' setpoint
    is_watched: bool  # whether the watchdog is armed
    time_s: int = 0
    outdoor_c: float = 0.0
    irradiance_w_per_m2: float = 0.0
    band_k: float = 0.0  # the half-width of the comfort band
    comfort_low_c: float = 0.0
    comfort_high_c: float = 0.0
    radiators_cmd_kw: float = 0.0
    radiators_kw: float = 0.0


def switch_radiators(room: Room) -> None:
    """One scan of the PLC: run the watchdog and the thermostat, and draw the power of the setpoint."""
    room.comfort_low_c = room.setpoint_c - room.band_k
    room.comfort_high_c = room.setpoint_c + room.band_k
    has_run_out = step_watchdog(room.watchdog, room.is_watched)
    if room.on_thermostat:
        if abs(room.room_c - room.setpoint_c) > _THERMOSTAT_SHARE * room.band_k:
            room.radiators_cmd_kw = room.most_kw if room.room_c < room.setpoint_c else 0.0
    elif has_run_out:
        room.radiators_cmd_kw = 0.0
    room.radiators_kw = room.radiators_cmd_kw


def warm_room(room: Room, heat: OpenBus) -> None:
    """End the second, with the heat of the radiators and of the devices on the heat bus.

    capacity × dT/dt = (outdoor − T) / resistance + window × irradiance + heat
    """
    envelope = room.envelope
    flows = heat.flows
    heat_kw = room.radiators_kw + flows.fed_kw + flows.offered_kw - flows.drawn_kw - flows.asked_kw
    loss_w = (room.room_c - room.outdoor_c) / envelope.resistance_k_per_w
    sun_w = envelope.window_m2 * room.irradiance_w_per_m2
    room.room_c += (1000 * heat_kw + sun_w - loss_w) * STEP_S / envelope.capacity_j_per_k
    heat.temperature_c = room.room_c
    room.time_s += STEP_S
