"""A Modbus connection, and its errors. Import them from `plc_emulator.client`."""

import logging
import os
from collections.abc import Callable
from typing import Protocol, Self

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from plc_emulator.modbus.registers import Block, ExceptionCode, RegisterMap
from plc_emulator.rtu_client import PortUnavailable, RtuClient
from plc_emulator.serial_line import SerialLine

_MOST_WORDS = 125  # in one read
_FUNCTION_MASK = 0x7F  # an exception sets the highest bit

logging.getLogger("pymodbus").addHandler(logging.NullHandler())


class PlcError(Exception):
    """A Modbus request has failed. Catch this class to handle any such failure.

    It is raised directly for a reply that cannot be used, such as one with too few registers.
    """


class PlcUnreachable(PlcError):
    """There is no connection to the PLC, or it did not reply in time.

    A write may or may not have taken effect. The next request reconnects.
    """


class PlcRefused(PlcError):
    """The PLC answered with a Modbus exception, and changed nothing.

    Args:
        what: The action that was refused, for the message.
        code: The Modbus exception code.

    Attributes:
        code: The Modbus exception code: 1 illegal function, 2 illegal address, 3 illegal value, 4 device failure, or 11
            no such unit.
    """

    def __init__(self, what: str, code: int) -> None:
        names = {known.value: f" ({known.name.lower().replace('_', ' ')})" for known in ExceptionCode}
        super().__init__(f"the PLC refused to {what}: Modbus exception {code}{names.get(code, '')}")
        self.code = code


class RegisterConnection(Protocol):
    """What a profile's link needs of a connection, whatever its protocol."""

    endpoint: str

    def close(self) -> None:
        """Close the connection."""

    def _read_words(self, unit_id: int, address: int, count: int, holding: bool = False) -> list[int]: ...

    def _read_bits(self, unit_id: int, address: int, count: int, coils: bool) -> list[int]: ...

    def _write_words(self, unit_id: int, address: int, words: list[int], what: str, function: int = 16) -> None: ...


class Connection:
    """One Modbus TCP or RTU connection, which the clients of several units can share.

    It connects at the first request, and never repeats a request. As a context manager, it closes at the end.

    Args:
        endpoint: `host:port`, by default the value of the environment variable `H2BENCH_MODBUS`. For Modbus RTU, give a
            serial port's absolute path with any settings, as in `/dev/ttyUSB0,9600,8N1`.
        timeout_s: The wall time to wait for each reply, in s.

    Attributes:
        endpoint: The endpoint in use.

    Raises:
        ValueError: The endpoint is missing, or has neither of the two forms.
    """

    def __init__(self, endpoint: str | None = None, timeout_s: float = 10.0) -> None:
        self.endpoint = endpoint or os.environ.get("H2BENCH_MODBUS", "")
        self._client: ModbusTcpClient | RtuClient
        if self.endpoint.startswith("/"):
            self._client = RtuClient(SerialLine.parse(self.endpoint), timeout_s)
            return
        host, _, port = self.endpoint.rpartition(":")
        if not host or not port.isdecimal():
            raise ValueError(
                f"expected host:port, as an argument or in H2BENCH_MODBUS, but got {self.endpoint!r}. "
                "A serial port needs its absolute path"
            )
        self._client = ModbusTcpClient(host.strip("[]"), port=int(port), timeout=timeout_s, retries=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the socket or the serial port. A later request opens it again."""
        self._client.close()

    def _request(self, what: str, function: int, send: Callable[[], ModbusPDU], **echo: int) -> ModbusPDU:
        """pymodbus takes any reply from the right unit, so the reply's function and its `echo` are checked here."""
        try:
            response = send()
        except PortUnavailable as error:
            raise PlcUnreachable(str(error)) from error
        except (ModbusException, OSError) as error:
            self.close()
            raise PlcUnreachable(f"could not {what}: no answer from {self.endpoint}") from error
        echoes = response.isError() or all(getattr(response, name) == value for name, value in echo.items())
        if response.function_code & _FUNCTION_MASK != function or not echoes:
            self.close()
            raise PlcUnreachable(f"could not {what}: {self.endpoint} sent the reply to another request")
        if response.isError():
            raise PlcRefused(what, response.exception_code)
        return response

    def _read_words(self, unit_id: int, address: int, count: int, holding: bool = False) -> list[int]:
        function, read = (3, self._client.read_holding_registers) if holding else (4, self._client.read_input_registers)
        reply = self._request(
            f"read address {address}", function, lambda: read(address, count=count, device_id=unit_id)
        )
        words = list(reply.registers)
        if len(words) != count:
            raise PlcError(f"{self.endpoint} sent {len(words)} registers from address {address}, and not {count}")
        return words

    def _read_bits(self, unit_id: int, address: int, count: int, coils: bool) -> list[int]:
        function, read = (1, self._client.read_coils) if coils else (2, self._client.read_discrete_inputs)
        bits = self._request(
            f"read bit {address}", function, lambda: read(address, count=count, device_id=unit_id)
        ).bits
        if len(bits) < count:
            raise PlcError(f"{self.endpoint} sent {len(bits)} bits from address {address}, and not {count}")
        return list(map(int, bits[:count]))

    def _read(self, unit: RegisterMap, block: Block) -> dict[str, float]:
        return self._read_block(unit.unit_id, block, block is unit.holding)

    def _read_block(self, unit_id: int, block: Block, holding: bool = False) -> dict[str, float]:
        """In as few requests as Modbus allows, none of which splits a value."""
        words: list[int] = []
        while len(words) < block.words:
            address = block.address + len(words)
            count = block.words - len(words)
            if count > _MOST_WORDS:
                starts = (register.address - address for register in block.registers.values())
                count = max(start for start in starts if start <= _MOST_WORDS)
            words += self._read_words(unit_id, address, count, holding)
        return block.decode(block.address, words)

    def _write(self, unit: RegisterMap, **values: float) -> None:
        self._write_block(unit.unit_id, unit.holding, **values)

    def _write_block(self, unit_id: int, block: Block, **values: float) -> None:
        """Write neighbouring registers, given in address order, in one request."""
        registers = [block.registers[name] for name in values]
        for register in registers:
            if not register.holds(values[register.name]):
                raise ValueError(f"{values[register.name]} does not fit register {register.name}")
        words = [word for register in registers for word in register.encode(values[register.name])]
        what = "write " + ", ".join(f"{name} = {value:g}" for name, value in values.items())
        self._write_words(unit_id, registers[0].address, words, what)

    def _write_words(self, unit_id: int, address: int, words: list[int], what: str, function: int = 16) -> None:
        """With function 5 or 15, each of the words is a coil."""
        client = self._client
        sends: dict[int, Callable[[], ModbusPDU]] = {
            5: lambda: client.write_coil(address, bool(words[0]), device_id=unit_id),
            6: lambda: client.write_register(address, words[0], device_id=unit_id),
            15: lambda: client.write_coils(address, list(map(bool, words)), device_id=unit_id),
            16: lambda: client.write_registers(address, words, device_id=unit_id),
        }
        count = {"count": len(words)} if function in (15, 16) else {}
        self._request(what, function, sends[function], address=address, **count)
