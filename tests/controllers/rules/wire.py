"""Reads and writes the electrolyzer's registers. The bugs here are those of a driver."""

import struct
from dataclasses import replace

from plc_emulator.client import (
    Command,
    Connection,
    ElectrolyzerClient,
    Measurement,
    State,
    electrolyzer_client,
)
from rules.briefing import has

_WORD = 0x10000


def _swapped(raw: int) -> int:
    return raw % _WORD * _WORD + raw // _WORD


def _as_int16(raw: int) -> int:
    return (raw + _WORD // 2) % _WORD - _WORD // 2


def _decoded(measured: Measurement) -> Measurement:
    """The reading as a driver with the seeded bug would decode the same words."""
    if has("swaps_words"):
        return replace(measured, tank_kwh=_swapped(round(measured.tank_kwh * 10)) / 10)
    if has("reads_the_tank_as_signed"):
        return replace(measured, tank_kwh=_as_int16(round(measured.tank_kwh * 10)) / 10)
    if has("drops_the_tanks_high_word"):
        return replace(measured, tank_kwh=round(measured.tank_kwh * 10) % _WORD / 10)
    if has("swaps_the_clocks_words"):
        return replace(measured, time_s=_swapped(measured.time_s))
    if has("lets_the_clock_wrap"):
        return replace(measured, time_s=_as_int16(measured.time_s))
    if has("reads_temperatures_as_unsigned"):
        return replace(measured, temperatures_c=tuple(each % _WORD for each in measured.temperatures_c))
    if has("reads_temperatures_as_tenths"):
        return replace(measured, temperatures_c=tuple(each / 10 for each in measured.temperatures_c))
    return measured


class Wire:
    """The connection to the electrolyzer, through our map or a profile. Its methods raise PlcError."""

    def __init__(self, connection: Connection, briefed: dict) -> None:
        self._connection = connection
        self._briefed = briefed
        self.plc = electrolyzer_client(connection, briefed)
        self._has_stopped = False
        self._written_kw: float | None = None

    def read(self) -> Measurement:
        """It also starts an electrolyzer that is off."""
        measured = _decoded(self.plc.read())
        is_off = measured.state is State.OFF and not self._briefed["plc"]["stops_at_zero"]
        if is_off and not has("never_restarts"):
            self.plc.send(Command.START)
        return measured

    def set_power(self, power_kw: float) -> None:
        """Write the setpoint, which feeds the watchdog."""
        if has("stops_and_starts_at_rest") and not power_kw:
            self._has_stopped = not self._has_stopped
            self.plc.send(Command.STOP if self._has_stopped else Command.START)
        if has("blows_down_in_every_period"):
            self.plc.link.write("blow_down", 1)
        if has("writes_only_changes") and power_kw == self._written_kw:
            return
        if has("swaps_a_floats_words"):
            (raw,) = struct.unpack(">I", struct.pack(">f", round(power_kw)))
            (swapped_kw,) = struct.unpack(">f", struct.pack(">I", _swapped(raw)))
            ElectrolyzerClient(self._connection, wide=True).set_power(swapped_kw)
        else:
            self.plc.set_power(self._encoded_kw(power_kw))
        self._written_kw = power_kw

    def _encoded_kw(self, power_kw: float) -> float:
        """What the plant understands, when a driver with the seeded bug sends that power."""
        if has("kw_for_w"):
            return power_kw / 1000
        if has("w_for_kw"):
            return power_kw * 3
        if has("holds_watts_in_16_bits"):
            return round(power_kw * 1000) % _WORD / 1000
        if has("takes_zero_for_no_limit"):
            return power_kw or self._briefed["limits"]["max_kw"]
        return round(power_kw * 100) % _WORD / 100 if power_kw < 0 else power_kw
