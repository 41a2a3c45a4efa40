"""An electric load that nobody controls."""

from collections.abc import Sequence

from bench.core.panels import Flow, Signal, Symbol
from bench.core.ports import POWER, Port
from bench.devices.series_flow import SeriesDevice

LOAD = "load_kw"


class ElectricLoad(SeriesDevice):
    """It draws the power of `inputs.load`."""

    def __init__(self, signal: Signal, period_s: int, essential: bool = False) -> None:
        """An `essential` load still gets what power there is, when the bus sheds the others."""
        super().__init__(Port.sink(POWER, curtailable=essential), signal, "load", period_s)
        self._essential = essential

    def symbols(self) -> Sequence[Symbol]:
        name = self._signal.name
        flow = Flow(POWER, False, balances=True) if self._essential else Flow(POWER, False, (name,))
        return (Symbol(self._signal.label, {name: "Demand"}, flows=(flow,)),)
