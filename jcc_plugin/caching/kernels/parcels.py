"""The pool of parcels, the queues that they stand in, and what one costs on a wire."""

from __future__ import annotations

from typing import Any

from jcc_plugin.caching.kernels.compiling import part
from jcc_plugin.caching.kernels.layout import NONE, Traffic

_MOST_IN_A_TURN = 2


@part
def new_parcel(traffic: Traffic, request: int, point: int, way: int, size: int) -> int:
    """Set `overflow` while the pool still has enough for the main loop to end its turn."""
    state = traffic.state[0]
    index: int = state["free"]
    if index != NONE:
        state["free"] = traffic.parcels[index]["next"]
    else:
        index = state["parcels"]
        state["parcels"] += 1
        state["overflow"] = state["parcels"] + _MOST_IN_A_TURN >= len(traffic.parcels)
    parcel = traffic.parcels[index]
    parcel["request"] = request
    parcel["point"] = point
    parcel["way"] = way
    parcel["bytes"] = size
    parcel["tries"] = 0
    parcel["lag"] = 0.0
    return index


@part
def discard(traffic: Traffic, index: int) -> None:
    traffic.parcels[index]["next"] = traffic.state[0]["free"]
    traffic.state[0]["free"] = index


@part
def append(traffic: Traffic, queue: Any, index: int) -> bool:
    """Tell whether the queue was empty."""
    empty: bool = queue["first"] == NONE
    traffic.parcels[index]["next"] = NONE
    if empty:
        queue["first"] = index
    else:
        traffic.parcels[queue["last"]]["next"] = index
    queue["last"] = index
    return empty


@part
def wire_from(traffic: Traffic, point: int, way: int) -> Any:
    return traffic.wires[traffic.points[point]["wire"] ^ 1 if way > 0 else traffic.points[point - 1]["wire"]]


@part
def frame_bytes(wire: Any, size: int) -> float:
    """A request is a packet with no bytes of an item."""
    return larger(size + wire["overhead"], wire["min_frame"]) if size else float(wire["request_bytes"])


@part
def sending_seconds(wire: Any, size: int) -> float:
    return float(wire["per_packet"] + wire["per_byte"] * frame_bytes(wire, size) if size else wire["request_seconds"])


@part
def larger(one: float, other: float) -> float:
    """`max`, which is slow to compile."""
    return one if one > other else other
