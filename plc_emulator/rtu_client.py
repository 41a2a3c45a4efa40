"""pymodbus's RTU client, for connections that take turns on one serial port."""

import threading
from pathlib import Path
from typing import ClassVar

from pymodbus.client import ModbusSerialClient
from pymodbus.pdu import ModbusPDU

from plc_emulator.serial_line import SerialLine


class PortUnavailable(OSError):
    """The serial port cannot be opened. The message says why."""


class _Turns:
    """Which client of this process has a port open, and the lock that a request holds."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.holder: RtuClient | None = None


class RtuClient(ModbusSerialClient):
    """A line carries one request at a time, so a client waits for its turn and then takes the port over."""

    _ports: ClassVar[dict[Path, _Turns]] = {}

    def __init__(self, line: SerialLine, timeout_s: float) -> None:
        import serial  # noqa: F401  # pymodbus requires that it is loaded

        super().__init__(line.path, baudrate=line.baud, stopbits=line.stop_bits, timeout=timeout_s, retries=0)
        self._line = line
        self._timeout_s = timeout_s
        self._turns = self._ports.setdefault(Path(line.path).resolve(), _Turns())

    def connect(self) -> bool:
        """Take the serial port over and open it. Raises PortUnavailable, where pymodbus would hide the cause."""
        if self.socket is None:
            if self._turns.holder is not None:
                self._turns.holder.close()
            try:
                self.socket = self._line.open(self._timeout_s)
            except OSError as error:
                raise PortUnavailable(error) from error
            self._turns.holder = self
        return True

    def execute(self, no_response_expected: bool, request: ModbusPDU) -> ModbusPDU:
        """Send the request once the line is free."""
        with self._turns.lock:
            return super().execute(no_response_expected, request)

    def close(self) -> None:
        """Close the serial port, once no request is using it."""
        with self._turns.lock:
            super().close()  # type: ignore[no-untyped-call]
