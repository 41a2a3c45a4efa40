"""Which message of a DBC a frame belongs to, on a live bus and in a log alike."""

from collections.abc import Iterable
from functools import lru_cache

from cantools.database import Message

_ANY_ADDRESS = (0xFE, 0xFF)  # J1939's null address, which stock DBCs use, and its global address
_FIRST_BROADCAST_FORMAT = 0xF0  # below it, the id's second byte is a destination and no part of the PGN


class Matcher:
    """Matches by the id, and J1939 messages by their PGN, whatever the priority.

    An address that the DBC gives must fit, since it tells two devices apart.
    """

    def __init__(self, messages: Iterable[Message], is_whole_dbc: bool = False) -> None:
        """If the messages are a whole DBC, the only one with a PGN takes that PGN's frames from any address."""
        self._is_whole_dbc = is_whole_dbc
        self._by_id = {(message.frame_id, message.is_extended_frame): message for message in messages}
        self._by_pgn: dict[int, list[Message]] = {}
        for message in filter(_is_j1939, self._by_id.values()):
            self._by_pgn.setdefault(_pgn(message.frame_id), []).append(message)
        self.find = lru_cache(maxsize=4096)(self._find)

    def _find(self, can_id: int, extended: bool) -> Message | None:
        if (can_id, extended) in self._by_id or not extended:
            return self._by_id.get((can_id, extended))
        rivals = self._by_pgn.get(_pgn(can_id), [])
        if self._is_whole_dbc and len(rivals) == 1:
            return rivals[0]
        fits = {message: _equal_addresses(message.frame_id, can_id) for message in rivals}
        return max((message for message in rivals if fits[message] >= 0), key=fits.__getitem__, default=None)


def source_address(message: Message, can_id: int) -> int | None:
    """Of the device that sent a J1939 frame. None for any other message."""
    return can_id & 0xFF if _is_j1939(message) else None


def _is_j1939(message: Message) -> bool:
    return message.protocol == "j1939" and message.is_extended_frame


def _pgn(can_id: int) -> int:
    pgn = can_id >> 8 & 0x3FFFF
    return pgn if pgn >> 8 & 0xFF >= _FIRST_BROADCAST_FORMAT else pgn & 0x3FF00


def _equal_addresses(in_dbc: int, on_bus: int) -> int:
    """How many of the source and the destination are equal. Negative if the DBC names another device."""
    pairs = [(in_dbc >> shift & 0xFF, on_bus >> shift & 0xFF) for shift in (0, 8)]
    if any(named not in (heard, *_ANY_ADDRESS) for named, heard in pairs):
        return -1
    return sum(named == heard for named, heard in pairs)
