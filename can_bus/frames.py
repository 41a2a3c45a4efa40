"""A classic CAN frame."""

from typing import NamedTuple


class Frame(NamedTuple):
    can_id: int
    extended: bool
    data: bytes
