"""What a unit answers to Read Device Identification, which is function 43 with the MEI type 14."""

from functools import cache

from plc_emulator.modbus.refusals import ExceptionCode, Refused

CONFORMITY = 0x81  # the basic objects, as a stream or one at a time
_MEI_TYPE = 14
_STREAMS = (1, 2, 3)  # basic, regular and extended
_ONE_OBJECT = 4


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
