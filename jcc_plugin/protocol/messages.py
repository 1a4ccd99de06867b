"""Every message of the protocol, with the limits on its fields. docs/protocol.md gives their meaning."""

from __future__ import annotations

from typing import Annotated, Literal

from msgspec import Meta, Struct

from jcc_plugin.caching.policy import ADMISSIONS, EVICTIONS
from jcc_plugin.model import Event, Wire, ranges

VERSION = 1
MAX_MESSAGE_BYTES = 256 * 2**20
MAX_DEPTH = 32
MAX_FRAMES = 4_000_000  # in a rehearsal; even if no two are alike, they fit in a message
_POLICY = f"(({'|'.join(ADMISSIONS)})-)?({'|'.join(EVICTIONS)})"


def _limits(allowed: ranges.Range) -> Meta:
    return Meta(gt=0, le=allowed.most) if allowed.positive else Meta(ge=0, le=allowed.most)


Amount = Annotated[float, _limits(ranges.AMOUNT)]
Positive = Annotated[float, _limits(ranges.POSITIVE)]
Ratio = Annotated[float, _limits(ranges.RATIO)]
Count = Annotated[int, _limits(ranges.COUNT)]
Name = Annotated[str, Meta(min_length=1)]
Names = Annotated[tuple[Name, ...], Meta(min_length=1)]


class Part(Struct, kw_only=True, omit_defaults=True):
    """An object inside a message."""


class Message(Struct, kw_only=True, omit_defaults=True, tag_field="type", tag=str.lower):
    """The envelope. A session fills in `jcc`, `id` and `reply_to` as it sends."""

    jcc: int = 0
    id: Count = 0
    reply_to: Count | None = None
    notes: tuple[str, ...] = ()


class Hello(Message, kw_only=True):
    simulator: Name
    version: str
    features: tuple[str, ...] = ()
    real_time: bool = False
    rng_seed: int | None = None
    rng_run: int | None = None


class Survey(Message, kw_only=True):
    patience: Positive
    pairs: tuple[tuple[Name, Name], ...] = ()


class FoundNode(Part, kw_only=True):
    id: Name
    forward_only: bool = False
    position: tuple[float, float] | None = None
    detour: Wire | None = None


class FoundLink(Part, kw_only=True):
    a: Name
    b: Name
    kind: Name
    origin: Literal["read", "measured"]
    forward: Wire
    backward: Wire
    mtu: Count | None = None
    medium: str | None = None
    up: bool = True


class Topology(Message, kw_only=True):
    nodes: tuple[FoundNode, ...]
    links: tuple[FoundLink, ...]
    routes: tuple[Names, ...] = ()
    moving: bool = False


class WorkNode(Part, kw_only=True):
    id: Name
    cache: Amount
    rx: Amount
    tx: Amount
    compress: Amount
    min_ratio: Ratio
    compress_time: Amount
    power: Amount = 0.0


class WorkItem(Part, kw_only=True):
    id: Name
    source: Name
    sink: Name
    size: Positive
    content: Name | None = None
    persistent: bool = False
    data: bytes | None = None


class Workload(Message, kw_only=True):
    nodes: tuple[WorkNode, ...]
    items: tuple[WorkItem, ...]
    period: Positive
    cache_power: Amount


class Encoder(Part, kw_only=True):
    codec: Name
    settings: dict[str, bool | int | float | str]


class Coding(Part, kw_only=True):
    seconds: tuple[Amount, ...]
    decode_seconds: Amount
    encoders: tuple[Encoder | None, ...] = ()


class Assignment(Part, kw_only=True):
    id: Name
    path: Names
    stops: tuple[bool, ...]
    ratios: tuple[Ratio, ...]
    cache: Name | None = None
    copies: tuple[Name, ...] = ()
    coding: Coding | None = None


class PlanMessage(Message, kw_only=True, tag="plan"):
    policy: Annotated[str, Meta(pattern=rf"^(plan|{_POLICY})\Z")]
    items: tuple[Assignment, ...]
    spare: Annotated[str, Meta(pattern=rf"^{_POLICY}\Z")] | None = None
    seed: Count = 0
    store: str = ""


class Ack(Message, kw_only=True):
    time: Amount


class Period(Message, kw_only=True):
    duration: Positive
    drain: Positive
    at: tuple[Amount, ...]
    item: tuple[Count, ...]
    events: tuple[Event, ...] = ()


class Timeline(Message, kw_only=True):
    name: str
    at: Amount = 0.0


class Rehearse(Message, kw_only=True):
    seconds: Positive
    most_frames: Count


class Others(Part, kw_only=True):
    sender: Name
    receiver: Name
    flow: Count = 0
    ttl: Count = 0
    tcp: bool = False
    queue: Count = 0
    frames: tuple[Count, ...] = ()
    rate: Amount = 0.0
    mean_bytes: Amount = 0.0
    backlog: Amount = 0.0


class Rehearsal(Message, kw_only=True):
    seconds: Amount
    ahead: bool = False
    others: tuple[Others, ...] = ()


class Progress(Message, kw_only=True):
    done: Count = 0
    total: Count = 0
    what: str = ""


class Hop(Part, kw_only=True):
    item: Name
    sender: Name
    receiver: Name
    transfers: Count
    bits: Amount
    seconds: Amount
    fastest: Amount
    resent: Count = 0


class Traffic(Part, kw_only=True):
    sender: Name
    receiver: Name
    bytes: Count
    foreign_bytes: Count = 0
    packets: Count = 0
    resent: Count = 0


class Encoded(Part, kw_only=True):
    content: Name
    bits: Amount
    error: Amount


class Received(Part, kw_only=True):
    item: Name
    error: Amount
    psnr: float | None = None


class NodeReport(Part, kw_only=True):
    id: Name
    rx: Amount
    tx: Amount
    compress: Amount
    cache: Amount
    hits: Count
    cached: dict[str, Amount]
    misses: Count = 0
    evictions: Count = 0
    encoded: tuple[Encoded, ...] = ()


class Measurements(Message, kw_only=True):
    start: Amount
    end: Amount
    latency: tuple[Amount | None, ...]
    delivered: tuple[Amount, ...]
    hops: tuple[Hop, ...]
    traffic: tuple[Traffic, ...]
    nodes: tuple[NodeReport, ...]
    cpu_wait: Amount | None = None
    served: tuple[Count | None, ...] = ()
    received: tuple[Received, ...] = ()


class Error(Message, kw_only=True):
    code: Name
    message: str


class Goodbye(Message, kw_only=True):
    pass


AnyMessage = (
    Hello
    | Survey
    | Topology
    | Workload
    | PlanMessage
    | Ack
    | Period
    | Timeline
    | Rehearse
    | Rehearsal
    | Progress
    | Measurements
    | Error
    | Goodbye
)
