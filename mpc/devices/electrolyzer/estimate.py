"""What a controller has learned about an electrolyzer, as corrections to the briefing's model."""

from typing import NamedTuple, Self

from mpc.devices.electrolyzer.model import ElectrolyzerModel

AIR_C = 20.0  # assumed, as is the next. The estimate's drift takes up the error
_PASSIVE_LOSS_PER_MIN = 0.005
_HHV_PER_LHV = 1.18
_LEAST_HEAT_SHARE = 0.05


class Estimate(NamedTuple):
    """The hottest stack warms, in K/min, by heating × power + drift − (loss + cooling × valve) × (T − air)."""

    hydrogen_share: float  # of the briefed curve, up to nominal power
    hydrogen_overload_share: float  # of its slope beyond
    current_offset_a: float  # added to the briefed current at nominal power
    current_slope_share: float
    heating_k_per_kw_min: float
    loss_per_min: float
    cooling_per_min: float
    drift_k_per_min: float

    @classmethod
    def as_briefed(cls, model: ElectrolyzerModel) -> Self:
        """The estimate before any reading.

        It allows the same steady power at the temperature limit as the briefing's heat model.
        """
        fits = model.fits
        limits = model.limits
        briefed_k_per_min = (1 - fits.thermal_decay) * limits.temperature_c - fits.thermal_offset_c
        beyond_k_per_min = max(briefed_k_per_min - fits.thermal_c_per_kw * limits.nominal_kw, 0)
        removed_k_per_min = briefed_k_per_min + (overload_heat_factor(model) - 1) * beyond_k_per_min
        cooling_per_min = max(removed_k_per_min / max(limits.temperature_c - AIR_C, 1) - _PASSIVE_LOSS_PER_MIN, 0)
        return cls(1.0, 1.0, 0.0, 1.0, fits.thermal_c_per_kw, _PASSIVE_LOSS_PER_MIN, cooling_per_min, 0.0)

    def rise_k(self, model: ElectrolyzerModel, temperature_c: float, power_kw: float, seconds: int) -> float:
        """The rise of temperature in a short time at that power.

        The cooling holds the stacks at its setpoint as far as it can.
        """
        heating_kw = power_kw + (overload_heat_factor(model) - 1) * max(power_kw - model.limits.nominal_kw, 0)
        above_air_k = temperature_c - AIR_C
        uncooled = self.heating_k_per_kw_min * heating_kw + self.drift_k_per_min - self.loss_per_min * above_air_k
        cooled = uncooled - self.cooling_per_min * above_air_k
        return min(max(model.plc.cooling_setpoint_c - temperature_c, cooled * seconds / 60), uncooled * seconds / 60)


def overload_heat_factor(model: ElectrolyzerModel) -> float:
    """The heat from a kW above nominal power, over that from a kW below it."""
    high_share = max(1 - _HHV_PER_LHV * model.fits.hydrogen_high_slope, _LEAST_HEAT_SHARE)
    return high_share / max(1 - _HHV_PER_LHV * model.fits.hydrogen_low_slope, _LEAST_HEAT_SHARE)
