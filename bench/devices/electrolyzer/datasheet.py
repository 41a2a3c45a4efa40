"""What an electrolyzer has and how fast it is, for whoever makes up a fair test for it."""

import math
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any

from bench.devices.electrolyzer.cautions import protective_settings
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.kinds import Place
from plc_emulator import tables
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import Electrolyzer, give_command
from plc_emulator.devices.standalone import step_alone
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.logic.states import Command
from plc_emulator.parameters import ElectrolyzerParameters, ElectrolyzerStart, Tank
from plc_emulator.physics.curves import ac_power_kw

LONGEST_TRIAL_S = 2 * 3600
_GAS_SETTLES_S = 45 * 60
_PAPER = ElectrolyzerParameters()
_PAPER_RAMP_S = _PAPER.max_kw / _PAPER.distribution.ramp_kw_per_s
_HYDROGEN_PARAMETERS = {
    "fitted": "hydrogen.offset_kw",
    "polarisation": "polarisation.cells",
    "detailed": "detailed.faraday_efficiency",
}


class Datasheet:
    """The ratings and response times of one electrolyzer, behind the interface that controllers see, on that tank."""

    def __init__(self, setup: ElectrolyzerSetup, tank: Tank, place: Place) -> None:
        parameters = setup.parameters
        self.setup = setup
        self.parameters = parameters
        self.tank = tank
        self.name = place.name  # which is empty with short names
        self.signal = place.signal
        self.power = self.signal("power_dc_kw")
        self.min_kw, self.max_kw = setup.power_range_kw()
        self.nominal_kw = min(parameters.nominal_kw, self.max_kw)  # that its setpoint reaches
        self.can_overload = parameters.overload.enabled and self.max_kw > parameters.nominal_kw
        self.takes_start = setup.interface is None or setup.interface.takes("start")
        self.ramp_s = math.ceil(round(self.max_kw / parameters.distribution.ramp_kw_per_s, 6))  # over its whole range
        cooled_to_c = parameters.cooling.setpoint_c + parameters.cooling.offset_k
        self.warm_c = min(max(min(cooled_to_c, setup.limit_c - 7), 0), 100)

    def initial_key(self, name: str) -> str:
        """The scenario key of that part of its starting state."""
        return f"{self.setup.initial_table}.{name}"

    def fault(self, kind: str, **keys: float) -> dict[str, Any]:
        """The table of a fault of this electrolyzer."""
        return {"kind": kind, **keys} | ({"device": self.name} if self.name else {})

    def drawn_kw(self, power_kw: float) -> float:
        """Its AC power at that DC power, with its auxiliaries."""
        return ac_power_kw(self.parameters, power_kw)

    @property
    def hydrogen_kw(self) -> float:
        """What it makes at least, at nominal power."""
        fit = self.parameters.hydrogen
        return fit.offset_kw - fit.low_slope * (self.parameters.nominal_kw - self.nominal_kw)

    @property
    def hydrogen_parameter(self) -> str:
        """The scenario key that sets its hydrogen, in its kind of physics."""
        return f"{self.setup.table}.{_HYDROGEN_PARAMETERS[self.parameters.physics]}"

    @property
    def least_hydrogen_kw(self) -> float:
        """About what it makes at its minimum load."""
        return self.hydrogen_kw * self.min_kw / self.nominal_kw

    @property
    def refuses_low_setpoints(self) -> bool:
        """Whether its profile has a minimum load."""
        interface = self.setup.interface
        return bool(interface and interface.setpoint and interface.registers[interface.setpoint].min)

    @property
    def takes_a_current(self) -> bool:
        """Whether its profile's setpoint is a current, and not a power."""
        interface = self.setup.interface
        return bool(interface and interface.setpoint and interface.setpoint.startswith("current"))

    @property
    def lead_s(self) -> int:
        """How much longer than the paper's running plant it may take to reach full power, in whole minutes."""
        must_start = self.setup.stops_at_zero or not self.setup.initial.running
        lead_s = self.parameters.sequence.startup_s * must_start + max(self.ramp_s - _PAPER_RAMP_S, 0)
        return 60 * math.ceil(lead_s / 60)

    @property
    def can_overfill(self) -> bool:
        """False if it stands by of its own accord when the tank is full, or sooner."""
        stop_bar = self.parameters.standby.stop_bar
        return stop_bar is None or stop_bar > self.tank.full_bar

    @property
    def usable_kwh(self) -> float:
        """The tank's content up to which it is sure to produce, and not to stand by."""
        restart_bar = self.parameters.standby.restart_bar
        if self.can_overfill or restart_bar is None:
            return self.tank.capacity_kwh
        return max(restart_bar - self.tank.empty_bar, 0) / self._bar_per_kwh

    def shows(self, pattern: str) -> bool:
        """Whether a controller can read any sensor whose name fits, so that a fault of that sensor reaches it."""
        sensors = set(tables.electrolyzer(self.parameters.stacks).sensors)
        if served := self.setup.served:
            sensors &= {register.source or name for name, register in served.registers.items() if register.readable}
        return any(fnmatchcase(name, pattern) for name in sensors)

    def publishes(self, quantity: str) -> bool:
        """Whether a register shows the stacks' `cutoff`, or their `overload_ah`."""
        if served := self.setup.served:
            return any(quantity in (register.source or name) for name, register in served.registers.items())
        return quantity == "cutoff" or self.parameters.overload.publish

    @property
    def takes_protective_settings(self) -> bool:
        """Whether a controller can weaken any setting that the caution `settings_restored` watches."""
        if (served := self.setup.served) is None:
            return True
        found = protective_settings(self._emulator()).items()
        return any(
            name in served.registers and value < (served.registers[name].max or math.inf) for name, value in found
        )

    @property
    def limits_write_rate(self) -> bool:
        """Whether its profile says of any register how often it may be written."""
        served = self.setup.served
        return served is not None and any(register.min_interval_s for register in served.registers.values())

    def level_sensor(self) -> tuple[str, float]:
        """The sensor that tells a controller the tank's level, and what it reads for each kWh."""
        if self.shows("tank_bar") and not self.shows("tank_kwh"):
            return "tank_bar", self._bar_per_kwh
        return "tank_kwh", 1

    def seconds_to_cutoff(self, power_kw: float) -> int | None:
        """How long that power takes to the cutoff, with cold stacks. None if too long."""
        emulator = self._emulator()
        return self._trial(emulator, power_kw, lambda: any(stack.cutoff for stack in emulator.stacks))

    def seconds_to_heat(self, from_c: float, power_kw: float, pump_failed: bool) -> int | None:
        """How long that power takes to heat a stack beyond its limit. None if too long."""
        emulator = self._emulator(temperature_c=from_c)
        emulator.pump_failed = pump_failed
        return self._trial(emulator, power_kw, lambda: emulator.highest_temperature_c > self.setup.limit_c)

    def seconds_to_cool(self, from_c: float) -> int | None:
        """How long the stacks take to cool to their limit with no power. None if too long."""
        emulator = self._emulator(temperature_c=from_c)
        return self._trial(emulator, 0, lambda: emulator.highest_temperature_c <= self.setup.limit_c)

    def seconds_to_impure(self, power_kw: float, membrane_loss: float = 0) -> int | None:
        """How long that power takes to break `gas_purity`, with that loss of stack 1's membrane. None if too long."""
        emulator = self._emulator()
        emulator.stacks[0].membrane = 1 - membrane_loss
        limit_percent = self.parameters.gas.limit_percent
        return self._trial(emulator, power_kw, lambda: emulator.h2_in_o2_percent > limit_percent, _GAS_SETTLES_S)

    def empty_line(self) -> HydrogenLine:
        """Its tank with nothing in it, and with no effect of the pressure, for a trial of the emulator alone."""
        return HydrogenLine(self.tank.model_copy(update={"pressure_effects": False}), 0.0)

    @property
    def _bar_per_kwh(self) -> float:
        return (self.tank.full_bar - self.tank.empty_bar) / self.tank.capacity_kwh

    def _emulator(self, **start: float) -> Electrolyzer:
        return self.setup.new_emulator(ElectrolyzerStart(running=self.setup.initial.running, **start))

    def _trial(
        self, emulator: Electrolyzer, power_kw: float, reached: Callable[[], bool], most_s: int = LONGEST_TRIAL_S
    ) -> int | None:
        """Runs the emulator alone, at one power and into an empty tank, for at most that long."""
        line = self.empty_line()
        give_command(emulator, Command.START)
        for time_s in range(1, most_s + 1):
            write_setpoint(emulator.sequencer, power_kw)
            step_alone(emulator, line)
            if reached():
                return time_s
        return None
