"""The watchdog with which a PLC notices that its controller has gone silent."""

from dataclasses import dataclass

from plc_emulator.parameters import STEP_S


@dataclass
class Watchdog:
    """Its alarm stays raised until it is fed."""

    timeout_s: float  # 0 disables it
    silent_s: int = 0
    alarm: bool = False


def feed_watchdog(watchdog: Watchdog) -> None:
    """Restart the timer, and clear the alarm."""
    watchdog.silent_s = 0
    watchdog.alarm = False


def step_watchdog(watchdog: Watchdog, is_armed: bool) -> bool:
    """Count one second. Returns whether the time is up, so that the PLC must zero its setpoints."""
    has_run_out = is_armed and 0 < watchdog.timeout_s <= watchdog.silent_s
    if has_run_out:
        watchdog.alarm = True
    watchdog.silent_s += STEP_S
    return has_run_out
