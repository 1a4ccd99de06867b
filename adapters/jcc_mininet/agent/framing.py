"""The bytes on a circuit: a head, and for an item its body and then a checksum.

The checksum travels in a packet of its own. A token bucket lets a packet go as soon as the ones before it are paid for,
so this one arrives when the whole body has been, and a transfer's time does not depend on how the body was cut up.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

_HEAD = struct.Struct("!BIIIIdd")
HEAD_BYTES = _HEAD.size
CHECKSUM_BYTES = 4
PACKET_HEADERS = 66  # Ethernet, IPv4, and TCP with timestamps
ETHERNET_HEADER = 14
LARGEST_ITEM = 2**28  # bytes


class Payload(NamedTuple):
    data: bytes | memoryview
    bits: float
    checksum: int


Receiver = Callable[[Payload, int], None]  # with the position on its path where the request was served


class Kind(IntEnum):
    OPEN = 0xA1  # the first head of a connection; its `subject` is the circuit
    REQUEST = 0xA2  # its `subject` is the item
    PROBE = 0xA3  # its `subject` is the bytes wanted
    ITEM = 0xA4  # answers the request or probe with the same `ticket` and `subject`


class Head(NamedTuple):
    kind: int
    subject: int
    ticket: int = 0
    mark: int = 0  # of a request, its number in the period; of an item, the position that served it
    length: int = 0
    bits: float = 0.0
    ready: float = 0.0  # when the sender had the item

    def pack(self) -> bytes:
        return _HEAD.pack(*self)


class Checksum(int):
    def pack(self) -> bytes:
        return self.to_bytes(CHECKSUM_BYTES, "big")


class Framer:
    """Turns a stream, however it is cut, into heads, pieces of bodies and checksums."""

    def __init__(self) -> None:
        self._partial = b""
        self._body_left = 0
        self._checksum_due = False

    def feed(self, received: bytes) -> Iterator[Head | memoryview | Checksum]:
        data = memoryview(self._partial + received if self._partial else received)
        self._partial = b""
        while data:
            if self._body_left:
                piece, data = data[: self._body_left], data[self._body_left :]
                self._body_left -= len(piece)
                yield piece
            elif len(data) < (CHECKSUM_BYTES if self._checksum_due else HEAD_BYTES):
                self._partial = bytes(data)
                return
            elif self._checksum_due:
                self._checksum_due = False
                checksum, data = Checksum.from_bytes(data[:CHECKSUM_BYTES], "big"), data[CHECKSUM_BYTES:]
                yield checksum
            else:
                head, data = Head(*_HEAD.unpack_from(data)), data[HEAD_BYTES:]
                if head.kind == Kind.ITEM:
                    self._body_left, self._checksum_due = head.length, True
                yield head
