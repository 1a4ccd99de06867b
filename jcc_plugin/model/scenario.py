"""The problem as plain data, in bits, seconds, joules and watts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from jcc_plugin.codecs.profile import Version
from jcc_plugin.model.order import RequestOrder
from jcc_plugin.model.versions import only_measured

Model = Literal["network", "paper"]
NodePath = tuple[str, ...]
_ANY_RATIO = 1e-30


@dataclass(frozen=True, slots=True, kw_only=True)
class Wire:
    """One direction of a link as a simulator found it, packet by packet."""

    rate: float  # bit/s
    delay: float  # seconds from the last bit sent to the last bit received
    payload: int  # bytes of an item in a full packet
    overhead: float  # bytes of headers around each payload
    request: float  # seconds that a request takes, propagation included
    min_frame: float = 0.0  # shorter packets are padded to this many bytes
    per_packet: float = 0.0  # seconds before each packet, such as medium access
    gap: float = 0.0  # idle seconds between two packets
    burst: float | None = None  # of a token bucket, which passes this many bytes at once and then `rate`
    loss: float = 0.0  # the chance that a packet is lost, whatever its size
    byte_loss: float = 0.0  # the chance that each byte of its frame is damaged, which loses it too

    def packet_loss(self, payload: float) -> float:
        """The chance that a packet with this many bytes of an item is lost."""
        if not self.byte_loss:
            return self.loss
        return 1 - (1 - self.loss) * math.pow(1 - self.byte_loss, max(payload + self.overhead, self.min_frame))


@dataclass(frozen=True, slots=True)
class Node:
    """What a node can do and what that costs. With the defaults it only forwards, for free."""

    id: str
    cache: float = 0.0  # bits
    rx: float = 0.0  # joules per bit received
    tx: float = 0.0  # joules per bit sent
    compress: float = 0.0  # joules per input bit, times (1/ratio - 1)
    min_ratio: float = 1.0  # 1 means that it cannot compress
    compress_time: float = 0.0  # seconds per input bit, times (1/ratio - 1)
    label: str | None = None
    position: tuple[float, float] | None = None  # (x, y) or (longitude, latitude), for drawing
    forward_only: bool = False  # a switch or bridge, where no agent can run
    detour: Wire | None = None  # the link to the helper host that works for this switch
    encodes: bool | None = None  # whether it can make any measured version; None: as far as `min_ratio` allows
    speed: float = 1.0  # of its codecs, against the machine that measured them
    power: float = 0.0  # watts while it encodes or decodes

    @property
    def least_encoded(self) -> float:
        """What `min_ratio` is for measured versions."""
        return self.min_ratio if self.encodes is None else _ANY_RATIO if self.encodes else 1.0

    @property
    def least_ratio(self) -> float:
        """For data of either kind."""
        return _ANY_RATIO if self.encodes else self.min_ratio

    @property
    def capable(self) -> bool:
        """Whether the node can cache or compress."""
        return self.cache > 0 or self.least_ratio < 1


@dataclass(frozen=True, slots=True)
class Link:
    """A two-way link. `rate` and `delay` are None only in a topology whose file does not give them."""

    a: str
    b: str
    rate: float | None = None  # bit/s from a to b
    delay: float | None = None  # seconds, one way
    reverse_rate: float | None = None  # bit/s from b to a, where that differs
    loss: float = 0.0  # share of full packets that a simulator drops, in the worse direction; the model ignores it
    mtu: int | None = None  # bytes
    kind: str | None = None  # "point-to-point", "csma", "wifi", "lr-wpan", "veth", ...
    medium: str | None = None  # links with one name here share one channel
    origin: str | None = None  # "read", "measured", "option" or "coordinates"
    wires: tuple[Wire, Wire] | None = None  # a to b, then b to a; only from a running simulator
    # The share of the time that other traffic takes, each way. On a shared channel it is that of the whole channel.
    load: tuple[float, float] = (0.0, 0.0)

    def load_from(self, sender: str) -> float:
        return self.load[sender != self.a]

    def rate_from(self, sender: str) -> float:
        """The rate in the direction away from `sender`."""
        rate = self.reverse_rate if sender == self.b and self.reverse_rate is not None else self.rate
        if rate is None:
            raise ValueError(f"link {self.a} - {self.b} has no rate")
        return rate


@dataclass(frozen=True, slots=True)
class DataChunk:
    """Where the real bytes of a content are."""

    file: str
    column: str | None = None
    length: int | None = None  # readings or bytes, or the side of a tile; None is the whole file
    number: int = 0  # which of the chunks of that length
    # Set by a run in an emulator: the extra seconds to encode and to decode in a process that has just woken.
    waking: tuple[float, float] | None = None


@dataclass(frozen=True, slots=True)
class Item:
    """One sink's demand for data that is made at `source`."""

    id: str
    source: str
    sink: str
    size: float  # bits
    requests: int  # in one period
    min_fraction: float = 0.0  # the least share of the size that may be delivered
    path: NodePath | None = None  # sink to source; None takes the fastest
    content: str | None = None  # items with one content are the same data; None is the item's own id
    persistent: bool = False  # the content outlives the period, so its copies are there already
    # What it may be beside whole: fractions of its size, or else measured versions. None allows any fraction.
    versions: tuple[float | Version, ...] | None = None
    max_error: float | None = None  # that may reach the sink, with measured versions
    min_psnr: float | None = None  # dB
    data: DataChunk | None = None  # what an emulator really sends

    @property
    def measured(self) -> tuple[Version, ...]:
        """The measured versions that a plan chooses from, largest first."""
        return only_measured(self.versions) if self.versions else ()

    @property
    def fractions(self) -> tuple[float, ...]:
        bare = (version for version in self.versions or () if not isinstance(version, Version))
        return (*bare, *(version.fraction for version in self.measured))

    @property
    def limits(self) -> tuple[float, float]:
        """The largest error and the least PSNR, which are infinite where there is no limit."""
        return (
            math.inf if self.max_error is None else self.max_error,
            -math.inf if self.min_psnr is None else self.min_psnr,
        )

    @property
    def content_name(self) -> str:
        return self.id if self.content is None else self.content


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """A lasting change that the simulation makes and the planner is not told of.

    It names one link (with `rate`, `delay` or `down`), one node (with `ignore_plan`) or one item (with `requests`).
    """

    period: int = 0  # 0 is the baseline period
    at: float = 0.0  # seconds into the period; demand changes only at its start
    link: tuple[str, str] | None = None
    rate: float | None = None
    delay: float | None = None
    down: bool | None = None
    node: str | None = None
    ignore_plan: bool | None = None
    item: str | None = None
    requests: int | None = None


