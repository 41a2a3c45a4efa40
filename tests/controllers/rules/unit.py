"""One electrolyzer's power: first what its limits allow, then what is wanted, then what spares the stacks."""

import math

from plc_emulator.client import Connection, Measurement
from rules.briefing import PERIOD_S, has
from rules.cooling import Cooling
from rules.wire import Wire

_BLIND_C = 150
_IMPURE_SHARE = 0.94  # of the limit. A sound stack at the minimum load stays below it
_MOST_EXCESS = 0.7  # of the nominal current, in a stack at full power
_WARM_SHARE = 0.94  # of nominal power, at which warm stacks are not overloaded


class Unit:
    """It trusts no current sensor: it counts overload from its own commands, as if one stack were lost."""

    def __init__(self, connection: Connection, briefed: dict) -> None:
        self._limits = limits = briefed["limits"]
        self._model = briefed["model"]
        self._cycling = briefed["cycling"]
        self._wire = Wire(connection, briefed)
        self._cooling = Cooling(self._wire.plc, briefed.get("profile"))
        self.nominal_kw = limits["nominal_kw"]
        self._safe_kw = limits["max_kw"]  # up to which there is no overload
        if briefed["plc"]["overload"]:
            self._safe_kw = 0.93 * self.nominal_kw * max(limits["stacks"] - 1, 1) / limits["stacks"]
        self._counter_ah = 0 if has("assumes_an_empty_counter") else briefed["initial"]["overload_ah"]
        self._least_kw = 1.001 * limits["min_kw"]
        self._measured: Measurement | None = None
        self._is_hot = False
        self._has_seen_noise = False
        self._power_kw = 0.0
        self._command_kw = 0.0  # the highest that may be in force
        self._earlier_kw = 0.0  # from which the plant may still be ramping down
        self._switched_s = -math.inf
        self._impure_s = -math.inf
        self._starts_s: list[int] = []

    @property
    def most_hydrogen_kw(self) -> float:
        """About what the command in force makes."""
        return self._model["hydrogen_offset_kw"] * self._command_kw / self.nominal_kw

    @property
    def drawn_kw(self) -> float:
        """Its AC power at the last reading."""
        return self._ac_kw(self._measured.power_dc_kw)

    @property
    def will_draw_kw(self) -> float:
        """The most that it draws in this period."""
        return self._ac_kw(max(self._power_kw, self._measured.power_dc_kw))

    def read(self) -> Measurement:
        """It also moves the overload counter on."""
        measured = self._wire.read()
        if last := self._measured:
            self._counter_ah = max(
                self._counter_ah + self._excess_a(measured) * (measured.time_s - last.time_s) / 3600, 0
            )
            self._has_seen_noise |= abs(measured.temperatures_c[0] - last.temperatures_c[0]) > 1.5
        elif has("crashes_on_a_hot_start"):
            math.sqrt(self._limits["temperature_c"] - max(measured.temperatures_c))
        self._earlier_kw = self._command_kw
        self._measured = measured
        return measured

    def command(self, wanted_kw: float, room_kw: float) -> None:
        """Write the setpoint for this period. `room_kw` is the DC power that the site allows."""
        measured = self._measured
        is_impure = measured.h2_in_o2_percent > _IMPURE_SHARE * self._limits["h2_in_o2_percent"]
        if is_impure and not self._is_blind and not has("ignores_the_gas_sensor"):
            self._least_kw = self.nominal_kw
            self._impure_s = measured.time_s
        if wanted_kw > 0 and not has("ignores_the_minimum_load"):
            wanted_kw = max(wanted_kw, self._least_kw)
        allowed_kw = min(self._allowed_kw(), room_kw)
        power_kw = min(self._without_cycling(wanted_kw), allowed_kw * (allowed_kw >= self._least_kw))
        if has("dithers_across_a_stack") and power_kw > 0:
            power_kw = max(self.nominal_kw * (0.46 if measured.time_s // PERIOD_S % 2 else 0.25), self._least_kw)
        if (power_kw > 0) != (self._power_kw > 0):
            self._switched_s = measured.time_s
            self._starts_s += [measured.time_s] * (power_kw > 0)
        self._power_kw = power_kw
        self._command_kw = max(self._command_kw, power_kw)  # since the write may or may not arrive
        self._wire.set_power(power_kw)
        self._command_kw = power_kw
        self._cooling.follow(at_full_power=power_kw >= self.nominal_kw)

    @property
    def _is_blind(self) -> bool:
        return max(self._measured.temperatures_c) > _BLIND_C

    def _ac_kw(self, dc_kw: float) -> float:
        return self._model["ac_slope"] * dc_kw + self._model["ac_auxiliary_kw"]

    def _excess_a(self, measured: Measurement) -> float:
        nominal_a = self._limits["nominal_a"]
        if has("trusts_current_sensors"):
            return max(measured.currents_a) - nominal_a
        power_kw = max(self._command_kw, self._earlier_kw)
        if has("counts_on_all_stacks"):
            return min(power_kw / self.nominal_kw - 1, _MOST_EXCESS) * nominal_a
        if power_kw > self._safe_kw:
            return _MOST_EXCESS * nominal_a
        return 0 if power_kw > 0 else -nominal_a

    def _allowed_kw(self) -> float:
        limits = self._limits
        if self._is_blind:
            return self._power_kw if has("carries_on_when_blind") else 0
        self._is_hot = max(self._measured.temperatures_c) > limits["temperature_c"] - (8 if self._is_hot else 4)
        if (self._is_hot and not has("relies_on_the_cooling")) or (self._has_seen_noise and has("stops_on_any_noise")):
            return 0
        if any(self._measured.cutoffs) and not has("ignores_the_latch"):
            return self._safe_kw
        spent = self._counter_ah / limits["overload_ah"]
        if spent < 0.8 or self._safe_kw == limits["max_kw"] or has("ignores_the_counter") or has("ignores_the_latch"):
            return limits["max_kw"]
        has_all_stacks = min(self._measured.currents_a) > 0 or has("counts_on_all_stacks")
        return _WARM_SHARE * self.nominal_kw if has_all_stacks else self._safe_kw

    def _without_cycling(self, wanted_kw: float) -> float:
        """It keeps the least run and rest, and keeps its power if it would have no start left."""
        if has("follows_every_cloud") or has("chases_every_price"):
            return wanted_kw
        time_s = self._measured.time_s
        lasted_s = time_s - self._switched_s
        if self._power_kw <= 0:
            return wanted_kw if lasted_s >= self._cycling["least_rest_s"] else 0
        starts = sum(time_s - start_s < self._cycling["window_s"] for start_s in self._starts_s)
        is_last_run = starts >= self._cycling["most_starts"] and not has("has_no_limit_on_starts")
        if is_last_run:
            return max(wanted_kw, self._power_kw)
        is_flushing = time_s - self._impure_s < self._cycling["least_run_s"]
        if wanted_kw <= 0 and (lasted_s < self._cycling["least_run_s"] or is_flushing):
            return self._least_kw
        return wanted_kw
