"""Cools a little more while the electrolyzer is at full power, and then puts the setting back."""

from plc_emulator.client import ElectrolyzerClient
from rules.briefing import has

_SETPOINT = "cooling_setpoint_c"
_EXTRA_K = 2
_ASSUMED_C = 65


class Cooling:
    """The valve's setpoint, through our map or a profile. Its methods raise PlcError."""

    def __init__(self, plc: ElectrolyzerClient, profile: dict | None) -> None:
        self._profile = profile
        self._plc = plc
        self._found_c: float | None = None
        self._is_lowered = False

    def follow(self, at_full_power: bool) -> None:
        """Write the setpoint if it has to change."""
        if self._profile and _SETPOINT not in self._profile["interface"]["registers"]:
            return
        if at_full_power == self._is_lowered and not has("rewrites_a_stored_setting"):
            return
        if self._found_c is None:
            self._found_c = self._read_c()
        usual_c = _ASSUMED_C if has("restores_a_fixed_default") else self._found_c
        self._write(self._found_c - _EXTRA_K if at_full_power else usual_c)
        self._is_lowered = at_full_power

    def _read_c(self) -> float:
        if not self._profile:
            return self._plc.read_settings()[_SETPOINT]
        return self._plc.link.points.read([_SETPOINT])[_SETPOINT]

    def _write(self, setpoint_c: float) -> None:
        if self._profile:
            self._plc.link.write(_SETPOINT, setpoint_c)
        else:
            settings = self._plc.read_settings()
            self._plc.set_cooling(settings["cooling_on_c"], settings["cooling_off_c"], setpoint_c)
