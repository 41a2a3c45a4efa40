"""What the devices add to the bound, beyond what they add to a plan."""

from collections.abc import Callable

from mpc.arrays import Floats
from mpc.balances import Balances
from mpc.bound.steps import Steps


class BoundBalances(Balances):
    """The balances of the bound, whose costs are in EUR."""

    def __init__(self, steps: Steps, peak_pv_kw: Floats) -> None:
        super().__init__(steps.hours)
        self.steps = steps
        self.peak_pv_kw = peak_pv_kw  # within each step
        self.pv_room_kw = self.zeros()  # the most of the drawn power that PV can supply
        self.working = self.zeros()  # the sum of the devices' shares of time at work
        self.most_used_kw = 0.0
        self.held_kwh = 0.0  # the most hydrogen that is made, and still on its way to the tank
        self.spill_kwh = 0.0  # the most of that which is lost each time that the tank fills up
        self.capacity_kwh = 0.0  # this and the next three are of all stores of hydrogen together
        self.start_kwh = 0.0
        self.refill_kwh = 0.0  # that they take in before they are full again
        self.stored_eur_per_kwh = 0.0
        self.schedule = {"power_kw": self.zeros(), "fc_current_a": self.zeros()}  # by signal, for the report
        self.rules: list[Callable[[], None]] = []  # each adds its constraints once all flows are known
