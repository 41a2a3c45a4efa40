"""A flow that nobody commands, and that follows an input series: a supply, an electric load or a hydrogen demand."""

from dataclasses import dataclass

from plc_emulator.parameters import STEP_H


@dataclass
class SeriesFlow:
    """What it wants in this second, and what its bus has granted."""

    series_kw: float = 0.0
    coming_kw: float = 0.0  # of the series, in the next second. Before time 0, `series_kw` is that
    extra_kw: float = 0.0  # that a fault adds
    wanted_kw: float = 0.0
    granted_kw: float = 0.0
    lacking_kw: float = 0.0
    lacking_kwh: float = 0.0  # since time 0


def next_kw(flow: SeriesFlow, time_s: int) -> float:
    """The series in the second that begins at that time, which is the present."""
    return flow.coming_kw if time_s else flow.series_kw


def want_flow(flow: SeriesFlow) -> None:
    """Offer or ask for all of it. The bus may then lower `granted_kw`."""
    flow.wanted_kw = flow.series_kw + flow.extra_kw
    flow.granted_kw = flow.wanted_kw


def count_lack(flow: SeriesFlow) -> None:
    """End the second, with what was curtailed or went unmet."""
    flow.lacking_kw = flow.wanted_kw - flow.granted_kw
    flow.lacking_kwh += flow.lacking_kw * STEP_H
