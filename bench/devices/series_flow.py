"""What a supply, an electric load and a hydrogen demand have in common."""

from collections.abc import Sequence
from typing import Any

from bench.core.compiled.steps import Feed, Phase, Step, field, fields, record_of
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.faults import Catalogue
from bench.core.panels import Signal
from bench.core.playback import Playback
from bench.core.ports import Port
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs, Series
from bench.scenario.faults.forecasts import ForecastError
from plc_emulator.devices.series_flow import SeriesFlow, count_lack, want_flow


class SeriesDevice(CompiledDevice):
    """A flow that nobody commands. It follows the input series that has the name of its signal."""

    def __init__(self, port: Port, signal: Signal, input_key: str, period_s: int) -> None:
        """`input_key` is the series's key under `inputs`, and the name of its part in the bound."""
        super().__init__()
        self.flow = record_of(SeriesFlow())
        self.ports = (port.carrying(self.flow, "granted_kw"),)
        self._signal = signal
        self._input_key = input_key
        self._period_s = period_s

    def series(self, inputs: Inputs) -> Series:
        """What it wants in each second."""
        return inputs.series[self._signal.name]

    def signals(self) -> Sequence[Signal]:
        return (self._signal,)

    def faults(self) -> Catalogue:
        return Catalogue(kinds=(ForecastError,), forecasts={self._input_key: self._signal.name})

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        return {"forecast": {self._signal.name: self.series(inputs).means(self._period_s)}}

    def playback(self) -> Playback:
        return Playback(conditions={self._signal.name: self._input_key})

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        return [{"kind": self._input_key, "series": scope.series(self._signal.name)}]

    def feeds(self, inputs: Inputs) -> Sequence[Feed]:
        series = self.series(inputs)
        self.flow.wanted_kw = series.seconds(0, 1)[0]
        return (Feed(series, field(self.flow, "series_kw")), Feed(series, field(self.flow, "coming_kw"), ahead_s=1))

    def steps(self) -> Sequence[Step]:
        return (Step(Phase.STEP, want_flow, self.flow), Step(Phase.SETTLE, count_lack, self.flow))

    def probes(self) -> Probes:
        return fields(self.flow, "granted_kw", "lacking_kw", **{self._signal.name: "wanted_kw"})
