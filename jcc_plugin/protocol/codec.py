"""Bytes to messages and back. No sockets, and no state."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import accumulate, pairwise

import msgspec

from jcc_plugin.errors import SimulatorError
from jcc_plugin.model import Event, Wire
from jcc_plugin.model.ranges import out_of_range
from jcc_plugin.protocol.messages import (
    MAX_DEPTH,
    MAX_FRAMES,
    MAX_MESSAGE_BYTES,
    VERSION,
    AnyMessage,
    Measurements,
    Message,
    Period,
    PlanMessage,
    Rehearsal,
    Topology,
)


class ProtocolError(SimulatorError):
    """A message broke the protocol. `code` is the one that the `error` message carries."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"protocol error ({self.code}): {self.message}"


class _Version(msgspec.Struct):
    jcc: int


_VERSION_DECODER = msgspec.json.Decoder(_Version)
_DECODER: msgspec.json.Decoder[Message] = msgspec.json.Decoder(AnyMessage)
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[]{}")


def type_name(message: Message) -> str:
    return str(message.__struct_config__.tag)


def encode(message: Message) -> bytes:
    frame = msgspec.json.encode(message)
    _check_size(frame)
    return frame


def decode(frame: bytes) -> Message:
    """Turn one frame into a valid message, or raise ProtocolError."""
    _check_size(frame)
    if _depth(frame) > MAX_DEPTH:
        raise ProtocolError("malformed", f"the message is nested more than {MAX_DEPTH} deep")
    try:
        text = frame.decode()
        # The version comes first: another version's fields need not be ours.
        if (version := _VERSION_DECODER.decode(text).jcc) != VERSION:
            raise ProtocolError("version", f"the message is of version {version}, and this side speaks {VERSION}")
        message = _DECODER.decode(text)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise ProtocolError("malformed", str(error)) from error
    if fault := next(_faults(message), None):
        raise ProtocolError("malformed", f"{type_name(message)}: {fault}")
    return message


def _check_size(frame: bytes) -> None:
    if len(frame) > MAX_MESSAGE_BYTES:
        raise ProtocolError("oversized", f"the message has {len(frame):,} bytes; the limit is {MAX_MESSAGE_BYTES:,}")


def _depth(frame: bytes) -> int:
    outside_strings = b"".join(_ESCAPE.sub(b"", frame).split(b'"')[::2])
    brackets = outside_strings.translate(None, _NOT_BRACKETS)
    return max(accumulate(1 if bracket in b"[{" else -1 for bracket in brackets), default=0)


def _faults(message: Message) -> Iterator[str]:
    """The rules that the field types cannot state."""
    if message.id < 1:
        yield "`id` must be 1 or more"
    match message:
        case Topology():
            for link in message.links:
                if not (_sound(link.forward) and _sound(link.backward)):
                    yield f"a wire of link {link.a} - {link.b} is out of range"
            for node in message.nodes:
                if node.detour and not _sound(node.detour):
                    yield f"the detour of node {node.id} is out of range"
        case PlanMessage():
            if message.spare and message.policy != "plan":
                yield "`spare` stands beside a policy that runs the whole cache"
            for item in message.items:
                if not len(item.path) == len(item.stops) == len(item.ratios):
                    yield f"`path`, `stops` and `ratios` of item {item.id} differ in length"
                if item.coding and len(item.coding.seconds) != len(item.path):
                    yield f"`path` and `coding.seconds` of item {item.id} differ in length"
                if item.coding and len(item.coding.encoders) not in (0, len(item.path)):
                    yield f"`path` and `coding.encoders` of item {item.id} differ in length"
        case Period():
            if len(message.at) != len(message.item):
                yield "`at` and `item` differ in length"
            if any(later < earlier for earlier, later in pairwise(message.at)):
                yield "`at` falls"
            if not all(map(_sound_event, message.events)):
                yield "an event is out of range, or names neither a link nor a node"
        case Rehearsal():
            if any(len(other.frames) % 3 for other in message.others):
                yield "`frames` are not in threes"
            if sum(sum(other.frames[::3]) for other in message.others) > MAX_FRAMES:
                yield f"it has over {MAX_FRAMES:,} frames"
        case Measurements():
            if len(message.latency) != len(message.delivered):
                yield "`latency` and `delivered` differ in length"
            if message.served and len(message.served) != len(message.latency):
                yield "`latency` and `served` differ in length"
            if message.end < message.start:
                yield "`end` is before `start`"


def _sound(wire: Wire) -> bool:
    return not any(out_of_range(wire, *Wire.__dataclass_fields__))


def _sound_event(event: Event) -> bool:
    named = (event.link is None) != (event.node is None) and all(event.link or (event.node,))
    return named and not any(out_of_range(event, "at", "delay", "rate"))
