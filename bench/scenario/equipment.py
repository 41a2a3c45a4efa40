"""Keys that say where a bus or a real device is, with the guard for OPC UA hosts beyond loopback."""

from typing import Any, Self
from urllib.parse import urlsplit

from pydantic import model_validator

from bench.core.hosts import is_loopback
from bench.core.keys import Conflict, File, key
from bench.core.secrets import OPCUA_DEVICE_PASSWORD_VARIABLE
from plc_emulator.parameters import Parameters

_SCHEME = "opc.tcp"


class OpcUaDeviceKeys(Parameters):
    """A user always comes with encryption, so that the password never travels in the clear."""

    opcua: str | None = key(None, "`opc.tcp://host:port` of a real device that speaks [OPC UA](opcua.md#a-real-device)")
    opcua_user: str | None = key(None, f"Its user, whose password is in `{OPCUA_DEVICE_PASSWORD_VARIABLE}`")
    opcua_device_certificate: File | None = key(None, "With a user: the device's certificate, the only one trusted")
    opcua_certificate: File | None = key(None, "With a user: the bench's certificate and key. A new one if unset")

    @property
    def opcua_url(self) -> str:
        """The address with its scheme, which may be left out."""
        address = self.opcua or ""
        return address if "://" in address else f"{_SCHEME}://{address}"

    @model_validator(mode="after")
    def _reached_safely(self) -> Self:
        secured = (self.opcua_user, self.opcua_device_certificate, self.opcua_certificate) != (None, None, None)
        keys = ("opcua_user", "opcua_device_certificate", "opcua_certificate")
        if self.opcua is None:
            if secured:
                raise Conflict("say where the device is, with opcua", *keys)
            return self
        host = self._host()
        if not (secured or is_loopback(host)):
            raise Conflict(
                f"OPC UA to {host} needs a user, a password and encryption: give opcua_user and "
                f"opcua_device_certificate, and put the password into {OPCUA_DEVICE_PASSWORD_VARIABLE}",
                "opcua",
            )
        if secured and not (self.opcua_user and self.opcua_device_certificate):
            raise Conflict("encryption needs both opcua_user and opcua_device_certificate", *keys)
        return self

    def _host(self) -> str:
        if "@" in self.opcua_url:
            cure = f"give opcua_user, and put the password into {OPCUA_DEVICE_PASSWORD_VARIABLE}"
            raise Conflict(f"an address is recorded, so it cannot hold a user or a password: {cure}", "opcua")
        try:
            parts = urlsplit(self.opcua_url)
            if parts.scheme == _SCHEME and parts.hostname and parts.port:
                return parts.hostname
        except ValueError:
            pass
        raise Conflict(f"write the address as in {_SCHEME}://127.0.0.1:4840", "opcua")


class CanInterface(Parameters):
    """A python-can interface. Without one, the bench's hub is the bus."""

    interface: str | None = key(None, "A python-can interface, such as socketcan, pcan, kvaser, vector or slcan")
    channel: str | int | None = key(None, "Its channel")
    bitrate: int = key(500_000, "Its bit rate", gt=0)
    options: dict[str, Any] = key({}, "Further arguments for that interface")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.interface is None) != (self.channel is None):
            raise Conflict("give both interface and channel", "interface", "channel")
        if self.interface == "udp_multicast":
            raise Conflict("it would send to the whole network: use the hub, by leaving interface out", "interface")
        return self

    def python_can(self, channel: str | int | None = None) -> dict[str, Any] | None:
        """The arguments for python-can's `Bus`, or None for the hub. `channel` replaces the scenario's."""
        if self.interface is None:
            return None
        chosen = self.channel if channel is None else channel
        return self.options | {"interface": self.interface, "channel": chosen, "bitrate": self.bitrate}


class ExternalModbusDevice(OpcUaDeviceKeys):
    """Where a real device with registers is, and how to read it."""

    modbus: str | None = key(
        None, "host:port or [serial port](plc.md#modbus-rtu) of a real device, which takes the emulator's place"
    )
    map: File | None = key(None, "Its profile or register map, unless `electrolyzer.profile` gives that")
    timeout_s: float = key(2.0, "Wall time without an answer that fails the run", gt=0, le=60)

    @property
    def address(self) -> str | None:
        """None if there is no real device."""
        return self.modbus if self.opcua is None else self.opcua

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.modbus is not None and self.opcua is not None:
            raise Conflict("give either modbus or opcua", "modbus", "opcua")
        if self.map and not self.address:
            raise Conflict("give both modbus and map, or both opcua and map", "modbus", "map")
        return self


class ExternalCanDevice(CanInterface):
    """Where a real CAN device is, and the map through which the bench reads and commands it.

    A device that the bench only watches needs no map: `dbc` and the keys after it can take its place.
    """

    hub: str | None = key(None, "host:port of a socketcand server, in place of an interface")
    map: File | None = key(None, "The [map of the device's DBC](can.md#your-own-dbc)")
    timeout_s: float = key(2.0, "Wall time without a signal, or to obey the last stop, that fails the run", gt=0, le=60)
    follow_s: float = key(10.0, "Wall time for which it may differ from the commands that it gets", gt=0, le=600)

    dbc: File | None = key(None, "Without a map: the device's DBC; ours if unset")
    signals: dict[str, str] = key({}, "For each of our signals, its `Message.Signal` in that DBC")
    scales: dict[str, float] = key({}, "For a signal in another unit, the factor to ours")
    states: dict[str, list[int]] = key({}, "For each of our states, the device's numbers for it")

    @property
    def bus(self) -> str | dict[str, Any] | None:
        """A hub's host:port, or python-can's settings. None if there is no real device."""
        return self.hub or self.python_can()

    @model_validator(mode="after")
    def _on_one_bus(self) -> Self:
        if self.hub and self.interface:
            raise Conflict("give either hub or interface", "hub", "interface")
        if self.map and not self.bus:
            raise Conflict("say where the device is, with hub or interface", "map")
        return self

    @model_validator(mode="after")
    def _described_once(self) -> Self:
        if self.map and (self.dbc or self.signals or self.states or self.scales):
            raise Conflict("the map holds dbc, signals, states and scales: give them there", "map")
        if (self.dbc or self.signals or self.states or self.scales) and not self.bus:
            raise Conflict("say where the device is, with hub or interface", "dbc", "signals", "states", "scales")
        if bool(self.dbc) != bool(self.signals):
            raise Conflict("give both dbc and signals", "dbc", "signals")
        if (self.states or self.scales) and not self.dbc:
            raise Conflict("states and scales apply only with dbc", "states", "scales")
        if 0 in self.scales.values():
            raise Conflict("a scale cannot be 0", "scales")
        return self