@dataclass(frozen=True)
class Scenario:
    """A network and the demand on it. A topology is a scenario with no items."""

    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    items: tuple[Item, ...] = ()
    model: Model = "network"
    period: float = 10.0  # seconds
    energy_budget: float | None = None  # joules in a period; None is unlimited
    cache_power: float = 0.0  # watts per cached bit
    events: tuple[Event, ...] = ()
    # By (sink, source): the path that a simulator's own routing takes. It stands in for the fastest.
    routes: Mapping[tuple[str, str], NodePath] = field(default_factory=dict)
    order: RequestOrder | None = None  # of the trace that the items came from
    arrivals: Literal["paced", "poisson"] | None = None  # None: a trace's own times, else paced

    @cached_property
    def traced(self) -> RequestOrder | None:
        """The order of the requests, unless the items or their requests have been changed so that it is not theirs."""
        if self.order is None:
            return None
        requests = getattr(self.items, "requests", None)
        return (
            self.order if self.order.fits([k.requests for k in self.items] if requests is None else requests) else None
        )

    @property
    def follows_order(self) -> bool:
        """Whether a run can follow a trace. Events that change the demand leave only its counts to go by."""
        return self.traced is not None and all(event.item is None for event in self.events)

    @cached_property
    def node_by_id(self) -> dict[str, Node]:
        return {node.id: node for node in self.nodes}

    @cached_property
    def link_by_ends(self) -> dict[tuple[str, str], Link]:
        """Every link, under both orders of its ends."""
        return {ends: link for link in self.links for ends in ((link.a, link.b), (link.b, link.a))}

    @cached_property
    def shares(self) -> bool:
        """Whether plans are made on a tree for each content, and not item by item. The paper's model never shares."""
        if self.model == "paper":
            return False
        contents: set[str] = set()
        for item in self.items:
            if item.persistent or item.versions is not None or item.content_name in contents:
                return True
            contents.add(item.content_name)
        return False

    @property
    def queues(self) -> bool:
        """Whether latency counts the waits in the links' queues: requests arrive at random, or at a trace's times."""
        timed = self.arrivals is None and self.traced is not None and self.traced.length is not None
        return self.model == "network" and (timed or self.arrivals == "poisson")

    @cached_property
    def measured(self) -> bool:
        """Whether an item has measured versions or real data. Items that are held in columns have neither."""
        return isinstance(self.items, tuple | list) and any(item.data or item.measured for item in self.items)

    @cached_property
    def _memo(self) -> dict[object, Any]:
        """What has been worked out on this network, which a run asks for many times."""
        return {}
