"""A vendor's setpoint, which may be a power or a current, in its own unit or in percent."""

from plc_emulator.modbus.point import FLOAT32_ROUNDING
from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.physics.stacks import stack_current_a, stack_power_kw
from plc_emulator.profile.interface import Interface

_NEARLY_LEAST = 0.9  # a current this near the least one is only below it because the stack is cold


class Setpoint:
    """A vendor's setpoint: its range, and the power that goes with each value.

    A value is in kW, A or percent, as the name says.
    """

    def __init__(self, interface: Interface, parameters: ElectrolyzerParameters) -> None:
        assert interface.setpoint, "the profile has no setpoint"
        self.name = interface.setpoint
        self.register = register = interface.registers[self.name]
        self.is_current = self.name.startswith("current")
        self._parameters = parameters
        nominal = parameters.stack.nominal_a if self.is_current else parameters.nominal_kw
        self._size = nominal / 100 if self.name.endswith("percent") else 1.0  # in A or kW, of the value 1
        self.device_most = nominal * parameters.max_kw / parameters.nominal_kw / self._size
        self.least = register.min or 0.0
        self.most = self.device_most if register.max is None else register.max
        self.can_be_zero = not self.least or register.allows_zero
        lowest = 0.0 if self.can_be_zero else self.least
        self.at_boot = lowest if register.value is None else register.value_of(float(register.value))

    def admits(self, value: float) -> bool:
        """Whether the device takes that value."""
        in_range = self.least * (1 - FLOAT32_ROUNDING) <= value <= self.most * (1 + FLOAT32_ROUNDING)
        return in_range or (value == 0 and self.can_be_zero)

    def current_a(self, value: float) -> float | None:
        """The current of each stack for that value, or None if the setpoint is not a current."""
        return value * self._size if self.is_current else None

    def power_kw(self, value: float, temperature_c: float) -> float:
        """The DC power at that value, with sound stacks at that temperature."""
        parameters = self._parameters
        if not (self.is_current and value):
            return min(value * self._size, parameters.max_kw)
        return min(parameters.stacks * stack_power_kw(parameters, value * self._size, temperature_c), parameters.max_kw)

    def value_for(self, power_kw: float, temperature_c: float) -> float:
        """The value that gives that power, or the highest one. Far below the minimum load, it is not admitted."""
        if not self.is_current:
            return min(power_kw / self._size, self.most)
        value = stack_current_a(self._parameters, power_kw / self._parameters.stacks, temperature_c) / self._size
        return self.least if _NEARLY_LEAST * self.least <= value < self.least else min(value, self.most)

    def least_load(self) -> float:
        """The share of its nominal current that a cold stack draws at the lowest setpoint above zero."""
        parameters = self._parameters
        cold_c = parameters.thermal.air_c
        sharing = 1 if parameters.distribution.staged and not self.is_current else parameters.stacks
        stack_kw = min(self.power_kw(self.least, cold_c) / sharing, parameters.stack.nominal_kw)
        return stack_current_a(parameters, stack_kw, cold_c) / parameters.stack.nominal_a

    def sure_range_kw(self) -> tuple[float, float]:
        """The powers above zero that it can give both when cold and when warm. A current takes less when warm."""
        parameters = self._parameters
        return self.power_kw(self.least, parameters.thermal.air_c), self.power_kw(
            self.most, parameters.cooling.setpoint_c
        )
