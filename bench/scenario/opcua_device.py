"""Keys that say how a real device is reached over OPC UA, and the guard for hosts beyond loopback."""

from typing import Self
from urllib.parse import urlsplit

from pydantic import model_validator

from bench.core.fields import Conflict, File, key
from bench.core.hosts import is_loopback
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
