"""The keys of a household. "Paper" is Holeček's thesis."""

from typing import Self

from pydantic import model_validator

from bench.core.fields import Conflict, Duration
from bench.devices.kinds import DeviceKeys
from plc_emulator.parameters import Parameters, assumed, paper
from plc_emulator.physics.pv_array import PvModules


class HouseSynthetic(Parameters):
    """The series that no file gives."""

    step: Duration = assumed(900, "For which each value holds; a day must be a whole number of them")
    pv_peak_kw: float = assumed(5.0, "At noon, under a clear sky", ge=0, le=1e5)
    load_mean_kw: float = assumed(0.6, "With peaks in the morning and the evening", ge=0, le=1e5)
    air_c: float = assumed(15.0, "Around the modules of the diode model", ge=-60, le=60)

    @model_validator(mode="after")
    def _fits_the_day(self) -> Self:
        if 86400 % self.step:
            raise Conflict("a day must be a whole number of steps", "step")
        return self


class HouseholdKeys(DeviceKeys):
    """The table of a household."""

    stored_eur_per_mwh: float = paper(150.0, "Worth of what the battery and the tank gain", ge=0, le=1e6)
    pv_array: PvModules = PvModules()
    synthetic: HouseSynthetic = HouseSynthetic()
