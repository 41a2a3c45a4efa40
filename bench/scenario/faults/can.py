"""Faults of the CAN bus, between the emulated nodes and everyone else."""

from typing import Any

from bench.core.faults import Catalogue, Fault
from bench.core.keys import Conflict, key
from bench.scenario.faults.modbus import DELAY_MEANING
from can_bus.frames import Frame


class FrameFault(Fault):
    """A fault that hits a share of the frames."""

    share: float = key(1.0, "Of the frames, in both directions", gt=0, le=1)

    @property
    def blocks(self) -> str | None:
        """The CAN bus, if no frame gets through intact."""
        return "can" if self.share == 1 else None

    def apply_to(self, frame: Frame) -> list[Frame]:
        """The frames that arrive in place of one that this fault hits."""
        raise NotImplementedError


class CanLoss(FrameFault):
    """Frames vanish."""

    KIND = "can_loss"

    def apply_to(self, frame: Frame) -> list[Frame]:
        """Nothing arrives."""
        return []


class CanBadChecksum(FrameFault):
    """A frame's first byte is damaged, so that its checksum no longer fits."""

    KIND = "can_bad_checksum"

    def apply_to(self, frame: Frame) -> list[Frame]:
        """The frame arrives with another first byte."""
        return [frame._replace(data=bytes((byte + 0x55) % 256 for byte in frame.data[:1]) + frame.data[1:])]


class CanDuplicates(FrameFault):
    """Frames come twice."""

    KIND = "can_duplicates"

    @property
    def blocks(self) -> None:
        """No bus, since every frame still arrives."""
        return None

    def apply_to(self, frame: Frame) -> list[Frame]:
        """The frame arrives twice."""
        return [frame, frame]


class CanDelay(Fault):
    """The nodes' frames come late, in their order."""

    KIND = "can_delay"
    delay_s: float = key(..., DELAY_MEANING, gt=0, le=60)


class CanSilentNode(Fault):
    """A node sends nothing, but still obeys."""

    KIND = "can_silent_node"
    node: str = key(..., "`fuel_cell` or `load`. On a site, after the device's name and a dot")

    @property
    def blocks(self) -> str:
        """The CAN bus, since a controller may wait for the node's status before it commands."""
        return "can"

    def verify(self, catalogue: Catalogue, scenario: Any) -> None:
        """Raises Conflict if the plant has no such node."""
        if self.node not in catalogue.can_nodes:
            raise Conflict(f"choose from {', '.join(catalogue.can_nodes)}", "node")


CAN_KINDS = (CanLoss, CanDelay, CanDuplicates, CanBadChecksum, CanSilentNode)
