"""What the nodes do with requests and items, event by event."""

from __future__ import annotations

import math

from jcc_plugin.caching.kernels.admission import admits
from jcc_plugin.caching.kernels.channel import cross, offer, pass_other, sense
from jcc_plugin.caching.kernels.compiling import part
from jcc_plugin.caching.kernels.events import remove_first, schedule
from jcc_plugin.caching.kernels.eviction import begin, insert, touch
from jcc_plugin.caching.kernels.layout import (
    ARRIVE,
    BRIDGE,
    DELIVER,
    EXPIRE,
    KINDS,
    NONE,
    OTHER,
    RELAY,
    SENSE,
    SHRUNK,
    WAKE,
    Store,
    Traffic,
)
from jcc_plugin.caching.kernels.parcels import discard, new_parcel
from jcc_plugin.caching.kernels.plain import deliver
from jcc_plugin.caching.kernels.transport import end_flight, next_packet, send


def serve_in_time(store: Store, traffic: Traffic, until: float) -> None:
    """Run until nothing is left to happen before `until`, or the pool of parcels is too small."""
    begin(store)
    state, requests, events = traffic.state[0], traffic.requests, traffic.events
    issued = 0
    if len(traffic.frames):
        schedule(events, state, traffic.frames[0]["at"], OTHER)
    while not state["overflow"]:
        # A turn starts one of these, which may start a later one. Each has one call, as the compiler copies it in.
        offered = sensing = crossing = arrived = asking = shrunk = answered = sent = NONE
        next_event = events[0]["at"] if state["events"] else math.inf
        if state["answer"] != NONE:
            answered = state["answer"]
            state["answer"] = requests[answered]["next"]
            requests[answered]["next"] = NONE
        elif state["ready"] != NONE:
            offered = next_packet(traffic, state["ready"])
            if offered == NONE:
                state["ready"] = traffic.ports[state["ready"]]["next_ready"]
        elif issued < len(requests) and requests[issued]["at"] <= next_event:
            state["now"] = requests[issued]["at"]
            asking = issued
            issued += 1
        elif state["events"] == 0 or next_event > until:
            return
        else:
            state["now"] = next_event
            subject, kind = events[0]["code"] // KINDS, events[0]["code"] % KINDS
            remove_first(events, state)
            if kind == DELIVER:
                arrived = deliver(traffic, subject)
            elif kind == WAKE:
                traffic.ports[subject]["next_ready"] = NONE
                state["ready"] = subject
            elif kind == SENSE:
                sensing = subject
            elif kind == OTHER:
                pass_other(traffic, subject)
            elif kind == SHRUNK:
                shrunk = subject
            elif kind == ARRIVE and traffic.points[traffic.parcels[subject]["point"]]["role"] == BRIDGE:
                offered = subject
            else:
                end_flight(traffic, subject, kind == EXPIRE)
                arrived = subject if kind == ARRIVE else NONE
        if offered != NONE:
            crossing, sensing = offer(traffic, offered)
        if sensing != NONE:
            crossing = sense(traffic, sensing)
        if crossing != NONE:
            cross(traffic, crossing)
        if arrived != NONE:
            sent, asking, shrunk = _receive(traffic, arrived)
        if asking != NONE:
            sent, answered, shrunk = _look_up(store, traffic, asking)
        if shrunk != NONE:
            _keep(store, traffic, shrunk)
            answered = shrunk
        if answered != NONE:
            sent = _answer(traffic, answered)
        if sent != NONE:
            send(traffic, sent)


@part
def _receive(traffic: Traffic, index: int) -> tuple[int, int, int]:
    """Take a packet at an agent. Give a parcel to send on, a request to look up, or one whose item is ready."""
    parcel = traffic.parcels[index]
    point, number = traffic.points[parcel["point"]], parcel["request"]
    if point["role"] == RELAY:
        return index, NONE, NONE
    discard(traffic, index)
    request = traffic.requests[number]
    request["point"] = parcel["point"]
    if parcel["way"] > 0:
        return NONE, number, NONE
    request["missing"] -= parcel["bytes"]
    if request["missing"]:
        return NONE, NONE, NONE
    point["transfers"] += 1
    point["seconds"] += traffic.state[0]["now"] - request["ready"]
    return NONE, NONE, _shrink(traffic, number)


@part
def _look_up(store: Store, traffic: Traffic, number: int) -> tuple[int, int, int]:
    """Unless the request must wait, give a parcel to send on, a hit to answer, or a request whose item is ready."""
    request = traffic.requests[number]
    point = traffic.points[request["point"]]
    if point["keeper"] != NONE:
        index = store.keepers[point["keeper"]]["slot"]
        slot = store.slots[index]
        if slot["held"] or slot["fetching"]:
            store.keepers[point["keeper"]]["hits"] += 1
            request["server"] = point["keeper"]
            request["served"] = point["position"]
            if slot["held"]:
                touch(store, index)
                return NONE, number, NONE
            if slot["first"] == NONE:
                slot["first"] = number
            else:
                traffic.requests[slot["last"]]["next"] = number
            slot["last"] = number
            return NONE, NONE, NONE
        slot["fetching"] = 1
    if point["wire"] != NONE:
        return new_parcel(traffic, number, request["point"], 1, 0), NONE, NONE
    request["server"] = store.first_keeper[request["item"] + 1]
    request["served"] = point["position"] + 1
    return NONE, NONE, _shrink(traffic, number)


@part
def _shrink(traffic: Traffic, number: int) -> int:
    seconds = traffic.points[traffic.requests[number]["point"]]["compress_seconds"]
    if seconds == 0:
        return number
    schedule(traffic.events, traffic.state[0], traffic.state[0]["now"] + seconds, KINDS * number + SHRUNK)
    return NONE


@part
def _keep(store: Store, traffic: Traffic, number: int) -> None:
    """Offer a shrunk item to the cache, and line up those who wait for it to be answered next."""
    request = traffic.requests[number]
    keeper = traffic.points[request["point"]]["keeper"]
    if keeper != NONE:
        index = store.keepers[keeper]["slot"]
        if admits(store, request["item"], number, keeper, request["server"]):
            insert(store, index)
        slot = store.slots[index]
        traffic.state[0]["answer"] = slot["first"]
        slot["fetching"] = 0
        slot["first"] = NONE


@part
def _answer(traffic: Traffic, number: int) -> int:
    """Deliver the item at the sink, or else give the parcel that takes it on."""
    request, now = traffic.requests[number], traffic.state[0]["now"]
    point = traffic.points[request["point"]]
    if point["position"] == 0:
        request["latency"] = now - request["at"]
        return NONE
    request["ready"] = now
    request["missing"] = point["bytes"]
    return new_parcel(traffic, number, request["point"], -1, point["bytes"])
