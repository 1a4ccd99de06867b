"""Contents that are a user's own data: encoding, transcoding and decoding them, and measuring what that lost.

Errors are worked out when a period has ended, so that measuring them adds nothing to the latency.
"""

from __future__ import annotations

import math
import sys
import zlib
from collections.abc import Iterable

import numpy as np

from jcc_mininet.agent.commands import Account, ForwardingEntry, Quality, Table
from jcc_mininet.agent.framing import Payload
from jcc_plugin.codecs.data import Array
from jcc_plugin.codecs.distortion import error_between, psnr_between
from jcc_plugin.codecs.frame import decode, encode_with
from jcc_plugin.protocol.messages import Encoder

_REHEARSALS = 3


class RealData:
    def __init__(self, table: Table) -> None:
        self._originals = {content: decode(frame) for content, frame in table.originals.items()}
        self._whole = {content: _payload(original.tobytes()) for content, original in self._originals.items()}
        # Each distinct outcome is kept once, under its content or item and its checksum.
        self._encoded: dict[tuple[int, int], tuple[Payload, Payload]] = {}
        self._received: dict[tuple[int, int], tuple[int, Array]] = {}
        self._rehearse(table.entries)

    def __contains__(self, entry: ForwardingEntry) -> bool:
        return entry.content in self._originals

    def make(self, entry: ForwardingEntry) -> Payload:
        return self._whole[entry.content]

    def shrink(self, entry: ForwardingEntry, payload: Payload) -> Payload:
        shrunk = self._encode(entry.content, entry.encoders[-1], payload)
        self._encoded[entry.content, shrunk.checksum] = payload, shrunk
        return shrunk

    def decode(self, content: int, payload: Payload) -> Array:
        original = self._originals[content]
        if len(payload.data) == original.nbytes:
            return np.frombuffer(payload.data, original.dtype).reshape(original.shape)
        return decode(bytes(payload.data))

    def receive(self, entry: ForwardingEntry, decoded: Array) -> None:
        self._received.setdefault((entry.item, zlib.crc32(decoded.tobytes())), (entry.content, decoded))

    def settle(self, account: Account) -> None:
        """Enter the errors of the period that has ended."""
        for (content, _), (before, after) in self._encoded.items():
            added = _quality(content, self.decode(content, before), self.decode(content, after), after.bits)
            account.encoded.append(added)
        for (item, _), (content, decoded) in self._received.items():
            account.received.append(_quality(item, self._originals[content], decoded, 0.0))
        self._encoded.clear()
        self._received.clear()

    def _encode(self, content: int, encoder: Encoder, payload: Payload) -> Payload:
        chunk = self.decode(content, payload)
        frame = encode_with(encoder.codec, encoder.settings, chunk)
        # What has the full length is unencoded, and needs no header.
        return _payload(frame if len(frame) < chunk.nbytes else chunk.tobytes())

    def _rehearse(self, entries: Iterable[ForwardingEntry]) -> None:
        """A codec's first calls load its library, and are slow."""
        for entry in {tuple(k.codec for k in e.encoders): e for e in entries if e in self}.values():
            for _ in range(_REHEARSALS):
                payload = self.make(entry)
                for encoder in entry.encoders:
                    payload = self._encode(entry.content, encoder, payload)
                self.decode(entry.content, payload)


def _payload(data: bytes) -> Payload:
    return Payload(data, 8.0 * len(data), zlib.crc32(data))


def _quality(subject: int, before: Array, after: Array, bits: float) -> Quality:
    """JSON has no infinity."""
    psnr = max(psnr_between(before, after), -sys.float_info.max)
    return Quality(
        subject, min(error_between(before, after), sys.float_info.max), None if psnr == math.inf else psnr, bits
    )
