"""The two things that the bench asks of this package for the hybrid plant: control it, or plan it once."""

from collections.abc import Callable
from functools import partial

from mpc import cell_link
from mpc.briefing import Briefing
from mpc.hybrid.baseline import PriceRule
from mpc.hybrid.driver import CellDriver
from mpc.hybrid.model import CellModel, CellState
from mpc.hybrid.planner import HybridPlanner
from mpc.station import programs as station
from mpc.station.loops import run_closed_loop, run_open_loop
from mpc.station.policies import Policy, Predictive
from mpc.station.setup import Setup
from plc_emulator.client import ClockClient, ElectrolyzerClient


def control(briefing: Briefing) -> None:
    setup, cell = Setup.of(briefing), CellModel(**briefing.whole["fuel_cell"])
    with cell_link.connected(briefing) as bus:
        station.drive(briefing, _choose_loop(setup, cell, CellDriver(cell, briefing.control_period_s, bus)))


def _choose_loop(
    setup: Setup, cell: CellModel, driver: CellDriver
) -> Callable[[ElectrolyzerClient, ClockClient], None]:
    policy: Policy
    match setup.settings["name"]:
        case "profile":
            return partial(run_open_loop, setup.settings["profile"], setup.briefing.control_period_s, send=driver.play)
        case "baseline":
            policy = PriceRule(setup, cell, lambda: driver.expected)
        case _:
            policy = Predictive(setup, partial(HybridPlanner, cell, lambda: driver.expected))
    return partial(run_closed_loop, setup, policy, companion=driver)


def plan(briefing: Briefing) -> dict[str, object]:
    return station.plan(briefing, partial(HybridPlanner, CellModel(**briefing.whole["fuel_cell"]), CellState))
