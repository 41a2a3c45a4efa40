"""The labels of the checks that several kinds of device have."""

from bench.core.labels import CheckLabel

WATCHDOG = CheckLabel(
    "No watchdog alarm",
    "Write the setpoints in every control period, even if they have not changed, and reconnect after a lost request.",
)
GAS_PURITY = CheckLabel.upper_limit(
    "Hydrogen in the oxygen",
    "Command either zero or at least the minimum load. If the measured hydrogen in the oxygen still rises, "
    "raise the load or stop.",
)
ONE_AT_A_TIME = CheckLabel(
    "One device at a time",
    "Stop the one device, and wait until its measured power is zero, before starting the other.",
)


def watchdog_change(is_raised: int) -> str:
    """The text of the event."""
    return f"the watchdog alarm {'is raised' if is_raised else 'clears'}"
