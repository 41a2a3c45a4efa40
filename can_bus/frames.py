"""A classic CAN frame."""

from typing import NamedTuple


class Frame(NamedTuple):
    """A classic CAN data frame. `extended` says that its id has 29 bits, and not 11."""

    can_id: int
    extended: bool
    data: bytes

    @property
    def id(self) -> tuple[int, bool]:
        """What tells its message from the others on a bus: `can_id` and `extended`."""
        return self.can_id, self.extended


MOST_ADDRESSES = 32
_IDS_PER_ADDRESS = 4


def shifted(frame: Frame, address: int) -> Frame:
    """The frame for the fuel cell and load at `address`, from that of the DBC. A negative address shifts it back."""
    return frame._replace(can_id=frame.can_id + _IDS_PER_ADDRESS * address) if address else frame
