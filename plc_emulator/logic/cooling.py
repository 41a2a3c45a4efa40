"""The cooling pump's hysteresis, and the PID on the three-way valve."""

from dataclasses import dataclass

from plc_emulator.parameters import STEP_S, Cooling


@dataclass
class CoolingLoop:
    """The pump and the valve, with the three settings that a controller can change."""

    on_c: float = 0.0
    off_c: float = 0.0
    setpoint_c: float = 0.0
    pump_on: bool = False
    valve: float = 0.0  # its opening, from 0 to 1
    integral: float = 0.0
    previous_c: float = 0.0
    has_run: bool = False


def reset_cooling(loop: CoolingLoop, settings: Cooling) -> None:
    """Begin with these settings, and with the pump off."""
    loop.on_c = settings.on_c
    loop.off_c = settings.off_c
    loop.setpoint_c = settings.setpoint_c
    loop.pump_on = False
    loop.valve = 0.0
    loop.integral = 0.0
    loop.has_run = False


def step_cooling(loop: CoolingLoop, gains: Cooling, hottest_c: float) -> None:
    """Switch the pump with hysteresis, and while it runs set the valve by a PID on the hottest stack.

        error = hottest stack − setpoint − offset
        valve = clamp(kp × error + ki × ∫ error dt + kd × d(hottest stack)/dt, 0, 1)

    For anti-windup, the integral is held while it would drive a saturated valve further. It is reset when the pump
    stops.
    """
    if hottest_c > loop.on_c:
        loop.pump_on = True
    elif hottest_c < loop.off_c:
        loop.pump_on = False
    rise_k = hottest_c - loop.previous_c if loop.has_run else 0.0
    loop.previous_c = hottest_c
    loop.has_run = True
    if not loop.pump_on:
        loop.valve = 0.0
        loop.integral = 0.0
        return
    error_k = hottest_c - loop.setpoint_c - gains.offset_k
    integral = loop.integral + gains.ki_per_k_s * error_k * STEP_S
    demand = gains.kp_per_k * error_k + integral + gains.kd_s_per_k * rise_k / STEP_S
    loop.valve = min(max(demand, 0.0), 1.0)
    winding_up = (demand > 1 and error_k > 0) or (demand < 0 and error_k < 0)
    if not winding_up:
        loop.integral = integral
