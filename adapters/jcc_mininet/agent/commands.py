"""What the server and its agents tell each other. Items, contents and requests go by number.

A circuit is a chain of TCP connections over one path segment: from a store-and-forward node to the next one towards
the source.
"""

from __future__ import annotations

from msgspec import Struct, field

from jcc_plugin.protocol.messages import Encoder, WorkNode


class Spawn(Struct, frozen=True):
    """Asks the fork server for an agent in the namespace of process `host`, listening on `devices`."""

    number: int
    host: int
    devices: tuple[str, ...]


class NextHop(Struct, frozen=True):
    device: str
    address: str
    port: int


class Circuit(Struct, frozen=True):
    """One agent's part in a circuit: it answers what comes if it has no `onward`."""

    id: int
    segments: int  # TCP segments in one write
    onward: NextHop | None


class ForwardingEntry(Struct, array_like=True, gc=False):
    """What a store-and-forward node does with one item. Positions count along its whole path, from the sink."""

    item: int
    content: int
    arriving: float  # bits, if the nodes before it follow the plan
    circuit: int | None = None  # towards the source; None at the source
    position: int = 0
    ratio: float = 1.0
    pinned: bool = False  # the plan has a copy here
    persistent: bool = False
    cut_off: bool = False  # a link of its path is down
    keepers: tuple[int, ...] = ()  # the positions that have it pinned, or room for it
    room_below: float = 0.0  # of the keepers from the next position down to the sink, for ProbCache
    seconds: float | None = None  # measured, in place of the law's
    decode_seconds: float = 0.0  # at the sink
    encoders: tuple[Encoder, ...] = ()  # of real data, from the source to here

    @property
    def leaving(self) -> float:
        return self.arriving * self.ratio


class CacheSettings(Struct, frozen=True):
    store: str = ""  # which of the node's caches
    room: int = 0  # bits that the policy runs
    admission: str = "lce"
    eviction: str = "lru"
    seed: int = 0


class Table(Struct, frozen=True):
    """One node's part of a plan."""

    entries: tuple[ForwardingEntry, ...] = ()
    abilities: WorkNode | None = None
    cache: CacheSettings = CacheSettings()
    originals: dict[int, bytes] = {}  # by content that is real data: an unencoded frame


class _Tagged(Struct, frozen=True, tag=True):
    pass


class Configure(_Tagged, frozen=True):
    """Replaces the plan and every connection."""

    circuits: tuple[Circuit, ...]
    table: Table


class Probe(_Tagged, frozen=True):
    """Connect a circuit, and fetch so many bytes over it, one after another."""

    circuit: int
    sizes: tuple[int, ...]


class Start(_Tagged, frozen=True):
    """Begin a period, and issue each (time, request, item).

    Every time is of CLOCK_MONOTONIC, which all namespaces share.
    """

    requests: tuple[tuple[float, int, int], ...]


class Pause(_Tagged, frozen=True):
    """Stop the clock, and drop all that is under way."""


class Resume(_Tagged, frozen=True):
    """Start the clock again, and repeat the open requests."""


class IgnorePlan(_Tagged, frozen=True):
    on: bool


class Checkpoint(_Tagged, frozen=True):
    """Remember the cache as it is, until the next plan."""

    name: int


class RollBack(_Tagged, frozen=True):
    name: int


class Collect(_Tagged, frozen=True):
    pass


class Started(_Tagged, frozen=True):
    pid: int
    ports: dict[str, int]  # by device


class Done(_Tagged, frozen=True):
    pass


class Probed(_Tagged, frozen=True):
    circuit: int


class Settled(_Tagged, frozen=True):
    """How many of a sink's requests have been answered or given up."""

    count: int


class Failure(_Tagged, frozen=True):
    message: str
    circuit: int | None = None  # the one that could not be connected


class Transfers(Struct):
    item: int
    circuit: int
    count: int = 0
    bits: float = 0.0
    seconds: float = 0.0
    fastest: float = float("inf")


class Sent(Struct, frozen=True):
    circuit: int
    towards_sink: bool
    bytes: int
    resent: int


class Answer(Struct, frozen=True, array_like=True):
    request: int
    issued: float
    seconds: float
    bits: float
    served: int  # a position


class Quality(Struct, frozen=True):
    """Of real data, against what it was made from."""

    subject: int  # the content that a node encoded, or the item that a sink received
    error: float
    psnr: float | None  # None if nothing was lost
    bits: float  # as encoded


class Account(Struct, tag=True):
    """All that one agent saw and spent in a period."""

    rx: float = 0.0
    tx: float = 0.0
    compress: float = 0.0
    most_cached: float = 0.0  # bits
    hits: int = 0
    misses: int = 0
    evictions: int = 0
    cached: dict[int, float] = field(default_factory=dict)  # bits, by content
    answers: list[Answer] = field(default_factory=list)
    transfers: list[Transfers] = field(default_factory=list)
    sent: list[Sent] = field(default_factory=list)
    encoded: list[Quality] = field(default_factory=list)
    received: list[Quality] = field(default_factory=list)


Command = Configure | Probe | Start | Pause | Resume | IgnorePlan | Checkpoint | RollBack | Collect
Report = Started | Done | Probed | Settled | Failure | Account
