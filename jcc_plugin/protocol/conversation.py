"""A session joined to a channel: messages in and out, with every breach answered by an `error`."""

from __future__ import annotations

from contextlib import suppress

from jcc_plugin.adapter import Channel
from jcc_plugin.errors import SimulatorError
from jcc_plugin.protocol.codec import ProtocolError
from jcc_plugin.protocol.messages import Error, Message
from jcc_plugin.protocol.session import Role, Session, State


class PeerError(ProtocolError):
    """The other side sent `error`."""

    def __str__(self) -> str:
        return f"{self.message} ({self.code})"


class Conversation:
    def __init__(self, channel: Channel, role: Role) -> None:
        self.channel = channel
        self.session = Session(role)

    def send(self, message: Message) -> None:
        self.channel.send(self.session.send(message))

    def receive(self, timeout: float) -> Message:
        """The peer's next message. Its `error`, like its death or silence, raises SimulatorError."""
        try:
            message = self.session.receive(self.channel.receive(timeout))
        except ProtocolError as error:
            self.refuse(error.code, error.message)
            raise
        if isinstance(message, Error):
            raise PeerError(message.code, f"the {self.session.role.peer.value} stopped: {message.message}")
        return message

    def refuse(self, code: str, text: str) -> None:
        """End the conversation with an `error`, if it is still open and the peer still there."""
        if self.session.state is not State.CLOSED:
            with suppress(SimulatorError):
                self.send(Error(code=code, message=text))
