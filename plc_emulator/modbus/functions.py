"""The Modbus functions that are served, and the form that a request for each must have.

Read Device Identification, which is function 43 with the MEI type 14, has the same answer from every unit.
"""

import struct
from functools import cache

from plc_emulator.modbus.refusals import ExceptionCode, Refused

MAX_READ_WORDS = 125
MAX_WRITE_WORDS = 123
MAX_WRITE_WORDS_WITH_READ = 121
MAX_READ_BITS = 2000
MAX_WRITE_BITS = 1968

READ_COILS = 1
READ_DISCRETE = 2
READ_HOLDING = 3
READ_INPUT = 4
WRITE_COIL = 5
WRITE_ONE = 6
WRITE_COILS = 15
WRITE_MANY = 16
WRITE_AND_READ = 23
IDENTIFY = 43

OF_REGISTERS = (
    READ_HOLDING,
    READ_INPUT,
    WRITE_ONE,
    WRITE_MANY,
    WRITE_AND_READ,
    IDENTIFY,
)  # unless a unit names its own
READS = {"coil": READ_COILS, "discrete": READ_DISCRETE, "holding": READ_HOLDING, "input": READ_INPUT}
READERS = {  # the method of a unit that serves each read
    READ_COILS: "read_coils",
    READ_DISCRETE: "read_discrete",
    READ_HOLDING: "read_holding",
    READ_INPUT: "read_input",
    WRITE_AND_READ: "read_holding",
}
COIL_WRITES = (WRITE_COIL, WRITE_COILS)
WRITES = {WRITE_COIL, WRITE_ONE, WRITE_COILS, WRITE_MANY, 21, 22, WRITE_AND_READ}  # with two that no unit serves

_FIXED_SIZES = dict.fromkeys((READ_COILS, READ_DISCRETE, READ_HOLDING, READ_INPUT, WRITE_COIL, WRITE_ONE), 5)
_FIXED_SIZES[IDENTIFY] = 4
_BYTE_COUNT_AT = {WRITE_COILS: 5, WRITE_MANY: 5, WRITE_AND_READ: 9}

CONFORMITY = 0x81  # the basic objects, as a stream or one at a time
_MEI_TYPE = 14
_STREAMS = (1, 2, 3)  # basic, regular and extended
_ONE_OBJECT = 4


def request_size(start: bytes) -> int | None:
    """The bytes in a request that begins so. None if its function is not served, or too little of it is there."""
    function = start[0]
    if (place := _BYTE_COUNT_AT.get(function)) is None:
        return _FIXED_SIZES.get(function)
    return place + 1 + start[place] if len(start) > place else None


def is_well_formed(pdu: bytes) -> bool:
    """Whether a request for a served function has the right length, and counts that Modbus allows."""
    if len(pdu) != request_size(pdu):
        return False
    function = pdu[0]
    count = int.from_bytes(pdu[3:5])
    if function in (READ_HOLDING, READ_INPUT):
        return 1 <= count <= MAX_READ_WORDS
    if function in (READ_COILS, READ_DISCRETE):
        return 1 <= count <= MAX_READ_BITS
    if function == WRITE_COIL:
        return pdu[3:] in (b"\xff\x00", b"\x00\x00")
    if function == WRITE_MANY:
        return 1 <= count <= MAX_WRITE_WORDS and pdu[5] == 2 * count
    if function == WRITE_COILS:
        return 1 <= count <= MAX_WRITE_BITS and pdu[5] == (count + 7) // 8
    if function == WRITE_AND_READ:
        written = int.from_bytes(pdu[7:9])
        return 1 <= count <= MAX_READ_WORDS and 1 <= written <= MAX_WRITE_WORDS_WITH_READ and pdu[9] == 2 * written
    return True


def written(pdu: bytes) -> tuple[int, tuple[int, ...]]:
    """The address of a well-formed write, and its words or bits. The first coil is the lowest bit of the first byte."""
    function = pdu[0]
    address, count = struct.unpack_from(">HH", pdu, 5 if function == WRITE_AND_READ else 1)
    if function not in _BYTE_COUNT_AT:  # a single value stands in place of the count
        return address, (pdu[3] & 1 if function == WRITE_COIL else count,)
    data = pdu[_BYTE_COUNT_AT[function] + 1 :]
    if function == WRITE_COILS:
        return address, tuple(data[place // 8] >> place % 8 & 1 for place in range(count))
    return address, struct.unpack(f">{count}H", data)


@cache
def _objects() -> dict[int, str]:
    """The vendor's name, the product code and the revision."""
    from importlib.metadata import version  # which is slow to import

    return {0: "h2bench", 1: "h2bench", 2: version("h2bench")}


def identification(mei_type: int, read_code: int, object_id: int) -> dict[int, str]:
    """The objects that a request asks for, by their ids. Raises Refused."""
    objects = _objects()
    if mei_type != _MEI_TYPE:
        raise Refused(ExceptionCode.ILLEGAL_FUNCTION, f"function 43 is served only with the MEI type {_MEI_TYPE}")
    if read_code in _STREAMS:
        first = object_id if object_id in objects else 0
        return {number: text for number, text in objects.items() if number >= first}
    if read_code != _ONE_OBJECT:
        raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{read_code} is no read code")
    if object_id not in objects:
        raise Refused(ExceptionCode.ILLEGAL_ADDRESS, f"there is no object {object_id}")
    return {object_id: objects[object_id]}
