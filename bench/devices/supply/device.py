"""A source of power that follows the weather."""

from collections.abc import Sequence

from bench.core.panels import Flow, Signal, Symbol
from bench.core.ports import POWER, Port
from bench.core.series import Inputs
from bench.devices.series_flow import SeriesDevice

PV = "pv_kw"
PV_SIGNAL = Signal(PV, "kW", "PV available")


class Supply(SeriesDevice):
    """It offers the power of a series, which by default is `inputs.pv`. The bus curtails what it cannot use."""

    def __init__(
        self, period_s: int, curtailed: str | None, signal: Signal = PV_SIGNAL, input_key: str = "pv", title: str = "PV"
    ) -> None:
        """`curtailed` is the plant's signal for the power that is not used, if the plant records that."""
        super().__init__(Port.source(POWER, curtailable=True), signal, input_key, period_s)
        self._title = title
        self._curtailed = curtailed
        self.rated_kw = 0.0  # if it is known

    def peak_kw(self, inputs: Inputs) -> float:
        """A power that it never exceeds."""
        return max(self.rated_kw, float(self.series(inputs).values.max()))

    def symbols(self) -> Sequence[Symbol]:
        name = self._signal.name
        used = Flow(POWER, True, (name,), (self._curtailed,)) if self._curtailed else Flow(POWER, True, balances=True)
        if self.ports[0].signal:
            used = Flow.of(self.ports[0])
        return (Symbol(self._title, {name: "Available"}, flows=(used,)),)
