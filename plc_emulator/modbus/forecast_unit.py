"""The forecasts as a Modbus unit, for a PLC that cannot read a file."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

from plc_emulator.modbus.refusals import ExceptionCode, Refused, unknown_addresses
from plc_emulator.modbus.registers import Block, Kind, Register, Tag, Unit, block_tags

UNIT_ID = 246
STEP_S = 900
STEPS = 96
_series = partial(Register, kind=Kind.FLOAT32)
SERIES = (
    _series("price_eur_per_mwh", 0, "The price of electricity", "EUR/MWh"),
    _series("pv_kw", 1000, "PV power", "kW"),
    _series("h2_demand_kw", 2000, "Hydrogen demand (LHV)", "kW"),
    _series("load_kw", 3000, "The electric load", "kW"),
    _series("price_eur_per_mwh", 4000, "The price of electricity, also in the off-grid plants", "EUR/MWh"),
)
STATUS = Block([Register("start_s", 5000, "Plant time at which the current quarter hour began", "s", kind=Kind.UINT32)])
OTHERS_FROM = 6000
SPACING = 1000
_STAND_INS = (  # the off-grid plants' names for the series at these addresses
    _series("supply_kw", 1000, "Power from wind and waves, or from PV", "kW"),
    _series("household_kw", 3000, "The household's load", "kW"),
)
_NO_HOLDING = "the forecasts have only input registers"


class ForecastSource(Protocol):
    """What is known now of the quarter hours from the current one."""

    @property
    def start_s(self) -> int:
        """The plant time at which the current one began."""

    def means(self) -> Mapping[str, Sequence[float]]:
        """For each series, `STEPS` values."""


def series_registers(names: Collection[str]) -> list[Register]:
    """The first register of each series, in a plant that has these forecasts."""
    fixed = {register.address: register for register in SERIES}
    for stand_in in _STAND_INS:
        if stand_in.name in names and fixed[stand_in.address].name not in names:
            fixed[stand_in.address] = stand_in
    placed = {register.name for register in fixed.values()}
    others = (name for name in names if name not in placed)
    addresses = range(OTHERS_FROM, 0x10000, SPACING)
    return [
        *fixed.values(),
        *(
            _series(name, address, "As in the briefing's forecast")
            for name, address in zip(others, addresses, strict=False)
        ),
    ]


class ForecastUnit:
    """Shows each series as an array of floats. One that the plant does not have is all NaN."""

    unit_id = UNIT_ID

    def __init__(self, source: ForecastSource, first_address: int = 0) -> None:
        """Nothing is served below `first_address`."""
        self._source = source
        self._first_address = first_address

    def read_input(self, address: int, count: int) -> list[int]:
        """Serve a part of one series, or the time at which the current quarter hour began."""
        if STATUS.covers(address, count):
            return STATUS.read({"start_s": self._source.start_s}, address, count)
        for register in self._registers():
            offset = address - register.address
            if 0 <= offset <= STEPS * register.words - count:
                values = self._source.means().get(register.name, [math.nan] * STEPS)
                return register.encode_each(values)[offset : offset + count]
        raise unknown_addresses(address, count)

    def read_holding(self, address: int, count: int) -> list[int]:
        """Refuse, since there are no holding registers."""
        raise Refused(ExceptionCode.ILLEGAL_ADDRESS, _NO_HOLDING)

    def write(self, address: int, words: Sequence[int]) -> None:
        """Refuse, since forecasts are read-only."""
        raise Refused(ExceptionCode.ILLEGAL_ADDRESS, _NO_HOLDING)

    def meaning(self, address: int, words: Sequence[int]) -> dict[str, float]:
        """Nothing, since no write is accepted."""
        return {}

    def tags(self) -> list[Tag]:
        """Each series that the plant has, at its lowest address."""
        found: dict[str, Tag] = {}
        for each in self._registers():
            if each.name in self._source.means():
                description = f"{each.meaning}, for each quarter hour from the current one"
                tag = Tag(each.name, "input", each.address, "float32", description, each.unit, count=STEPS)
                found.setdefault(each.name, tag)
        return [*found.values(), *block_tags("input", STATUS)]

    def _registers(self) -> list[Register]:
        return [each for each in series_registers(self._source.means()) if each.address >= self._first_address]


class SharedUnit:
    """A device that has the forecasts' unit id. It keeps all its registers, and the forecasts get the others."""

    def __init__(self, device: Unit, forecasts: ForecastUnit) -> None:
        self._device = device
        self._forecasts = forecasts

    def __getattr__(self, name: str) -> Any:
        return getattr(self._device, name)

    def read_input(self, address: int, count: int) -> list[int]:
        """Serve the device's registers, or the forecasts at an address that the device lacks."""
        try:
            return self._device.read_input(address, count)
        except Refused as refusal:
            if refusal.code is not ExceptionCode.ILLEGAL_ADDRESS:
                raise
        return self._forecasts.read_input(address, count)
