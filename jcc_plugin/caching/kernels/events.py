"""The clock: a heap of events, in which those of one instant keep the order that they were made in."""

from __future__ import annotations

from jcc_plugin.caching.kernels.compiling import part
from jcc_plugin.caching.kernels.layout import Events, State


@part
def schedule(events: Events, state: State, at: float, code: int) -> None:
    place = state["events"]
    state["events"] += 1
    state["order"] += 1
    while place and events[(place - 1) >> 1]["at"] > at:
        events[place] = events[(place - 1) >> 1]
        place = (place - 1) >> 1
    event = events[place]
    event["at"] = at
    event["order"] = state["order"]
    event["code"] = code


@part
def remove_first(events: Events, state: State) -> None:
    state["events"] -= 1
    count = state["events"]
    place, child = 0, 1
    while child < count:
        if child + 1 < count and _sooner(events, child + 1, child):
            child += 1
        if _sooner(events, count, child):
            break
        events[place] = events[child]
        place, child = child, 2 * child + 1
    events[place] = events[count]


@part
def _sooner(events: Events, first: int, second: int) -> bool:
    one, other = events[first], events[second]
    return bool(one["at"] < other["at"] or (one["at"] == other["at"] and one["order"] < other["order"]))
