"""When a sender lets each packet go, by the rules of the ns-3 module's transport.

A hop runs from one agent to the next, over one wire or over several that bridges join. Each port sends its parcels
first come, first served, no faster than its wire, and within a window. A lost packet goes again after a timeout.
"""

from __future__ import annotations

from typing import Any

from jcc_plugin.caching.kernels.compiling import part
from jcc_plugin.caching.kernels.events import schedule
from jcc_plugin.caching.kernels.layout import BRIDGE, FULL_WINDOW, KINDS, LOST, NONE, OUTBOX, QUEUES, WAKE, Traffic
from jcc_plugin.caching.kernels.parcels import append, larger, new_parcel, sending_seconds, wire_from
from jcc_plugin.caching.kernels.plain import send_plainly

_MOST_TRIES = 60


@part
def send(traffic: Traffic, index: int) -> None:
    """Put a parcel in the outbox at its point."""
    parcel = traffic.parcels[index]
    wire = wire_from(traffic, parcel["point"], parcel["way"])
    if wire["plain"]:
        send_plainly(traffic, index)
    else:
        parcel["tries"] = 0
        append(traffic, traffic.queues[QUEUES * wire["port"] + OUTBOX], index)
        _rouse(traffic, wire["port"])


@part
def end_flight(traffic: Traffic, index: int, lost: bool) -> None:
    """Free a packet's share of its sender's window, and queue it to go again if it was lost."""
    parcel = traffic.parcels[index]
    wire = wire_from(traffic, parcel["origin"], parcel["way"])
    number = wire["port"]
    traffic.ports[number]["window"] -= parcel["share"]
    again = traffic.queues[QUEUES * number + LOST]
    if lost and parcel["tries"] < _MOST_TRIES:
        traffic.points[parcel["origin"] - (parcel["way"] < 0)]["resent"] += 1
        wire["resent_bytes"] += parcel["bytes"]
        parcel["point"] = parcel["origin"]
        append(traffic, again, index)
    if again["first"] != NONE or traffic.queues[QUEUES * number + OUTBOX]["first"] != NONE:
        _rouse(traffic, number)


@part
def next_packet(traffic: Traffic, number: int) -> int:
    """Take from a port's outbox the packet that may leave now, if there is one, and book it on its hop."""
    port, state = traffic.ports[number], traffic.state[0]
    queue = traffic.queues[QUEUES * number + LOST]
    if queue["first"] == NONE:
        queue = traffic.queues[QUEUES * number + OUTBOX]
    index: int = queue["first"]
    port["waking"] = 0
    if index == NONE or port["window"] >= FULL_WINDOW:
        return NONE
    parcel = traffic.parcels[index]
    point, way, size = parcel["point"], parcel["way"], parcel["bytes"]
    if size > traffic.points[point]["packet"]:
        size = traffic.points[point]["packet"]
    start = _earliest_start(traffic, point, way, size)
    port["waking"] = 1
    if start > state["now"]:
        schedule(traffic.events, state, start, KINDS * number + WAKE)
        return NONE
    if size == parcel["bytes"]:
        queue["first"] = parcel["next"]
    else:
        parcel["bytes"] -= size
        index = new_parcel(traffic, parcel["request"], point, way, size)
    _reserve(traffic, traffic.parcels[index])
    port["window"] += traffic.parcels[index]["share"]
    return index


@part
def _rouse(traffic: Traffic, number: int) -> None:
    """Have the main loop look at a port before the next event, unless it is due to wake anyway."""
    port, state = traffic.ports[number], traffic.state[0]
    if not port["waking"]:
        port["waking"] = 1
        port["next_ready"] = state["ready"]
        state["ready"] = number


@part
def _earliest_start(traffic: Traffic, point: int, way: int, size: int) -> float:
    """The first instant from which a packet would meet none of ours at any port of its hop."""
    wire = wire_from(traffic, point, way)
    start: float = traffic.ports[wire["port"]]["free_at"]
    transit = 0.0
    while wire["paced"] and traffic.points[point + way]["role"] == BRIDGE:
        transit += sending_seconds(wire, size) + wire["delay"]
        point += way
        wire = wire_from(traffic, point, way)
        start = larger(start, traffic.ports[wire["port"]]["free_at"] - transit)
    return start


@part
def _reserve(traffic: Traffic, parcel: Any) -> None:
    point, now = parcel["point"], traffic.state[0]["now"]
    parcel["origin"] = point
    reached, timeout, legs = now, 0.0, 0
    while True:
        wire = wire_from(traffic, point, parcel["way"])
        sending = sending_seconds(wire, parcel["bytes"])
        if wire["paced"]:
            traffic.ports[wire["port"]]["free_at"] = reached + sending + wire["gap"]
        reached += sending + wire["delay"]
        timeout += wire["patience"]
        legs += 1
        point += parcel["way"]
        if traffic.points[point]["role"] != BRIDGE:
            break
    # A point-to-point wire may be kept full, and a hop of CSMA segments takes a packet for each and one more.
    parcel["share"] = sending / wire["window"] if wire["window"] > 0 else wire["paced"] / (legs + 1)
    doublings = parcel["tries"] // 3
    parcel["due"] = now + timeout * (1 << doublings if doublings < 3 else 8)
    parcel["tries"] += 1
