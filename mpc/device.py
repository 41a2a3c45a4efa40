"""What the loop, the planner and the projection ask of a device of any kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from mpc.rating import Rating
from mpc.state import Command, SiteState

if TYPE_CHECKING:
    from mpc.loop import Wire
    from mpc.planning.horizon import Block
    from mpc.projection.proposal import Proposal
    from mpc.site import Site


class Gauge(NamedTuple):
    """A reading of the hydrogen line."""

    tanks_kwh: tuple[float, ...]
    served_kw: float  # NaN if it is not known


class Device:
    """One device of a site: its entry in the briefing, its wire, and its last state. The defaults do nothing.

    Attributes:
        BLOCK: The part of the plan for a group of equal devices of this kind, if they have one.
        PROPOSAL: The part of the projection for all devices of this kind, if they have one.
        prefix: What the names of its signals begin with.
        rating: What it can do for the balances.
        state: The last reading, in the kind's own form. Before the first, it is as briefed. A device that takes no
            setpoint has None.
        gauge: What it has last read of the hydrogen line, for a site that has no meter.
    """

    BLOCK: ClassVar[type[Block] | None] = None
    PROPOSAL: ClassVar[type[Proposal] | None] = None
    state: Any = None

    def __init__(self, site: Site, name: str, entry: dict[str, Any]) -> None:
        self.site = site
        self.name = name
        self.entry = entry
        self.prefix = f"{name}." if name in site.briefing.whole.get("devices", ()) else ""
        self.rating = Rating()
        self.gauge: Gauge | None = None

    def connect(self, wire: Wire) -> None:
        """Make its client. Nothing goes over the wire yet."""

    def observe(self, time_s: int) -> None:
        """Read it, and update `state`. It raises nothing if the device does not answer."""

    def gains_kwh(self, seconds: int) -> tuple[float, float]:
        """The least and the most hydrogen that it has added to the tanks in so many seconds before `observe`."""
        return 0.0, 0.0

    def send(self, command: Command) -> None:
        """Send a projected command. It raises nothing if the device does not answer."""

    def make_safe(self) -> None:
        """Zero its Modbus setpoint. Raises PlcError."""

    def predict(self, command: Command, time_s: int, seconds: int) -> tuple[Any, float]:
        """Its state so many seconds after that command was sent, and the hydrogen that it adds until then, in kWh."""
        return self.state, 0.0

    def baseline(self, period: int, start: SiteState) -> Command:
        """What the controller `baseline` asks of it, in a period that begins in that state."""
        return Command()

    def conditions(self, state: Any) -> object:
        """What a plan takes for granted about that state. A change calls for a new plan."""
        return None

    def has_strayed(self, state: Any, asked: Command) -> bool:
        """Whether that state shows that it does not do what the plan asked."""
        return False

    def signals(self, state: Any) -> Mapping[str, float]:
        """The values of the bench's signals in that state, without the prefix."""
        return {}

    def estimates(self) -> Mapping[str, float]:
        """What it has learned."""
        return {}

    def warnings(self) -> Sequence[str]:
        """All that apply now."""
        return ()

    @property
    def answers(self) -> bool:
        """Whether its requests have succeeded since `observe` began."""
        return self.state is None or self.state.answers

    @property
    def needs_retry(self) -> bool:
        """Whether the loop should try again within the period."""
        return not self.answers
