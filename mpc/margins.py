"""How far a controller keeps from the limits."""

from dataclasses import dataclass, replace

_TANK_KWH_PER_SCALE = 100.0  # a tank of this size has room for the margins of the paper's electrolyzer


@dataclass(frozen=True)
class Margins:
    """How far the plan keeps from each limit, because the plant is not its model."""

    overload_ah: float = 0.0
    temperature_c: float = 0.0
    tank_kwh: float = 0.0
    hydrogen_kw: float = 0.0  # the margin from an empty tank grows by this along the horizon
    ramp_ah: float = 0.0

    def for_counter(self, scale: float) -> "Margins":
        """The margins for an overload counter of that size over the paper's."""
        return replace(self, overload_ah=self.overload_ah * scale, ramp_ah=self.ramp_ah * scale)


def tank_scale(power_scale: float, capacity_kwh: float) -> float:
    """The factor on a tank's margins. It grows with the electrolyzer only as far as the tank has room for them."""
    return min(power_scale, max(capacity_kwh / _TANK_KWH_PER_SCALE, 1.0))
