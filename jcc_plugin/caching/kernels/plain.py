"""A short cut for point-to-point wires that lose nothing and carry only our packets.

There the transport's window never fills, so a parcel's arrival is known as soon as it is sent.
"""

from __future__ import annotations

from jcc_plugin.caching.kernels.compiling import part
from jcc_plugin.caching.kernels.events import schedule
from jcc_plugin.caching.kernels.layout import AGENT, DELIVER, KINDS, NONE, OUTBOX, QUEUES, Traffic
from jcc_plugin.caching.kernels.parcels import (
    append,
    discard,
    frame_bytes,
    larger,
    new_parcel,
    sending_seconds,
    wire_from,
)


@part
def send_plainly(traffic: Traffic, index: int) -> None:
    parcel, state = traffic.parcels[index], traffic.state[0]
    wire, size = wire_from(traffic, parcel["point"], parcel["way"]), parcel["bytes"]
    port, full = traffic.ports[wire["port"]], traffic.points[parcel["point"]]["packet"]
    leading = (size - 1) // full if size > full else 0
    tail = size - leading * full
    seconds = first = sending_seconds(wire, tail)
    wire["sent"] += frame_bytes(wire, tail)
    if leading:
        first = sending_seconds(wire, full)
        seconds += leading * (first + wire["gap"])
        wire["sent"] += leading * frame_bytes(wire, full)
    start = larger(state["now"], port["free_at"])
    port["free_at"] = start + seconds + wire["gap"]
    wire["busy"] += seconds + wire["gap"]
    parcel["point"] += parcel["way"]
    if size and traffic.points[parcel["point"]]["role"] == AGENT:
        # A store-and-forward node acts only on the item's last packet.
        request = traffic.requests[parcel["request"]]
        request["missing"] -= size
        if request["missing"]:
            discard(traffic, index)
            return
        parcel["bytes"], first = 0, seconds
    parcel["due"] = start + first + (wire["delay"] if size else wire["request_delay"])
    if append(traffic, traffic.queues[QUEUES * wire["port"] + OUTBOX], index):
        schedule(traffic.events, state, parcel["due"], KINDS * wire["port"] + DELIVER)


@part
def deliver(traffic: Traffic, port: int) -> int:
    """Give the packet that now arrives from this port."""
    queue = traffic.queues[QUEUES * port + OUTBOX]
    index: int = queue["first"]
    parcel = traffic.parcels[index]
    point = parcel["point"]
    full = traffic.points[point]["packet"]
    if parcel["bytes"] > full:
        index = new_parcel(traffic, parcel["request"], point, parcel["way"], full)
        parcel["bytes"] -= full
        wire = traffic.wires[traffic.points[point]["wire"]]
        parcel["due"] += wire["gap"] + sending_seconds(wire, full if parcel["bytes"] > full else parcel["bytes"])
    else:
        queue["first"] = parcel["next"]
    if queue["first"] != NONE:
        schedule(traffic.events, traffic.state[0], traffic.parcels[queue["first"]]["due"], KINDS * port + DELIVER)
    return index
