"""A packet on one wire: its turn on the channel, among ours and others', and its arrival or its loss."""

from __future__ import annotations

import math
from typing import Any

from jcc_plugin.caching.kernels.admission import draw
from jcc_plugin.caching.kernels.compiling import part
from jcc_plugin.caching.kernels.events import schedule
from jcc_plugin.caching.kernels.layout import ARRIVE, DEVICE, EXPIRE, KINDS, NONE, OTHER, QUEUES, SENSE, Traffic
from jcc_plugin.caching.kernels.parcels import append, frame_bytes, larger, sending_seconds, wire_from

# ns-3's CSMA device. It has no collisions, and a sender that leaves no gap keeps the channel.
_SLOT_SECONDS = 1e-6
_MOST_SLOTS = 1000
_GAP_BYTES = 12
_ROUNDING = 5e-10  # seconds


@part
def offer(traffic: Traffic, index: int) -> tuple[int, int]:
    """Hand a packet to the device at its point. Give the packet to `cross` now, and the port to `sense` now."""
    parcel = traffic.parcels[index]
    wire = wire_from(traffic, parcel["point"], parcel["way"])
    if not wire["senses"]:
        return index, NONE
    return NONE, wire["port"] if append(traffic, traffic.queues[QUEUES * wire["port"] + DEVICE], index) else NONE


@part
def sense(traffic: Traffic, number: int) -> int:
    """Give a CSMA device's first packet if the channel is idle, and else back off."""
    port, queue, state = traffic.ports[number], traffic.queues[QUEUES * number + DEVICE], traffic.state[0]
    index: int = queue["first"]
    parcel = traffic.parcels[index]
    wire = wire_from(traffic, parcel["point"], parcel["way"])
    channel = traffic.channels[wire["channel"]]
    _queue_steady(channel, state["now"])
    at = larger(state["now"], port["idle_at"])
    while at + _ROUNDING < channel["free_at"]:
        port["slots"] = 2 * port["slots"] + 1 if 2 * port["slots"] < _MOST_SLOTS else _MOST_SLOTS
        at += _SLOT_SECONDS * int(1 + _chance(state) * (port["slots"] - 1))
    if at == state["now"]:
        port["slots"] = 0
        at = port["idle_at"] = at + sending_seconds(wire, parcel["bytes"]) + _GAP_BYTES * wire["per_byte"]
        queue["first"] = parcel["next"]
    else:
        index = NONE
    if queue["first"] != NONE:
        schedule(traffic.events, state, at, KINDS * number + SENSE)
    return index


@part
def cross(traffic: Traffic, index: int) -> None:
    """Queue a packet for the wire at its point, and schedule its arrival at the next, or its timeout."""
    parcel, state = traffic.parcels[index], traffic.state[0]
    wire, now = wire_from(traffic, parcel["point"], parcel["way"]), state["now"]
    channel = traffic.channels[wire["channel"]]
    _queue_steady(channel, now)
    sending, frame = sending_seconds(wire, parcel["bytes"]), frame_bytes(wire, parcel["bytes"])
    # A token bucket holds no packet for its own length, so the next one starts on its first bit.
    reached = now - parcel["lag"] if wire["depth"] >= 0 else now
    start = larger(reached, channel["free_at"])
    channel["free_at"] = start + sending + wire["hold"]
    left = start + sending
    parcel["lag"] = 0.0
    if wire["depth"] >= 0:
        left = larger(now, left - wire["depth"])
        parcel["lag"] = left - larger(reached, start - wire["depth"])
    if not wire["paced"]:
        traffic.ports[wire["port"]]["free_at"] = left + wire["gap"]
    wire["busy"] += sending + wire["hold"]
    wire["sent"] += frame
    parcel["point"] += parcel["way"]
    at, kind = left + (wire["delay"] if parcel["bytes"] else wire["request_delay"]), ARRIVE
    survival = wire["survival"]
    if wire["byte_survival"] < 1:
        survival *= math.pow(wire["byte_survival"], frame)
    if survival < 1 and _chance(state) >= survival:
        # The timeout allows for the frames that were ahead of it.
        at, kind = larger(at, parcel["due"] + start - now), EXPIRE
    schedule(traffic.events, state, at, KINDS * index + kind)


@part
def _chance(state: Any) -> float:
    state["draws"] += 1
    return draw(state["seed"], state["seed"], state["draws"])


@part
def pass_other(traffic: Traffic, index: int) -> None:
    """Queue a recorded frame for its channel, and schedule those that come of it."""
    frame, state = traffic.frames[index], traffic.state[0]
    channel, now = traffic.channels[frame["channel"]], state["now"]
    if frame["next"] != NONE:
        schedule(traffic.events, state, traffic.frames[frame["next"]]["at"], KINDS * frame["next"] + OTHER)
    _queue_steady(channel, now)
    if channel["free_at"] - now <= frame["patience"]:
        channel["free_at"] = larger(channel["free_at"], now) + frame["seconds"]
        for later in range(frame["first"], frame["end"]):
            at = traffic.frames[later]["at"] + channel["free_at"] - frame["done"]
            schedule(traffic.events, state, larger(at, now), KINDS * later + OTHER)


@part
def _queue_steady(channel: Any, now: float) -> None:
    """Give the channel the evenly spaced frames that others have offered it up to now."""
    while channel["steady_at"] <= now:
        if channel["free_at"] - channel["steady_at"] <= channel["backlog"]:
            channel["free_at"] = larger(channel["free_at"], channel["steady_at"]) + channel["steady_seconds"]
        channel["steady_at"] += channel["steady_every"]
