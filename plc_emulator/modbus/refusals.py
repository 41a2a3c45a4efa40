"""How a unit says no to a request."""

from enum import IntEnum


class ExceptionCode(IntEnum):
    """The Modbus exception codes that the server sends."""

    ILLEGAL_FUNCTION = 1
    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    DEVICE_FAILURE = 4
    NO_SUCH_UNIT = 11


class Refused(Exception):
    """A request that is answered with a Modbus exception, and changes nothing."""

    def __init__(self, code: ExceptionCode, reason: str) -> None:
        super().__init__(reason)
        self.code = code


def unknown_addresses(address: int, count: int) -> Refused:
    """The refusal of a request for `count` words from `address`, of which at least one is not served."""
    if count == 1:
        return Refused(ExceptionCode.ILLEGAL_ADDRESS, f"there is no register at address {address}")
    reason = f"the addresses {address} to {address + count - 1} are not all in one block of registers"
    return Refused(ExceptionCode.ILLEGAL_ADDRESS, reason)


class Unreachable(Exception):
    """A request to a unit that is not listening, as during a reboot. The server hangs up."""
