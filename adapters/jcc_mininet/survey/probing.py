"""Measuring single links with raw frames, which needs no address, route or agent, and so also works between switches.

Both ends share one clock, so a frame's one-way time is its kernel timestamp less the time written into it.
"""

from __future__ import annotations

import ctypes
import secrets
import select
import socket
import statistics
import struct
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from jcc_mininet.agent.framing import ETHERNET_HEADER
from jcc_mininet.network.qdisc import Qdisc
from jcc_mininet.network.view import Direction, Port, PortState
from jcc_mininet.system.kernel import enlarge_buffers, inside

ETHERTYPE = 0x88B5  # set aside by the IEEE for local experiments
_NEAREST_BRIDGE = bytes.fromhex("0180c200000e")  # IEEE 802.1Q lets no switch pass this address on
_ETH_P_ALL, _SO_ATTACH_FILTER, _SO_TIMESTAMPNS = 3, 26, 35
# Classic BPF: load the ethertype; keep the frame's first 64 bytes if it is ours, else none.
_FILTER = ((0x28, 0, 0, 12), (0x15, 0, 1, ETHERTYPE), (0x06, 0, 0, 64), (0x06, 0, 0, 0))
_FRAME = struct.Struct("!6s6sH8sIq")  # addresses, ethertype, the token, the frame's number, the time sent
_TIMESPEC = struct.Struct("ll")
_SHORTEST_FRAME = 60
_LONE_FRAMES = 7
_STEADY = 300e-6  # seconds
_RETRIES = 2
_PACED_FRAMES = 16  # of a train, after those that the bucket lets through at once
_LONGEST_TRAIN = 2000
_LONGEST_SILENCE = 2.0  # seconds


@dataclass(frozen=True, slots=True)
class Subject:
    """One direction of a link that is up."""

    port: Port
    state: PortState
    qdisc: Qdisc
    loss: float


def is_unsteady(delays: list[float], jitter: float = 0.0) -> bool:
    return statistics.median(delays) > min(delays) + _STEADY + 3 * jitter


