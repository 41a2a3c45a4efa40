"""The checks that several kinds of device have."""

from collections.abc import Callable

from bench.core.judge import Judge, Seconds
from bench.core.labels import CheckLabel
from bench.core.panels import CLEAR_RAISED, Signal

WATCHDOG_ALARM = Signal("watchdog_alarm", "", "Watchdog alarm", whole=True, states=CLEAR_RAISED)
_WATCHDOG = CheckLabel(
    "No watchdog alarm",
    "Write the setpoints in every control period, even if they have not changed, and reconnect after a lost request.",
)
_GAS_PURITY = CheckLabel.upper_limit(
    "Hydrogen in the oxygen",
    "Command either zero or at least the minimum load. If the measured hydrogen in the oxygen still rises, "
    "raise the load or stop.",
)
ONE_AT_A_TIME = CheckLabel(
    "One device at a time",
    "Stop the one device, and wait until its measured power is zero, before starting the other.",
)


def declare_watchdog(judge: Judge) -> None:
    """The check on a PLC whose only alarm is its watchdog's, and the events of that alarm."""
    ran_out = (lambda s: s.watchdog_alarm > 0, "the watchdog ran out, and the PLC zeroed the setpoints")
    judge.check("no_plc_alarm", _WATCHDOG, "The PLC raises no watchdog alarm", ran_out)
    declare_watchdog_events(judge)


def declare_watchdog_events(judge: Judge) -> None:
    """Each change of the alarm."""
    judge.changes("watchdog", "watchdog_alarm", lambda on: f"the watchdog alarm {'is raised' if on else 'clears'}")


def declare_gas_purity(
    judge: Judge, limit_percent: float, where: Callable[[Seconds], str] = lambda s: f"at {s.power_dc_kw:.3g} kW"
) -> None:
    """The check on the hydrogen in the oxygen. `where` ends the text of a violation."""
    too_much = f"over {limit_percent:g} vol % of hydrogen"
    judge.limit(
        "gas_purity",
        _GAS_PURITY,
        f"No stack's oxygen holds {too_much}",
        "vol %",
        lambda s: limit_percent - s.h2_in_o2_percent,
        lambda s: f"the oxygen held {too_much}, {where(s)}",
    )
