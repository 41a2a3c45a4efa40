"""Our nodes as a controller sees them through a user's DBC. Frames go in and out; there is no I/O."""

import math
from collections.abc import Iterator, Mapping

from can_bus.codec import BadFrame
from can_bus.foreign.can_map import LOAD_COMMANDS
from can_bus.foreign.message import ForeignMessage
from can_bus.foreign.protocol import ForeignProtocol
from can_bus.foreign.timetable import Timetable
from can_bus.frames import Frame, FuelCellState, Trip
from can_bus.load import LoadSetting
from can_bus.nodes import Inbox, OwnNodes, Received, Status

_SHORTEST_WALL_CYCLE_S = 0.01  # to which a run above real time speeds a message up
_FLOAT32_ERROR = 0.002  # of a step, by which a setpoint that came as a float may fall short of it


class ServedNodes:
    """Serves the emulated fuel cell and load behind a user's DBC.

    Each of the user's commands is turned into frames of our DBC, which the nodes behind take as usual.

    A recording keeps those frames, and so replays without the user's files.
    """

    def __init__(self, nodes: OwnNodes, protocol: ForeignProtocol, speed: float) -> None:
        """Raises MapError or DbcError."""
        self.outbox: list[Frame] = []
        self._nodes = nodes
        self._protocol = protocol
        self._commands = protocol.require_servable()
        self._taken = {message.id: message for message in protocol.command_messages}
        self._senders = {message.id: sender_of(message) for message in protocol.status_messages}
        self._inboxes = {
            message: Inbox(self._timeout_ticks(message), len(message.counts)) for message in self._taken.values()
        }
        self._timetable = Timetable(
            {
                message: max(message.cycle_s / speed, min(message.cycle_s, _SHORTEST_WALL_CYCLE_S))
                for message in protocol.status_messages
            }
        )

    @property
    def ids(self) -> frozenset[tuple[int, bool]]:
        """The id of each frame that the nodes send or take, and whether it is extended."""
        return frozenset((*self._taken, *self._senders))

    def is_own(self, frame: Frame) -> bool:
        """Whether only these nodes should be sending this frame."""
        return frame.id in self._senders

    def sender_of(self, frame: Frame) -> str | None:
        """The name of the node that sends frames with this id."""
        return self._senders.get(frame.id)

    def command_in(self, frame: Frame) -> str | None:
        """The name of the command that has this frame's id."""
        message = self._taken.get(frame.id)
        return message.name if message else None

    def report(self, now: float) -> float:
        """Put the frames that are due at this wall time into the outbox. Returns when the next one is due."""
        if (due := self._timetable.take_due(now)) and (status := self._nodes.status()):
            values = status | self._codes(status)
            self.outbox += filter(None, (message.encode(values) for message in due))
        return self._timetable.next_at

    def receive(self, frame: Frame) -> Received | None:
        """Returns None for a frame that is no command."""
        if (message := self._taken.get(frame.id)) is None:
            return None
        inbox = self._inboxes[message]
        translation: list[Frame] = []
        try:
            values, counter = message.decode(frame, exactly=True)
            if counter is not None and (staleness := inbox.staleness(counter, self._nodes.ticks)):
                raise BadFrame(staleness)
            for name, own_values in list(self._translate(values)):
                translation.append(self._nodes.next_command(name, own_values))
                if (received := self._nodes.receive(translation[-1])) and received.refusal:
                    raise BadFrame(received.refusal)
        except ValueError as error:  # also Untranslatable, and a setpoint that does not fit our frame
            return Received(message.name, frame, {}, str(error), tuple(translation))
        inbox.accept(counter or 0, self._nodes.ticks)
        known = {name: value for name, value in values.items() if not math.isnan(value)}
        return Received(message.name, frame, known, None, tuple(translation))

    def _translate(self, values: Mapping[str, float]) -> Iterator[tuple[str, dict[str, float]]]:
        """The load comes first: if it refuses its part of a frame, the fuel cell's part is ignored too."""
        if values.keys() & set(LOAD_COMMANDS):
            setting = self._commands.load_in(values)
            if setting.input_on and "load_cmd_remote" not in values and not self._nodes.load.setting.remote:
                yield "LoadCommand", _load_command(LoadSetting(remote=True))
            yield "LoadCommand", _load_command(setting)
        if "fc_request" in values:
            status = self._nodes.status() if values.get("fc_reset") else None
            in_fault = status is not None and status["fc_state"] == FuelCellState.FAULT
            yield "FuelCellCommand", {"Request": self._commands.request_in(values, in_fault).value}

    def _codes(self, status: Status) -> dict[str, float]:
        """A device with no number for starting shows that it runs, and allows no current yet."""
        protocol = self._protocol
        codes: dict[str, float] = {}
        if "fc_state" in protocol.signals:
            codes["fc_state"] = protocol.states.theirs(FuelCellState(int(status["fc_state"])), FuelCellState.RUNNING)
        if status["fc_trip"] > 0:
            codes["fc_trip"] = protocol.trips.theirs(Trip(int(status["fc_trip"]))) if protocol.trips.numbers else 1
        return codes

    def _timeout_ticks(self, message: ForeignMessage) -> float:
        return self._nodes.timeout_ticks["FuelCellCommand" if "fc_request" in message.signals else "LoadCommand"]


def sender_of(message: ForeignMessage) -> str:
    """A message is the load's if all of our signals in it are, and otherwise the fuel cell's."""
    return "load" if message.signals and all(name.startswith("load_") for name in message.signals) else "fuel_cell"


def _load_command(setting: LoadSetting) -> dict[str, float]:
    """Setpoints are rounded down to the steps of our DBC, so that rounding never causes an overdraw."""
    return {
        "Remote": int(setting.remote),
        "InputOn": int(setting.input_on),
        "Mode": setting.mode.value,
        "Current": math.floor(100 * setting.current_a + _FLOAT32_ERROR) / 100,
        "Power": math.floor(1000 * setting.power_kw + _FLOAT32_ERROR) / 1000,
        "Resistance": setting.resistance_ohm,
    }