class Prober:
    def __init__(self, subjects: Mapping[Direction, Subject], pulse: Callable[[], None]) -> None:
        self.sent: Counter[Direction] = Counter()  # bytes
        self._subjects, self._pulse = subjects, pulse
        self._sockets: dict[Direction, socket.socket] = {}

    @contextmanager
    def listening(self) -> Iterator[None]:
        try:
            for ends, subject in self._subjects.items():
                self._sockets[ends] = _raw_socket(subject.port)
            yield
        finally:
            # Closing one waits for the kernel to pass a quiet point, so they wait together.
            with ThreadPoolExecutor(64) as pool:
                pool.map(socket.socket.close, self._sockets.values())

    def delays(self) -> dict[Direction, list[float]]:
        """The one-way times of a few lone frames, in rising order. Where they disagree, more are sent."""
        times = self._lone_frames(list(self._subjects))
        for _ in range(_RETRIES):
            unsteady = [
                ends for ends, seen in times.items() if (is_unsteady(seen) if seen else self._subjects[ends].loss)
            ]
            times.update({ends: sorted(times[ends] + more) for ends, more in self._lone_frames(unsteady).items()})
        return times

    def _lone_frames(self, directions: list[Direction]) -> dict[Direction, list[float]]:
        tokens = _tokens(directions)
        slowest = min((s.qdisc.rate for s in self._subjects.values() if s.qdisc.rate), default=1e9)
        for number in range(_LONE_FRAMES if directions else 0):
            for ends in directions:
                self._send(ends, tokens[ends], number, _SHORTEST_FRAME)
                time.sleep(200e-6)
            self._pulse()
            time.sleep(min(0.004 + 16 * _SHORTEST_FRAME / slowest, _LONGEST_SILENCE))
        arrivals = self._collect(tokens, dict.fromkeys(directions, _LONE_FRAMES))
        return {ends: sorted(max(came - sent, 0) / 1e9 for _, sent, came in seen) for ends, seen in arrivals.items()}

    def rates(self, directions: list[Direction]) -> dict[Direction, float]:
        """Bit/s, from how far apart the last frames of a train arrive."""
        tokens, sizes, counts = _tokens(directions), {}, {}
        for ends in directions:
            qdisc, largest = self._subjects[ends].qdisc, self._subjects[ends].state.mtu + ETHERNET_HEADER
            sizes[ends] = int(min(max((qdisc.rate or 1e9) * 0.002 / 8, _SHORTEST_FRAME), largest))
            counts[ends] = min(int(qdisc.burst / sizes[ends]) + 1 + _PACED_FRAMES, _LONGEST_TRAIN)
            for number in range(counts[ends]):
                self._send(ends, tokens[ends], number, sizes[ends])
            self._pulse()
            time.sleep(0.003)
        rates = {}
        for ends, seen in self._collect(tokens, counts).items():
            # A lost frame leaves a gap that is no sign of a slow link, so gaps are taken for each frame sent.
            numbers, _, times = (sorted(frame[column] for frame in seen)[-_PACED_FRAMES:] for column in range(3))
            if span := len(times) // 2:
                pairs = ((i, i + span) for i in range(len(times) - span))
                gap = statistics.median((times[j] - times[i]) / (numbers[j] - numbers[i]) for i, j in pairs)
                rates[ends] = 8e9 * sizes[ends] / max(gap, 1)
        return rates

    def _send(self, ends: Direction, token: bytes, number: int, size: int) -> None:
        near = bytes.fromhex(self._subjects[ends].state.mac.replace(":", ""))
        frame = _FRAME.pack(_NEAREST_BRIDGE, near, ETHERTYPE, token, number, time.time_ns())
        with suppress(OSError):  # a full queue drops it
            self.sent[ends] += self._sockets[ends].send(frame.ljust(size))

    def _collect(
        self, tokens: Mapping[Direction, bytes], counts: Mapping[Direction, int]
    ) -> dict[Direction, list[tuple[int, int, int]]]:
        """Each frame's number and its times of leaving and arriving, once all are here or no more come."""
        arrivals: dict[Direction, dict[int, tuple[int, int, int]]] = {ends: {} for ends in counts}
        waiting = {self._sockets[ends[::-1]].fileno(): ends for ends in counts}
        poller = select.poll()
        for descriptor in waiting:
            poller.register(descriptor, select.POLLIN)
        longest = max((max(s.qdisc.delay, s.port.declared.delay or 0.0) for s in self._subjects.values()), default=0.0)
        heard_at = time.monotonic()
        while waiting:
            self._pulse()
            for descriptor, _ in poller.poll(50):
                ends = waiting[descriptor]
                for arrival in _drain(self._sockets[ends[::-1]], tokens[ends]):
                    arrivals[ends].setdefault(arrival[0], arrival)  # a copy may follow
                    heard_at = time.monotonic()
                if len(arrivals[ends]) >= counts[ends]:
                    poller.unregister(descriptor)
                    del waiting[descriptor]
            silent = not all(arrivals[ends] for ends in waiting.values())
            if time.monotonic() - heard_at > (_LONGEST_SILENCE + longest if silent else 0.3):
                break
        return {ends: list(seen.values()) for ends, seen in arrivals.items()}


def _tokens(directions: list[Direction]) -> dict[Direction, bytes]:
    """One for each round and direction, so that no frame counts on a link that a switch has flooded it to."""
    return {ends: secrets.token_bytes(8) for ends in directions}


def _raw_socket(port: Port) -> socket.socket:
    with inside(port.pid):
        sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)
    program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in _FILTER))
    sock.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(_FILTER), ctypes.addressof(program)))
    sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    enlarge_buffers(sock)
    # Only a socket for every protocol sees a frame before a bridge takes it.
    sock.bind((port.device, _ETH_P_ALL))
    return sock


def _drain(sock: socket.socket, token: bytes) -> Iterator[tuple[int, int, int]]:
    with suppress(OSError):
        while True:
            frame, stamps, _, _ = sock.recvmsg(_FRAME.size, socket.CMSG_SPACE(_TIMESPEC.size))
            if len(frame) == _FRAME.size and stamps:
                *_, its_token, number, sent = _FRAME.unpack(frame)
                seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2])
                if its_token == token:
                    yield number, sent, seconds * 10**9 + nanoseconds
