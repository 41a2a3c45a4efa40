"""The checks, KPIs and events of an off-grid bus, and checks on work that a controller could have done, and did not."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bench.core.checks import NOT_OVER, Check, CheckResult
from bench.core.formatting import format_number
from bench.core.judge import Formula, Judge, Seconds, rises
from bench.core.labels import CheckLabel, KpiLabel
from bench.devices.shared_checks import declare_watchdog
from plc_emulator.devices.buses import ROUNDING_KW

_GRACE_PERIODS = 3  # assumed, as is the next
_LEAST_GRACE_S = 60

Room = Callable[[Seconds, Any], Any]  # how much more the loads could take in those seconds, if that power is to spare

_LEAST_USABLE = 0.1  # of the supply, so that a few idle seconds in a calm are no failure
_AMPLE = 2.0  # assumed: the supply, over a load's least power, at which nobody would doubt that the load can run
_POWER = CheckLabel(
    "Enough power on the bus",
    "Lower the loads as soon as the supply falls, and keep enough charge to bridge one control period.",
    beyond="short",
)
_USED = CheckLabel.upper_limit(
    "Curtailed share of the supply", "Start more loads, or raise their setpoints, while power is being curtailed."
)
_IDLE = CheckLabel.upper_limit(
    "Idle share of the supply", "Start a load whenever the supply is well above that load's minimum power."
)


def missed_share(judge: Judge, done: Formula, missed: Formula, period_s: int) -> Callable[[], float]:
    """The missed part of all work so far. It is zero while the controller may not have had the time to react."""
    grace_s = max(_GRACE_PERIODS * period_s, _LEAST_GRACE_S)
    all_done = judge.total(done)
    all_missed = judge.total(missed)
    missing_s = judge.total(lambda s: missed(s) > 0)
    return lambda: all_missed() / (all_done() + all_missed()) if missing_s() > grace_s else 0.0


def declare_share(
    judge: Judge,
    name: str,
    label: CheckLabel,
    rule: str,
    most: float,
    worst: Callable[[], tuple[float, str]],
    fails_from_s: int = 0,
) -> None:
    """The check that a share of all seconds so far is at most `most`. Before `fails_from_s`, more is not judged.

    `worst` gives that share, and the text for a violation.
    """

    def result() -> CheckResult:
        share, detail = worst()
        if share > most and judge.time_s < fails_from_s:
            return Check(name, rule, "p.u.", {name: NOT_OVER}).result()
        check = Check(name, rule, "p.u.")
        if judge.time_s:
            check.observe(most - share)
        if share > most:
            check.violate(judge.time_s - 1, detail)
        return check.result()

    judge.ruling(name, label, result)


def declare_alarms(judge: Judge) -> None:
    """The checks and the events on a lack of power, and on the watchdog."""
    judge.check(
        "power_available",
        _POWER,
        "No more is drawn than the supply and the stores can give",
        (
            lambda s: s.spare_kw < -ROUNDING_KW,
            lambda s: f"{format_number(-s.spare_kw)} kW lacked, and the PLC shed the loads",
        ),
        margin=lambda s: np.where(np.isinf(s.spare_kw), np.nan, s.spare_kw),  # a grid without hard limits has no end
        unit="kW",
    )
    judge.event("trip", rises("shed"), "power lacks, so the PLC sheds the loads")
    declare_watchdog(judge)


def declare_supply_used(judge: Judge, most: float, room_kw: Room) -> None:
    """The check on the share of the usable energy that was curtailed, over all seconds so far."""
    supply = judge.total(lambda s: s.supply_kw)
    taken = judge.total(lambda s: s.load_kw)
    wasted = judge.total(lambda s: np.minimum(s.curtailed_kw, room_kw(s, s.curtailed_kw)))
    rule = f"At most {most:.0%} of the energy that the loads could take is curtailed"

    def curtailed() -> tuple[float, str]:
        usable = max(wasted() + taken(), _LEAST_USABLE * supply())
        share = wasted() / usable if usable else 0.0
        return share, f"{share:.0%} of the usable energy was curtailed"

    declare_share(judge, "supply_used", _USED, rule, most, curtailed)


def declare_not_idle(judge: Judge, most: float, room_kw: Room, period_s: int) -> None:
    """The check on the supply that passes while all loads stand still.

    To charge a battery by its setpoint is a use of the supply. A battery that charges by itself is no excuse.
    """

    def charging_kw(s: Seconds) -> Any:
        return np.maximum(-s.battery_kw, 0.0) * (s.battery_cmd_kw != 0)

    def missed_kw(s: Seconds) -> Any:
        left_kw = np.maximum(s.supply_kw - charging_kw(s), 0.0)
        return np.minimum(left_kw, room_kw(s, left_kw / _AMPLE)) * (s.load_kw == 0)

    share = missed_share(judge, lambda s: s.load_kw + charging_kw(s), missed_kw, period_s)
    rule = f"At most {most:.0%} of the energy that the loads could take comes while none runs"
    declare_share(
        judge,
        "not_idle",
        _IDLE,
        rule,
        most,
        lambda: (share(), f"no load ran while {share():.0%} of the usable energy came"),
    )


def declare_energies(judge: Judge, added_kwh: Callable[[], float]) -> None:
    """The KPIs. `added_kwh` is what was bought so far, less the gain in stored energy."""
    supply_kwh = judge.integral("supply_kw")
    load_kwh = judge.integral("load_kw")
    curtailed_kwh = judge.integral("curtailed_kw")

    def used_fraction() -> float | None:
        given_kwh = supply_kwh() + added_kwh()
        return load_kwh() / given_kwh if given_kwh > 1e-9 else None

    meaning = "What the loads took, of the supply less the gain in stored energy"
    judge.kpi("energy_used_fraction", KpiLabel("Share of the energy used", "p.u."), meaning, used_fraction)
    judge.kpi("supply_kwh", KpiLabel("Energy available", "kWh"), "Energy that the supply offered", supply_kwh)
    judge.kpi("load_kwh", KpiLabel("Energy used by the loads", "kWh"), "Energy that the loads took", load_kwh)
    meaning = "Energy that neither the loads nor the stores took"
    judge.kpi("curtailed_kwh", KpiLabel("Energy curtailed", "kWh"), meaning, curtailed_kwh)
