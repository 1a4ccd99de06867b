"""One TCP connection between two agents, set up so that the links alone decide how fast it is."""

from __future__ import annotations

import os
import select
import socket
import struct
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from jcc_mininet.agent.commands import NextHop
from jcc_mininet.agent.framing import PACKET_HEADERS
from jcc_mininet.system.event_loop import EventLoop
from jcc_mininet.system.kernel import enlarge_buffers

_READ_BYTES = 2**16
_TCP_INFO = struct.Struct("100xI32xI60xQ")  # tcpi_total_retrans, tcpi_segs_out, tcpi_bytes_sent


def tcp_socket(device: str) -> socket.socket:
    """A socket that uses this interface whatever the host's routes say. Accepted ones inherit all of this."""
    sock = socket.socket(type=socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_DONTROUTE, 1)
    # Closing resets it, so that bytes of an old plan do not stay on the links.
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Every kernel has Reno, and it neither paces like BBR nor leaves slow start early like CUBIC.
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"reno")
    enlarge_buffers(sock)
    return sock


class Stream:
    """Gives what arrives to `receiver`. A broken connection goes quiet; one that cannot be made calls `refused`."""

    def __init__(self, loop: EventLoop, sock: socket.socket, receiver: Callable[[bytes], None]) -> None:
        self.receiver = receiver
        self.write_bytes = _READ_BYTES
        self._loop, self._socket = loop, sock
        self._queue: deque[memoryview] = deque()
        self._refused: Callable[[str], None] | None = None
        self._blocked = False
        self._counted = self._totals = (0, 0)
        sock.setblocking(False)
        loop.watch(sock.fileno(), self._ready)

    @classmethod
    def dial(
        cls, loop: EventLoop, to: NextHop, receiver: Callable[[bytes], None], refused: Callable[[str], None]
    ) -> Stream:
        stream = cls(loop, tcp_socket(to.device), receiver)
        stream._refused = refused
        stream._block(True)
        try:
            stream._socket.connect((to.address, to.port))
        except BlockingIOError:
            pass
        except OSError as error:
            stream.close()
            refused(str(error.strerror))
        return stream

    def send(self, data: bytes | memoryview) -> None:
        """Queue bytes, which share no packet with those before or after."""
        if data and self._socket.fileno() >= 0:
            self._queue.append(memoryview(data))
            if not self._blocked:
                self._flush()

    def limit_writes(self, segments: int) -> None:
        """The kernel keeps a write together, and a long one would hog a slow link."""
        self.write_bytes = segments * self._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG)

    def expect_request(self) -> None:
        """Let the next reply carry the acknowledgement of its request, which would else go ahead of it."""
        with suppress(OSError):
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 0)

    def take_counts(self) -> tuple[int, int]:
        """The bytes sent with their headers, and the packets sent again, since the last call."""
        self._read_totals()
        (sent, resent), (sent_before, resent_before), self._counted = self._totals, self._counted, self._totals
        return sent - sent_before, resent - resent_before

    def close(self) -> None:
        if self._socket.fileno() >= 0:
            self._read_totals()
            self._loop.forget(self._socket.fileno())
            self._socket.close()
            self._queue.clear()

    def _read_totals(self) -> None:
        with suppress(OSError):
            info = self._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
            resent, segments, payload = _TCP_INFO.unpack(info.ljust(_TCP_INFO.size, b"\0"))
            self._totals = (payload + segments * PACKET_HEADERS, resent)

    def _block(self, blocked: bool) -> None:
        if blocked != self._blocked:
            self._blocked = blocked
            self._loop.watch(self._socket.fileno(), self._ready, writing=blocked)

    def _ready(self, flags: int) -> None:
        refused, self._refused = self._refused, None
        if refused and (error := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)):
            self.close()
            refused(os.strerror(error))
        elif flags & ~select.EPOLLOUT:
            try:
                data = self._socket.recv(_READ_BYTES)
            except BlockingIOError:
                return
            except OSError:
                data = b""
            if data:
                self.receiver(data)
            else:
                self.close()
        if flags & select.EPOLLOUT and self._socket.fileno() >= 0:
            self._flush()

    def _flush(self) -> None:
        queue, most = self._queue, self.write_bytes
        try:
            while queue:
                sent = self._socket.send(queue[0][:most], socket.MSG_EOR)
                if sent < len(queue[0]):
                    queue[0] = queue[0][sent:]
                else:
                    queue.popleft()
        except BlockingIOError:
            pass
        except OSError:
            self.close()
            return
        self._block(bool(queue))
