"""An agent's circuits: it asks over some, answers on others, and relays the rest."""

from __future__ import annotations

import itertools
import socket
import time
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache, partial

from jcc_mininet.agent.commands import Circuit, Failure, Sent, Transfers
from jcc_mininet.agent.framing import HEAD_BYTES, Checksum, Framer, Head, Kind, Payload, Receiver
from jcc_mininet.agent.stream import Stream, tcp_socket
from jcc_mininet.system.event_loop import EventLoop
from jcc_plugin.errors import SimulatorError
from jcc_plugin.model.latency import payload_bytes


class Requester:
    """The end of a circuit that sends requests, and checks the items that come back."""

    def __init__(self, dial: Callable[[Callable[[bytes], None]], Stream], timed: Callable[[Head], None]) -> None:
        self._framer, self._timed = Framer(), timed
        self._tickets = itertools.count()
        self._open: dict[int, tuple[int, Receiver]] = {}
        self._head = Head(Kind.ITEM, 0)
        self._pieces: list[memoryview] = []
        self._checksum = 0
        self._stream = dial(self.receive)

    def ask(self, kind: Kind, subject: int, request: int, receiver: Receiver) -> None:
        ticket = next(self._tickets)
        self._open[ticket] = (subject, receiver)
        self._stream.send(Head(kind, subject, ticket, request).pack())

    def receive(self, data: bytes) -> None:
        for part in self._framer.feed(data):
            if isinstance(part, memoryview):
                self._pieces.append(part)
                self._checksum = zlib.crc32(part, self._checksum)
            elif isinstance(part, Head):
                self._head, self._pieces, self._checksum = part, [], 0
            else:
                self._complete(self._head, part)

    def _complete(self, head: Head, checksum: int) -> None:
        subject, receiver = self._open.pop(head.ticket, (None, None))
        if receiver is None or subject != head.subject or head.length != payload_bytes(head.bits):
            raise SimulatorError("it received an item that it had not asked for, or of the wrong size")
        if checksum != self._checksum:
            raise SimulatorError("it received an item that was damaged on the way")
        self._timed(head)
        receiver(Payload(b"".join(self._pieces), head.bits, checksum), head.mark)


class Exchange:
    """`serve(item, request, receiver)` answers what ends here, and `fail` hears of a circuit that cannot be made."""

    def __init__(
        self,
        loop: EventLoop,
        devices: Iterable[str],
        serve: Callable[[int, int, Receiver], None],
        fail: Callable[[Failure], None],
    ) -> None:
        self.ports: dict[str, int] = {}
        self._loop, self._serve, self._fail = loop, serve, fail
        self._circuits: dict[int, Circuit] = {}
        self._requesters: dict[int, Requester] = {}
        self._streams: dict[Stream, tuple[int, bool]] = {}  # each one's circuit, and whether it faces the sink
        self._transfers: dict[tuple[int, int], Transfers] = {}
        for device in devices:
            listener = tcp_socket(device)
            listener.listen(socket.SOMAXCONN)
            self.ports[device] = listener.getsockname()[1]
            loop.watch(listener.fileno(), partial(self._accept, listener))

    def rewire(self, circuits: Iterable[Circuit]) -> None:
        for stream in self._streams:
            stream.close()
        self._requesters.clear()
        self._circuits = {circuit.id: circuit for circuit in circuits}

    def ask(self, kind: Kind, circuit: int, subject: int, request: int, receiver: Receiver) -> None:
        if circuit not in self._requesters:
            self._requesters[circuit] = Requester(
                partial(self._dial, self._circuits[circuit]), partial(self._timed, circuit)
            )
        self._requesters[circuit].ask(kind, subject, request, receiver)

    def take_counts(self) -> tuple[list[Transfers], list[Sent]]:
        """What was received and sent since the last call."""
        transfers, self._transfers = list(self._transfers.values()), {}
        sent = [Sent(*role, *stream.take_counts()) for stream, role in self._streams.items()]
        self._streams = {stream: role for stream, role in self._streams.items() if role[0] in self._circuits}
        return transfers, sent

    def _timed(self, circuit: int, head: Head) -> None:
        if not head.ready:
            return
        took, key = time.monotonic() - head.ready, (head.subject, circuit)
        tally = self._transfers.get(key) or self._transfers.setdefault(key, Transfers(*key))
        tally.count += 1
        tally.bits += head.bits
        tally.seconds += took
        tally.fastest = min(tally.fastest, took)

    def _dial(self, circuit: Circuit, receiver: Callable[[bytes], None]) -> Stream:
        assert circuit.onward, "only a circuit that goes on from here is dialled"
        stream = Stream.dial(self._loop, circuit.onward, receiver, lambda why: self._fail(Failure(why, circuit.id)))
        self._streams[stream] = (circuit.id, False)
        stream.send(Head(Kind.OPEN, circuit.id).pack())
        return stream

    def _accept(self, listener: socket.socket, _flags: int) -> None:
        opening = bytearray()

        def greet(data: bytes) -> None:
            opening.extend(data)
            if len(opening) >= HEAD_BYTES:
                head = next(Framer().feed(bytes(opening)))
                if isinstance(head, Head) and head.kind == Kind.OPEN and head.subject in self._circuits:
                    self._join(stream, self._circuits[head.subject])
                    stream.receiver(bytes(opening[HEAD_BYTES:]))
                else:
                    stream.close()

        with suppress(OSError):
            stream = Stream(self._loop, listener.accept()[0], greet)

    def _join(self, stream: Stream, circuit: Circuit) -> None:
        self._streams[stream] = (circuit.id, True)
        stream.limit_writes(circuit.segments)
        if circuit.onward:
            stream.receiver = self._dial(circuit, partial(_relay, Framer(), stream)).send
        else:
            stream.receiver = partial(self._answer, Framer(), stream)

    def _answer(self, framer: Framer, stream: Stream, data: bytes) -> None:
        for head in framer.feed(data):
            if isinstance(head, Head) and head.kind == Kind.PROBE:
                _reply(stream, head, _filler(head.subject), 0)
            elif isinstance(head, Head):
                self._serve(head.subject, head.mark, partial(_reply, stream, head))


@lru_cache(64)
def _filler(size: int) -> Payload:
    return Payload(bytes(size), 8.0 * size, zlib.crc32(bytes(size)))


def _reply(stream: Stream, request: Head, payload: Payload, served: int) -> None:
    ready = time.monotonic() if request.kind == Kind.REQUEST else 0.0
    head = Head(Kind.ITEM, request.subject, request.ticket, served, len(payload.data), payload.bits, ready)
    body, first = memoryview(payload.data), stream.write_bytes - HEAD_BYTES
    stream.send(head.pack() + body[:first])
    stream.send(body[first:])
    stream.send(Checksum(payload.checksum).pack())
    stream.expect_request()


def _relay(framer: Framer, stream: Stream, data: bytes) -> None:
    """Pass on what came, as it comes, with each checksum still in a packet of its own."""
    run = b""
    for part in framer.feed(data):
        if isinstance(part, Checksum):
            stream.send(run)
            stream.send(part.pack())
            stream.expect_request()
            run = b""
        else:
            run += part.pack() if isinstance(part, Head) else part
    stream.send(run)
