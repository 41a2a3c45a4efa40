"""Frames by the shipped DBC, with their checksum."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import cast

from cantools.database import Database, Message, load_file

from can_bus.checksums import SAE_J1850
from can_bus.frames import Frame

DBC = Path(__file__).with_name("h2bench.dbc")
COUNTER_MODULUS = 16
_FRAME_BYTES = 8


class BadFrame(ValueError):
    """A frame with a wrong length, checksum or content."""


@cache
def database() -> Database:
    """The shipped DBC, which is loaded once."""
    return cast(Database, load_file(DBC))


@cache
def _names() -> dict[tuple[int, bool], str]:
    return {(message.frame_id, message.is_extended_frame): message.name for message in database().messages}


@cache
def _layout(name: str) -> tuple[Message, list[tuple[str, float, float]]]:
    """A message, and the range of each of its signals but the checksum."""
    message = database().get_message_by_name(name)
    signals = (each for each in message.signals if each.name != "Checksum")
    return message, [(each.name, each.minimum or 0, each.maximum or 0) for each in signals]


def checksum(data: bytes) -> int:
    """CRC-8 SAE J1850."""
    return SAE_J1850.of(data)


def message_name(frame: Frame) -> str | None:
    """The name of the frame's message in the shipped DBC, or None if the DBC has no such id."""
    return _names().get(frame.id)


def encode(name: str, values: Mapping[str, float], saturate: bool = False) -> Frame:
    """Build a message's frame with its checksum.

    A value out of range raises ValueError, or with `saturate` is clamped.
    """
    message, ranges = _layout(name)
    signals: dict[str, float] = {"Checksum": 0}
    for signal, low, high in ranges:
        value = values[signal]
        if not low <= value <= high:
            if not saturate:
                raise ValueError(f"{value} does not fit {name}.{signal}, which takes {low:g} to {high:g}")
            value = min(max(value, low), high)
        signals[signal] = value
    body = message.encode(signals, strict=False)[:-1]
    return Frame(message.frame_id, message.is_extended_frame, body + bytes([checksum(body)]))


def decode(name: str, frame: Frame) -> dict[str, float]:
    """The frame's signals by name, in the DBC's units. Raises BadFrame for a wrong length or checksum."""
    if len(frame.data) != _FRAME_BYTES:
        raise BadFrame(f"it has {len(frame.data)} bytes, not {_FRAME_BYTES}")
    if frame.data[-1] != checksum(frame.data[:-1]):
        raise BadFrame("its checksum is wrong")
    values = database().get_message_by_name(name).decode_simple(frame.data, decode_choices=False)
    return {signal: round(cast(float, value), 6) for signal, value in values.items()}
