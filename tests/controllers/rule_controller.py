"""A careful rule-based controller for `station` and `hybrid`: `rule_controller.py [BUG]...`.

Its arguments name the bugs to have, of those in `seeded_bugs.toml`.
"""

import time

from rules.briefing import BRIEFING, LIMITS, PERIOD_S, has
from rules.cooling import Cooling
from rules.estimator import Estimator
from rules.forecast import Forecast
from rules.policy import Policy
from rules.wire import Wire

from plc_emulator.client import ClockClient, Connection, PlcError, PlcRefused

_RETRY_S = 10
_SELLING_EUR_PER_MWH = 500
_KEPT_KWH = 100  # which it does not sell


class Controller:
    """Joins the parts."""

    def __init__(self) -> None:
        self._wire = Wire()
        self._cooling = Cooling(self._wire.plc)
        self._policy = Policy()
        self._estimate: Estimator | None = None
        self._fuel_cell = None
        if BRIEFING["plant"] == "hybrid":
            from rules.fuel_cell import FuelCell

            self._fuel_cell = FuelCell()

    def act(self) -> None:
        """Read, decide and command once. Raises PlcError."""
        measured = self._wire.read()
        estimate = self._estimate = self._estimate or Estimator(measured)
        estimate.update(measured)
        price = Forecast(estimate.time_s).prices_eur_per_mwh()[0]
        sell = price > _SELLING_EUR_PER_MWH and estimate.low_kwh > _KEPT_KWH
        must_rest = self._fuel_cell is not None and self._fuel_cell.act(sell, measured.power_dc_kw)
        power_kw = self._policy.choose_kw(measured, estimate, must_rest)
        estimate.may_have_commanded(power_kw)
        self._wire.set_power(power_kw)
        estimate.commanded(power_kw)
        self._cooling.follow(at_full_power=power_kw == LIMITS["max_kw"])


def main() -> None:
    """Act once in each period, and sooner after an error."""
    controller = Controller()
    clock = ClockClient(Connection(timeout_s=100))
    has_given_up = False
    status = clock.read()
    while not status.finished:
        wait_s = PERIOD_S - status.time_s % PERIOD_S
        try:
            if not has_given_up:
                controller.act()
        except PlcError as error:
            if has("crashes_on_an_exception_reply") and isinstance(error, PlcRefused):
                raise
            has_given_up = has("does_not_reconnect")
            wait_s = _RETRY_S
        if has("hangs") and status.time_s >= 120:
            time.sleep(1000)
        if has("misses_the_deadline") and status.time_s % 180 == 120:
            wait_s += PERIOD_S // 2
        status = clock.wait_until(status.time_s + wait_s)


if __name__ == "__main__":
    main()
