"""The buses on which devices meet, and how each is balanced in a second."""

import math
from dataclasses import dataclass, field
from enum import IntEnum

from plc_emulator.parameters import STEP_H, Tank
from plc_emulator.physics.back_pressure import dispenser_limit_kw

ROUNDING_KW = 1e-6


@dataclass
class Flows:
    """The sums of a bus's ports in one second, and for each sum the share that the bus has granted."""

    fed_kw: float = 0.0  # by firm sources
    offered_kw: float = 0.0  # by sources that may be curtailed
    drawn_kw: float = 0.0  # by firm sinks
    asked_kw: float = 0.0  # by sinks that may be curtailed
    fed_share: float = 1.0
    offered_share: float = 1.0
    drawn_share: float = 1.0
    asked_share: float = 1.0


def clear_flows(flows: Flows) -> None:
    """Begin the sums of a second."""
    flows.fed_kw = 0.0
    flows.offered_kw = 0.0
    flows.drawn_kw = 0.0
    flows.asked_kw = 0.0


def share_of(granted_kw: float, wanted_kw: float) -> float:
    """The part of a flow that is granted. It is exactly 1 if nothing lacks."""
    return max(granted_kw, 0.0) / wanted_kw if granted_kw < wanted_kw and wanted_kw > 0 else 1.0


@dataclass
class OpenBus:
    """A bus that takes and gives any amount, as the air does with waste heat."""

    flows: Flows = field(default_factory=Flows)
    temperature_c: float = math.nan  # of the room that a heat bus leads to, if there is one


@dataclass
class PowerBus:
    """A power bus. One device, the slack, gives or takes what the others leave over: the grid, or else a store.

    The slack sets its limits in each second. Power counts as positive out of the slack.
    """

    flows: Flows = field(default_factory=Flows)
    least_slack_kw: float = 0.0  # the supply is curtailed rather than let the slack give less than this
    most_slack_kw: float = 0.0  # the loads are shed rather than let it give more
    lowest_slack_kw: float = -math.inf  # a surplus beyond this is dumped, and counts as curtailed
    slack_kw: float = 0.0
    load_kw: float = 0.0  # of all sinks, less the firm sources
    curtailed_kw: float = 0.0
    spare_kw: float = 0.0  # that more loads could have drawn; negative for a deficit
    lacks_power: bool = False
    stops_devices: bool = False  # the watchdog of the bus's PLC has run out, so its devices zero their setpoints


def balance_power(bus: PowerBus) -> None:
    """Curtail a surplus. In a deficit, cut off all firm ports, and give the other sinks what there is.

    offered − curtailed + slack = load
    """
    flows = bus.flows
    available_kw = flows.offered_kw + bus.most_slack_kw
    bus.load_kw = flows.drawn_kw + flows.asked_kw - flows.fed_kw
    bus.spare_kw = available_kw - bus.load_kw
    bus.lacks_power = bus.spare_kw < -ROUNDING_KW
    flows.fed_share = 0.0 if bus.lacks_power else 1.0
    flows.drawn_share = flows.fed_share
    flows.asked_share = 1.0
    if bus.lacks_power:
        bus.load_kw = min(flows.asked_kw, available_kw)
        flows.asked_share = share_of(bus.load_kw, flows.asked_kw)
    used_kw = max(min(flows.offered_kw, bus.load_kw - bus.least_slack_kw), 0.0)
    flows.offered_share = share_of(used_kw, flows.offered_kw)
    dumped_kw = max(bus.lowest_slack_kw - bus.load_kw, 0.0)
    bus.curtailed_kw = flows.offered_kw - used_kw + dumped_kw
    bus.slack_kw = bus.load_kw - used_kw + dumped_kw


class Blocked(IntEnum):
    """Whether a device has run against the tanks in this second."""

    NO = 0
    FULL = 1
    EMPTY = 2


@dataclass
class HydrogenLine:
    """Tanks that act as one, with the devices on them. Hydrogen counts by its lower heating value."""

    tank: Tank  # all tanks together
    content_kwh: float
    flows: Flows = field(default_factory=Flows)
    before_kwh: float = 0.0  # the content when this second began
    leak_kw: float = 0.0  # that the tanks would lose in this second. Each adds its own
    claimed_kw: float = 0.0  # by the firm sinks: as in the last second, or for a fast one, in this second so far
    made_kw: float = 0.0  # this and the next three are what really flowed
    used_kw: float = 0.0
    leaked_kw: float = 0.0
    served_kw: float = 0.0
    blocked: Blocked = Blocked.NO  # a device sets it, after the balance
    is_real: bool = False  # then the content is `measured_kwh`, and what the consumers get is unknown
    measured_kwh: float = 0.0


def balance_hydrogen(line: HydrogenLine) -> None:
    """Fill and draw for one second. Full tanks cut the sources.

    When the tanks run empty, the curtailable sinks go short first, then the leaks end, and then the other sinks.
    """
    flows = line.flows
    line.before_kwh = line.content_kwh
    line.blocked = Blocked.NO
    line.made_kw = flows.fed_kw + flows.offered_kw
    line.used_kw = flows.drawn_kw
    line.claimed_kw = flows.drawn_kw
    if line.is_real:
        line.content_kwh = line.measured_kwh
        line.served_kw = math.nan
        flows.asked_share = math.nan
        return

    made_kw = line.made_kw
    line.leaked_kw = line.leak_kw
    line.leak_kw = 0.0
    line.served_kw = flows.asked_kw
    if line.tank.pressure_effects:
        line.served_kw = min(flows.asked_kw, dispenser_limit_kw(line.tank, line.content_kwh))
    taken_kw = line.served_kw + (line.used_kw + line.leaked_kw)
    content_kwh = line.content_kwh + (made_kw - taken_kw) * STEP_H
    if content_kwh > line.tank.capacity_kwh:
        line.made_kw -= (content_kwh - line.tank.capacity_kwh) / STEP_H
    elif content_kwh < 0:
        given_kw = max(taken_kw + content_kwh / STEP_H, 0.0)
        line.used_kw = min(given_kw, flows.drawn_kw)
        line.leaked_kw = min(given_kw - line.used_kw, line.leaked_kw)
        line.served_kw = given_kw - line.used_kw - line.leaked_kw
    line.content_kwh = min(max(content_kwh, 0.0), line.tank.capacity_kwh)
    flows.fed_share = share_of(line.made_kw, made_kw)
    flows.offered_share = flows.fed_share
    flows.drawn_share = share_of(line.used_kw, flows.drawn_kw)
    flows.asked_share = share_of(line.served_kw, flows.asked_kw)


@dataclass
class FirmFlow:
    """A flow of hydrogen whose device cannot react if the line cuts it."""

    if_cut: Blocked
    wanted_kw: float = 0.0
    granted_kw: float = 0.0


def report_cut(flow: FirmFlow, line: HydrogenLine) -> None:
    """Tell the line if that flow has run against it."""
    if flow.granted_kw < flow.wanted_kw - ROUNDING_KW:
        line.blocked = flow.if_cut
