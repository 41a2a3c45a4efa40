"""The typed client for an electrolyzer that is served behind a profile. `client.electrolyzer_client` makes one."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

from plc_emulator import tables
from plc_emulator.connection import Connection, PlcRefused
from plc_emulator.electrolyzer_client import ElectrolyzerClient, Measurement, measurement_of
from plc_emulator.logic.states import Command
from plc_emulator.modbus.refusals import ExceptionCode
from plc_emulator.parameters import ElectrolyzerParameters, Tank
from plc_emulator.profile import names
from plc_emulator.profile.interface import Interface
from plc_emulator.profile_link import ProfileLink


def profile_client(connection: Connection, profile: Mapping[str, Any], unit_id: int | None) -> "ProfileClient":
    """The client for a briefing's `profile`. Without a `unit_id`, it takes the profile's own."""
    interface = Interface.model_validate(profile["interface"])
    parameters = ElectrolyzerParameters.model_validate(profile["electrolyzer"])
    tank = Tank.model_validate(profile["tank"]) if profile["tank"] else None
    if unit_id is None:
        unit_id = interface.unit_id
    return ProfileClient(connection, ProfileLink(connection, interface, parameters, tank, unit_id))


class ProfileClient(ElectrolyzerClient):
    """Reads and commands an electrolyzer through a vendor's registers.

    A measurement that the device does not publish is NaN, and such a flag is false. The device has no log.
    """

    def __init__(self, connection: Connection, link: ProfileLink) -> None:
        super().__init__(connection, tables.CLOCK.unit_id)  # which has the time at the same address
        self.link = link
        self._time_s = 0
        self._stands_by = False
        self._unpublished = {
            name: 0 if names.is_flag(name) else math.nan for name in names.readings(link.parameters.stacks)
        }

    def read(self) -> Measurement:
        """Read all sensors, in several requests. The time is that of the bench's clock."""
        values = self.link.read()
        self._time_s = self._read_time_s()
        parameters = self.link.parameters
        # A device that is stopped no longer shows its stand-by, but would go back to it.
        would_stand_by = parameters.standby.holds(self._stands_by, values.get("tank_bar", math.nan))
        self._stands_by = bool(values.get("tank_full")) or would_stand_by
        status = {"time_s": self._time_s, "state": self.link.controllers_state(values), "tank_full": self._stands_by}
        return measurement_of(self._unpublished | values | status, parameters.stacks)

    def set_power(self, power_kw: float) -> None:
        """Write the setpoint in the vendor's unit, and the heartbeat. If it cannot be zero, also start or stop."""
        self.link.set_power(power_kw, self._time_s)

    def send(self, command: Command) -> None:
        """Start, stop or reset the device, by the registers that its profile names."""
        self.link.send(command)

    def _read_log(self, *_: Any, **__: Any) -> NoReturn:
        raise LookupError("a device behind a profile keeps no log")

    def _only_in_our_map(self, *_: Any, **__: Any) -> NoReturn:
        raise PlcRefused("serve a register that only our own map has", ExceptionCode.ILLEGAL_ADDRESS)

    read_overload_ah = read_settings = set_current = set_cooling = _only_in_our_map
