"""Which message may come next. One table serves both sides, and no socket is involved."""

from __future__ import annotations

from enum import Enum, auto

from msgspec.structs import replace

from jcc_plugin.protocol.codec import ProtocolError, decode, encode, type_name
from jcc_plugin.protocol.messages import VERSION, Error, Message


class Role(Enum):
    CONTROLLER = "controller"
    SIMULATOR = "simulator"

    @property
    def peer(self) -> Role:
        return Role.SIMULATOR if self is Role.CONTROLLER else Role.CONTROLLER


class State(Enum):
    START = auto()
    READY = auto()
    SURVEYING = auto()
    REHEARSING = auto()
    APPLYING = auto()
    RUNNING = auto()
    HELD = auto()  # a link failed during a period, and the simulator waits for a plan
    SWITCHING = auto()
    LEAVING = auto()
    CLOSED = auto()


_TURNS: dict[State, tuple[Role, dict[str, State]]] = {
    State.START: (Role.SIMULATOR, {"hello": State.READY}),
    State.READY: (
        Role.CONTROLLER,
        {
            "survey": State.SURVEYING,
            "workload": State.APPLYING,
            "plan": State.APPLYING,
            "period": State.RUNNING,
            "timeline": State.APPLYING,
            "rehearse": State.REHEARSING,
            "goodbye": State.LEAVING,
        },
    ),
    State.SURVEYING: (Role.SIMULATOR, {"topology": State.READY, "progress": State.SURVEYING}),
    State.REHEARSING: (Role.SIMULATOR, {"rehearsal": State.READY, "progress": State.REHEARSING}),
    State.APPLYING: (Role.SIMULATOR, {"ack": State.READY, "progress": State.APPLYING}),
    State.RUNNING: (Role.SIMULATOR, {"measurements": State.READY, "topology": State.HELD, "progress": State.RUNNING}),
    State.HELD: (Role.CONTROLLER, {"plan": State.SWITCHING}),
    State.SWITCHING: (Role.SIMULATOR, {"ack": State.RUNNING, "progress": State.SWITCHING}),
    State.LEAVING: (Role.SIMULATOR, {"goodbye": State.CLOSED, "progress": State.LEAVING}),
    State.CLOSED: (Role.SIMULATOR, {}),
}
_NEEDS = {"plan": "workload", "period": "plan", "timeline": "workload"}


class Session:
    """One side of one conversation: it numbers what is sent, and checks what is sent and received."""

    def __init__(self, role: Role) -> None:
        self.role = role
        self.state = State.START
        self._sent = 0
        self._received = 0
        self._seen: set[str] = set()

    def send(self, message: Message) -> bytes:
        answers = self._received and (self.role is Role.SIMULATOR or isinstance(message, Error))
        frame = encode(replace(message, jcc=VERSION, id=self._sent + 1, reply_to=self._received if answers else None))
        self._advance(self.role, message)
        self._sent += 1
        return frame

    def receive(self, frame: bytes) -> Message:
        """Decode the peer's next frame. A ProtocolError leaves the session as it was."""
        message = decode(frame)
        if not isinstance(message, Error):
            if message.id != self._received + 1:
                raise ProtocolError("order", f"expected the id {self._received + 1}, not {message.id}")
            if self.role is Role.CONTROLLER and self._sent and message.reply_to != self._sent:
                raise ProtocolError("order", f"expected a reply to {self._sent}, not to {message.reply_to}")
        self._advance(self.role.peer, message)
        self._received = message.id
        return message

    def _advance(self, sender: Role, message: Message) -> None:
        name = type_name(message)
        if name == "error":
            self.state = State.CLOSED
            return
        turn, moves = _TURNS[self.state]
        if sender is not turn or name not in moves:
            expected = f"{' or '.join(moves)} from the {turn.value}" if moves else "nothing more"
            raise ProtocolError("order", f"the {sender.value} sent {name}; expected {expected}")
        if name in _NEEDS and _NEEDS[name] not in self._seen:
            raise ProtocolError("order", f"{name} came before any {_NEEDS[name]}")
        if name == "workload" and name in self._seen:
            raise ProtocolError("order", "workload came twice")
        self._seen.add(name)
        self.state = moves[name]
