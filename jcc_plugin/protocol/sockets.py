"""What both ends of a ZeroMQ channel share: deadlines, the size cap, and noticing that the peer has gone."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from types import TracebackType
from typing import TypeVar

import zmq
from zmq.utils.monitor import recv_monitor_message

from jcc_plugin.errors import SimulatorError
from jcc_plugin.protocol.codec import ProtocolError
from jcc_plugin.protocol.messages import MAX_MESSAGE_BYTES

_POLL_MS = 100
_SEND_DEADLINE_MS = 3000
_LINGER_MS = 1000
_Self = TypeVar("_Self", bound="ZmqChannel")


class ZmqChannel(ABC):
    """A socket with one peer. Use it from one thread, as a context manager."""

    def __init__(self, socket_type: int, peer_name: str) -> None:
        self._peer_name = peer_name
        self._context = zmq.Context()
        self._socket = self._context.socket(socket_type)
        # Up to twice the limit is let in, so that it can be answered with an error.
        self._socket.maxmsgsize = 2 * MAX_MESSAGE_BYTES
        self._socket.sndtimeo = _SEND_DEADLINE_MS
        # A remote machine that vanishes closes nothing. The kernel's probes, unlike ZeroMQ's heartbeats,
        # are still answered while the peer sits in a debugger.
        self._socket.tcp_keepalive = 1
        self._socket.tcp_keepalive_idle = 1
        self._socket.tcp_keepalive_intvl = 1
        self._socket.tcp_keepalive_cnt = 3
        self._socket.tcp_maxrt = 3000  # ms; no probe is sent while data waits to be acknowledged
        self._monitor = self._socket.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._closed_descriptors: set[int] = set()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()

    def close(self) -> None:
        if not self._context.closed:
            linger = 0 if self._departure() else _LINGER_MS
            self._socket.disable_monitor()
            self._monitor.close(linger=0)
            self._context.destroy(linger=linger)

    @abstractmethod
    def _disconnected(self) -> bool:
        """Whether the peer's connection is among those that closed."""

    @abstractmethod
    def _take(self, timeout_ms: int) -> list[bytes] | None:
        """The frames of the peer's next message, if one comes in time."""

    @abstractmethod
    def _put(self, frame: bytes) -> None: ...

    def _departure(self) -> str | None:
        while self._monitor.poll(0):
            event = recv_monitor_message(self._monitor)
            if event["event"] == zmq.EVENT_DISCONNECTED:
                self._closed_descriptors.add(int(event["value"]))
            else:
                self._closed_descriptors.discard(int(event["value"]))
        return f"the {self._peer_name} closed the connection or died" if self._disconnected() else None

    def _failure(self, cause: str) -> SimulatorError:
        return SimulatorError(cause)

    def check(self) -> None:
        if cause := self._departure():
            raise self._failure(cause)

    def send(self, frame: bytes) -> None:
        self.check()
        try:
            self._put(frame)
        except zmq.ZMQError as error:
            raise self._failure(f"the {self._peer_name} cannot be reached") from error

    def receive(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while True:
            # Look before reading, so that a peer's last words are still heard.
            cause = self._departure()
            if (frames := self._take(_POLL_MS)) is not None:
                if len(frames) != 1:
                    raise ProtocolError("malformed", f"a message is one frame, not {len(frames)}")
                return frames[0]
            if cause:
                raise self._failure(cause)
            if time.monotonic() > deadline:
                raise self._failure(f"the {self._peer_name} was silent for {timeout:g} s")
