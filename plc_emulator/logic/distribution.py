"""The ramp, and the split of total power between the stacks.

The next stack joins when the active ones reach nominal current. Active stacks share the power equally. While a stack
that has just joined ramps up, the others fall to their new share faster than it rises, so the total dips. The total
never changes faster than the ramp. A stack that leaves hands over its share within one step.
"""

from dataclasses import dataclass
from typing import Annotated

from plc_emulator.parameters import MOST_STACKS, STEP_S, Distribution


@dataclass
class Distributor:
    """Which stacks can take power, and how much the active ones have."""

    order: Annotated[list[int], MOST_STACKS]  # the indices of the working stacks, as they join
    working: int  # their number
    active: int = 1
    older_kw: float = 0.0  # the power of each active stack but the one that joined last
    newest_kw: float = 0.0  # the power of the stack that joined last


def drop_power(distributor: Distributor) -> None:
    """Cut all power at once, as a protection does."""
    distributor.active = 1
    distributor.older_kw = 0.0
    distributor.newest_kw = 0.0


def distributed_kw(distributor: Distributor) -> float:
    """The present power of all stacks together."""
    return (distributor.active - 1) * distributor.older_kw + distributor.newest_kw


def power_at_place_kw(distributor: Distributor, place: int) -> float:
    """The power of the stack at that place in the `order`."""
    if place >= distributor.active:
        return 0.0
    return distributor.newest_kw if place == distributor.active - 1 else distributor.older_kw


def set_working_stacks(distributor: Distributor, order: list[int]) -> None:
    """Take all other stacks out of service. The power of such a stack falls away at once."""
    before = distributor.order[: distributor.working]
    if order == before:
        return
    powers_kw = [power_at_place_kw(distributor, place) for place, stack in enumerate(before) if stack in order]
    kept_kw = [power_kw for power_kw in powers_kw if power_kw]
    distributor.order[: len(order)] = order
    distributor.working = len(order)
    distributor.active = max(len(kept_kw), 1)
    _level(distributor, sum(kept_kw))


def distribute(distributor: Distributor, settings: Distribution, setpoint_kw: float, rated_kw: float) -> None:
    """Advance by one step. `rated_kw` is a stack's power at nominal current."""
    ramp_kw = settings.ramp_kw_per_s * STEP_S
    total_kw = distributed_kw(distributor)
    ramped_kw = min(max(setpoint_kw, total_kw - ramp_kw), total_kw + ramp_kw)
    # A stack leaves once the others can carry both the ramp and the setpoint, with some hysteresis.
    carried_kw = max(ramped_kw, setpoint_kw)
    needed = distributor.active
    while needed > 1 and carried_kw <= (needed - 1) * rated_kw * (1 - settings.leave_band):
        needed -= 1
    if needed < distributor.active or distributor.newest_kw >= distributor.older_kw:
        distributor.active = needed
        _share_equally(distributor, ramped_kw, rated_kw)
    else:
        _ramp_up_newest(distributor, setpoint_kw / distributor.active, ramp_kw)
        if distributor.newest_kw >= distributor.older_kw:
            _share_equally(distributor, distributed_kw(distributor), rated_kw)


def _level(distributor: Distributor, total_kw: float) -> None:
    distributor.older_kw = total_kw / distributor.active
    distributor.newest_kw = distributor.older_kw


def _share_equally(distributor: Distributor, total_kw: float, rated_kw: float) -> None:
    """Split the total among the active stacks, and let further stacks join if a share is above `rated_kw`."""
    _level(distributor, total_kw)
    while distributor.active < distributor.working and distributor.newest_kw > rated_kw:
        distributor.older_kw = rated_kw
        distributor.newest_kw = total_kw - distributor.active * rated_kw
        distributor.active += 1
    if distributor.newest_kw > distributor.older_kw:
        _level(distributor, total_kw)


def _ramp_up_newest(distributor: Distributor, share_kw: float, ramp_kw: float) -> None:
    """Move the newest stack up and the older ones down, toward their equal share."""
    rise_kw = min(max(share_kw - distributor.newest_kw, 0.0), ramp_kw)
    fall_kw = (rise_kw + ramp_kw) / (distributor.active - 1)
    distributor.older_kw = max(min(distributor.older_kw, share_kw), distributor.older_kw - fall_kw)
    distributor.newest_kw = min(distributor.newest_kw + rise_kw, max(share_kw, distributor.newest_kw))
