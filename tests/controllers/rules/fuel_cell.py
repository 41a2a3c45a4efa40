"""Runs a fuel cell and its load."""

from collections.abc import Callable
from contextlib import suppress

from can_bus.client import CanClient, CanRefused, CanUnreachable, FuelCellState, Request
from rules.briefing import BRIEFING, has

_MOST_A = 100


class FuelCell:
    """It counts its starts. `hydrogen_kw` and `most_kw` are the most that it takes and gives."""

    def __init__(self, briefed: dict) -> None:
        timeout_s = 0.02 if has("crashes_on_a_late_frame") else 0.5
        self._bus = CanClient(BRIEFING["can"], timeout_s=timeout_s, address=briefed["can_address"])
        self._briefed = briefed
        self._is_on = False
        self._starts = 0
        self.most_kw = briefed["limits"]["nominal_kw"]
        self.power_kw = 0.0
        self.hydrogen_kw = 0.0

    def act(self, sell: bool, electrolyzer_kw: float) -> bool:
        """Returns whether it is in use. It draws nothing while an electrolyzer that it takes turns with works."""
        bus = self._bus
        module = self._briefed["module"]
        try:
            reading = bus.read()
        except CanUnreachable:
            if has("crashes_on_a_late_frame"):
                raise
            if has("ignores_a_silent_node"):
                _insist(bus.request, Request.RUN)
                return True
            sell = False
        may_start = self._starts < module["starts_per_day"] or has("starts_too_often")
        sell = sell and (self._is_on or may_start)
        self._starts += sell and not self._is_on
        self._is_on = sell
        current_a = 0.0
        if sell and reading.state is FuelCellState.RUNNING and (not electrolyzer_kw or has("runs_both_devices")):
            current_a = 150 if has("overdraws_the_fuel_cell") else min(reading.allowed_a, _MOST_A)
            _insist(bus.set_load, current_a)
        else:
            _insist(bus.open_load)
        self.hydrogen_kw = current_a * module["hydrogen_kw_per_a"] * self._briefed["modules"]
        self.power_kw = self.hydrogen_kw / 2
        stays_on = sell or (self._starts and has("leaves_the_fuel_cell_running"))
        _insist(bus.request, Request.RUN if stays_on else Request.KILL if has("skips_the_purge") else Request.STOP)
        return sell and not has("runs_both_devices")


def _insist(send: Callable[..., object], *values: object) -> None:
    """Repeat a command that a node refuses."""
    if has("crashes_on_a_lost_frame"):
        send(*values)
    for _ in range(10):
        with suppress(CanRefused):
            with suppress(CanUnreachable):
                send(*values)
            return
