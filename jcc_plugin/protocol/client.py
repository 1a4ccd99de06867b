"""A simulator's end of the protocol, for adapters written in Python."""

from __future__ import annotations

import os
from types import TracebackType

import zmq

from jcc_plugin.errors import InputError
from jcc_plugin.protocol.conversation import Conversation
from jcc_plugin.protocol.curve import load_keys
from jcc_plugin.protocol.messages import Message, Survey
from jcc_plugin.protocol.session import Role
from jcc_plugin.protocol.sockets import ZmqChannel

_FIRST_PATIENCE = 60.0


class Dialer(ZmqChannel):
    """The connecting end of a channel."""

    def __init__(self, endpoint: str, curve: str | None = None) -> None:
        keys = load_keys(curve) if curve else None
        super().__init__(zmq.DEALER, "controller")
        if keys:
            self._socket.curve_serverkey = keys.server_public.encode()
            self._socket.curve_publickey = keys.client_public.encode()
            self._socket.curve_secretkey = keys.client_secret.encode()
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot connect to {endpoint}: {zmq.strerror(error.errno or 0)}") from error

    def _disconnected(self) -> bool:
        return bool(self._closed_descriptors)

    def _take(self, timeout_ms: int) -> list[bytes] | None:
        return self._socket.recv_multipart() if self._socket.poll(timeout_ms) else None

    def _put(self, frame: bytes) -> None:
        self._socket.send(frame)


class Client(Conversation):
    """Talks to the controller at `endpoint`, by default the one in JCC_ENDPOINT. Use it from one thread.

    An exception that leaves its `with` block is sent to the controller as an `error`.
    """

    def __init__(self, endpoint: str | None = None) -> None:
        endpoint = endpoint or os.environ.get("JCC_ENDPOINT")
        if not endpoint:
            raise InputError("JCC_ENDPOINT is not set: start this through `jcc run`, or beside `jcc serve`")
        self._dialer = Dialer(endpoint, os.environ.get("JCC_CURVE"))
        self._patience = _FIRST_PATIENCE
        super().__init__(self._dialer, Role.SIMULATOR)

    def __enter__(self) -> Client:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is not None:
            self.refuse("failed", str(error) or type(error).__name__)
        self._dialer.close()

    def receive(self, timeout: float | None = None) -> Message:
        message = super().receive(self._patience if timeout is None else timeout)
        if isinstance(message, Survey):
            self._patience = message.patience
        return message
