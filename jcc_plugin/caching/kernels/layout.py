"""The records that the replays' kernels share. A link to no record is NONE."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from jcc_plugin.caching.policy import ADMISSIONS, EVICTIONS


def _record(floats: str, ints: str = "", *, indices: str = "", flags: str = "") -> np.dtype[np.void]:
    kinds = ((floats, np.float64), (ints, np.int64), (indices, np.int32), (flags, np.int8))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


Ints = Annotated[NDArray[np.int64], numba.int64[::1]]
Positions = Annotated[NDArray[np.int32], numba.int32[::1]]

NONE = -1
LCE, LCD, PROBCACHE = (ADMISSIONS.index(name) for name in ("lce", "lcd", "probcache"))
LRU, FIFO, SIEVE, LFU, ICLFU = (EVICTIONS.index(name) for name in ("lru", "fifo", "sieve", "lfu", "iclfu"))

# One node's cache. `room` and `used` are the policy part's. It keeps a queue from `oldest` to `newest`, and a
# heap of `entries` slots that begins at `base`. `bits` and `peak` count both parts.
CACHE = _record("bits peak", ints="room used clock oldest newest hand base entries")
# One content at one node, `held` or not. `count` is LFU's hits, or SIEVE's visited bit. `place` is in the heap.
# While the node is `fetching` it, the requests from `first` to `last` wait.
SLOT = _record("bits", "weight count stamp", indices="cache older newer place first last", flags="held pinned fetching")
# A step of a path at which the content could be kept. `room_below` is ProbCache's N.
KEEPER = _record("room_below", ints="hits", indices="slot position")


class Store(NamedTuple):
    """Every cache. An item's keepers begin at its entry of `first_keeper`, and go from its sink to its source."""

    caches: Annotated[Any, numba.from_dtype(CACHE)[::1]]
    slots: Annotated[Any, numba.from_dtype(SLOT)[::1]]
    heap: Ints
    keepers: Annotated[Any, numba.from_dtype(KEEPER)[::1]]
    first_keeper: Ints
    admission: int
    eviction: int
    seed: int


BRIDGE, RELAY, AGENT = range(3)
# A place that an item's packets pass. `wire` brings data to it, and is NONE at the source. Data leaves it as `bytes`,
# in packets of at most `packet`. `transfers`, `seconds` and `resent` count what came by `wire`.
POINT = _record("compress_seconds seconds", ints="role wire keeper position bytes packet transfers resent")
# One direction of a link. A packet keeps its sender for `gap` after its last bit, and other senders for `hold`.
# `depth` is the seconds of sending that a token bucket saves up, and negative without one. A `paced` sender books
# the wire by its rate, and has at most `window` seconds of packets in flight. `patience` is its part of a timeout.
WIRE = _record(
    "per_byte per_packet overhead min_frame delay request_seconds request_bytes request_delay gap hold depth window "
    "patience survival byte_survival busy sent resent_bytes",
    ints="port channel paced senses plain",
)
FULL_WINDOW = 0.999
# A sender. `free_at` and `window` are its transport's; `idle_at` and the backoff's `slots` are its CSMA device's.
PORT = _record("free_at window idle_at", ints="slots waking next_ready")
# Each port has three: parcels to send, packets to send again, and packets that wait for a CSMA channel.
QUEUE = _record("", ints="first last")
OUTBOX, LOST, DEVICE, QUEUES = range(4)
# A queue for the wire or the air. Others offer it a frame of `steady_seconds` every `steady_every`, which is dropped
# if it would wait longer than `backlog`.
CHANNEL = _record("free_at steady_at steady_every steady_seconds backlog")
# A recorded frame of others. Without us it was offered `at`, and `done`. It is dropped if it would wait longer than
# `patience`. Those from `first` to `end` come of it, and as much later as it is. `next` is due whatever happens.
FRAME = _record("at seconds done patience", indices="channel first end next")
# A request (`way` 1), or all or part of an item (`way` -1). It is at `point`, on a hop that began at `origin`.
# `due` is its timeout, or its arrival over a plain wire. `lag` is the time since its first bit left a token bucket.
PARCEL = _record("share due lag", ints="request way point origin bytes tries next")
# `point` is where it waits or is shrunk, `server` the keeper that served it, and `next` the one that waits behind it.
REQUEST = _record("at ready latency", ints="item point server served missing next")
ARRIVE, EXPIRE, DELIVER, WAKE, SENSE, SHRUNK, OTHER = range(7)
KINDS = 8
EVENT = _record("at", ints="order code")  # the code is KINDS * subject + kind
# `free`, `ready` and `answer` head the lists of unused parcels, of ports to look at, and of requests to answer.
STATE = _record("now", ints="events order parcels free ready answer draws seed overflow")

Events = Annotated[Any, numba.from_dtype(EVENT)[::1]]
State = Annotated[Any, numba.from_dtype(STATE)]


class Traffic(NamedTuple):
    """The links, and all that is under way on them."""

    points: Annotated[Any, numba.from_dtype(POINT)[::1]]
    wires: Annotated[Any, numba.from_dtype(WIRE)[::1]]
    ports: Annotated[Any, numba.from_dtype(PORT)[::1]]
    queues: Annotated[Any, numba.from_dtype(QUEUE)[::1]]
    channels: Annotated[Any, numba.from_dtype(CHANNEL)[::1]]
    frames: Annotated[Any, numba.from_dtype(FRAME)[::1]]
    parcels: Annotated[Any, numba.from_dtype(PARCEL)[::1]]
    requests: Annotated[Any, numba.from_dtype(REQUEST)[::1]]
    events: Events
    state: Annotated[Any, numba.from_dtype(STATE)[::1]]
