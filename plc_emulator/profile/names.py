"""The names by which a profile says what each of a vendor's registers means."""

from functools import cache

from plc_emulator import tables

POWER_SETPOINT = "power_setpoint_kw"
SETPOINTS = (POWER_SETPOINT, "power_setpoint_percent", "current_setpoint_a", "current_setpoint_percent")
PULSES = ("start", "stop", "reset", "reboot", "settings_begin")  # commands that act once, and read as zero
COMMANDS = ("run", "heartbeat", "settings_commit", *PULSES)
SETTINGS = (
    *("standby_bar", "restart_bar", "default_setpoint", "watchdog_s"),
    *("cooling_on_c", "cooling_off_c", "cooling_setpoint_c"),
)
WRITABLE = (*SETPOINTS, *COMMANDS, *SETTINGS)
SETTINGS_STATUS = ("settings_open", "settings_result", "settings_wrong_address")
COUNTERS = ("time_s", "uptime_s", "run_s", "starts", "h2_total_nm3", "energy_dc_kwh", "energy_ac_kwh")
_FLAGS = ("watchdog_alarm", "tank_full", "cooling_on", "fault", "producing")


@cache
def readings(stacks: int) -> tuple[str, ...]:
    """What the bench reads from a device with so many stacks: measurements, flags and the state."""
    table = tables.electrolyzer(max(stacks, tables.NARROW_STACKS), counters=True)
    names = [
        *(point.shows for point in (*table.block("time_s_wide"), *table.block("stack1_overload_ah_wide"))),
        "fault",
    ]
    return tuple(name for name in names if name not in ("time_s", "stacks"))


def all_names(stacks: int) -> list[str]:
    """Every name that has a meaning."""
    return [*WRITABLE, *readings(stacks), "producing", *COUNTERS, *SETTINGS_STATUS]


def is_flag(name: str) -> bool:
    """Whether it is a reading that is either 0 or 1."""
    return name in _FLAGS or name.endswith("_cutoff")
