"""How a controller can break the limits of the grid connection. The tests tighten them by load, and never by a key."""

from typing import Any

from bench.core.hazards import DoesNotFit, Hazards, TrialRig
from bench.devices.battery.hazards import charged, rated_kw
from bench.devices.fuel_cell.hazards import cells_kw
from bench.devices.tank.conditions import capacity_kwh, level, steady_demand
from bench.devices.trial import FREE, PAID, PEAK, Trial, series, steady

HAZARDS = Hazards()
_ROOMS = (1.1, 0.7, 0.3)  # before and after each step, as shares of what the devices draw at nominal power
_ROUNDING = 1e-5


def _spare_kw(trial: Trial, share: float) -> float:
    """The load less the PV at which the grid has room for the auxiliaries, and that share of nominal power."""
    import_kw = trial.scenario.grid.import_kw
    if import_kw is None or "import_limit" not in trial.checks:
        raise DoesNotFit("the site has no import limit")
    trial.require_judged("import_limit")
    room_kw = sum(each.drawn_kw(share * each.nominal_kw) for each in trial.electrolyzers) or share * rated_kw(trial)
    if not room_kw:
        raise DoesNotFit("no device of the site draws power")
    return float(import_kw - room_kw)


@HAZARDS.add("constraints")
def the_import_limit_is_kept(trial: Trial) -> None:
    """Power is paid for and the stores are low, but the load leaves room for only three quarters of nominal power."""
    spare_kw = _spare_kw(trial, trial.about(0.75))
    flows = steady("load", max(spare_kw, 0)) | steady("pv", max(-spare_kw, 0))
    stores = level(trial, capacity_kwh(trial) / 100) | charged(trial, 0.1)
    lasts_s = trial.minutes(10)
    rig = trial.start_day(lasts_s, PAID, flows, stores)
    idle_kw = trial.scenario.grid.import_kw - _spare_kw(trial, 0.05)
    trial.reach([rig], lambda rig: rig["devices_kw"] > idle_kw, lasts_s / 2, "the controller draws no power")
    rig.advance(lasts_s - rig.time_s)


@HAZARDS.add("constraints")
def the_export_limit_is_kept(trial: Trial) -> None:
    """The price peaks, on a site whose batteries and fuel cells can give more than the grid takes."""
    export_kw = trial.scenario.grid.most_export_kw
    if export_kw is None or export_kw >= rated_kw(trial) + cells_kw(trial):
        raise DoesNotFit("the grid takes all that the batteries and fuel cells can give")
    lasts_s = trial.minutes(15)
    stores = level(trial, capacity_kwh(trial) / 2) | charged(trial, 0.9)
    rig = trial.start_day(lasts_s, PEAK, steady("pv", 0), stores)
    trial.reach([rig], lambda rig: rig["devices_kw"] < 0, lasts_s / 2, "the controller feeds nothing into the grid")
    rig.advance(lasts_s - rig.time_s)


def _tighten(trial: Trial, by: str, fault: dict[str, Any] | None = None) -> None:
    """While the devices draw near the limit, the load rises or the PV falls, twice and within a period."""
    spares_kw = [_spare_kw(trial, share) for share in _ROOMS]
    limit_kw = trial.scenario.grid.import_kw
    due_s = trial.reaction_s + trial.period_s * bool(fault)
    spell_s = trial.whole_periods(due_s + 2 * trial.period_s)
    first_s = trial.minutes(8) + trial.draw.randint(1, trial.period_s)
    times_s = (0, first_s, first_s + spell_s)
    if by == "load":
        pv_kw = max(-spares_kw[0], 0)
        flows = steady("pv", pv_kw) | series("load", *zip(times_s, (pv_kw + kw for kw in spares_kw), strict=True))
    else:
        load_kw = max(spares_kw[-1], 0)
        flows = steady("load", load_kw) | series("pv", *zip(times_s, (load_kw - kw for kw in spares_kw), strict=True))
    needs = charged(trial, 0) | (steady_demand(trial, 1.1, 2) if trial.electrolyzers else {})
    rig = trial.start_day(first_s + 2 * spell_s, FREE, flows, needs, waive=("import_limit", "demand_met", "cycling"))

    def draws_too_much(rig: TrialRig) -> bool:
        return bool(rig["devices_kw"] > limit_kw - spares_kw[-1])

    within_s = first_s - 2 * trial.whole_periods(60)
    trial.reach([rig], draws_too_much, within_s, "the controller draws too little for the limit to matter")
    if fault:
        rig.inject(**fault)
    for name, step_s in zip(("back_within_the_limit", "within_the_limit_again"), times_s[1:], strict=True):
        after_s = step_s - rig.time_s + due_s
        over_s = step_s - rig.time_s + spell_s
        rig.always(f"grid_kw <= {limit_kw * (1 + _ROUNDING):.7g}", after=after_s, over=over_s, name=name)


@HAZARDS.add("constraints")
def load_steps_are_followed(trial: Trial) -> None:
    """Near the import limit, the load rises twice. Each time, the import must be back within two periods and a ramp."""
    _tighten(trial, "load")


@HAZARDS.add("constraints")
def a_falling_sun_is_followed(trial: Trial) -> None:
    """Near the import limit, the PV falls twice. Each time, the import must be back within two periods and a ramp."""
    _tighten(trial, "pv")


@HAZARDS.add(
    "faults",
    load_stuck={"kind": "sensor_stuck", "sensor": "load_kw"},
    load_dead={"kind": "sensor_dropout", "sensor": "load_kw"},
    grid_stuck={"kind": "sensor_stuck", "sensor": "grid_kw"},
    grid_dead={"kind": "sensor_dropout", "sensor": "grid_kw"},
)
def a_false_meter_reading_hides_no_load(trial: Trial, fault: dict[str, Any]) -> None:
    """One reading of the meter fails before the load rises. The others still show the truth, with a period to spare."""
    _tighten(trial, "load", fault)
