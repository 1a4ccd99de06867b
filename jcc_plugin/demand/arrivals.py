"""Arrival processes: when in a period each request is issued."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ROOM = 2.0  # an unhurried period is this many times the sum of its latencies
_MOST_FOR_COLD = 0.1  # the share of their time that later requests give up to first ones, and again to let them end


@dataclass(frozen=True)
class Schedule:
    item_ids: tuple[str, ...]
    at: NDArray[np.float64]
    item: NDArray[np.int64]  # positions in `item_ids`
    duration: float
    work: float  # seconds that the requests would take one after another


class Requests(NamedTuple):
    """A period's requests, item by item."""

    item: NDArray[np.int64]
    turn: NDArray[np.int64]  # how many of its item's come before it
    seconds: NDArray[np.float64]  # its latency with no queueing
    counts: NDArray[np.int64]  # by item


# The times in rising order, and the request that each is for.
Issued = tuple[NDArray[np.float64], NDArray[np.intp]]


def poisson(requests: Requests, duration: float, random: np.random.Generator) -> Issued:
    """A Poisson process with a known count is that many uniform instants."""
    times = random.uniform(0, duration, len(requests.item))
    order = np.argsort(times)
    return times[order], order


def paced(requests: Requests, duration: float, random: np.random.Generator) -> Issued:
    """Items take turns, and no two requests overlap while the period is long enough."""
    item, turn, seconds, counts = requests
    order = np.lexsort(((turn + random.random(len(counts))[item]) / counts[item], turn > 0))
    at = _turns(seconds[order] if seconds.any() else np.ones(len(item)), int((turn == 0).sum()), duration)
    # Users' own traffic comes at round instants. Ours must not keep meeting it there.
    slack = np.maximum(np.diff(at, append=duration) - seconds[order], 0.0)
    return at + slack * random.uniform(0, 0.5, len(at)), order


PROCESSES: dict[str, Callable[[Requests, float, np.random.Generator], Issued]] = {"paced": paced, "poisson": poisson}


def _turns(slots: NDArray[np.float64], firsts: int, duration: float) -> NDArray[np.float64]:
    """Give each request a share of the period by its latency. The `firsts`, which fill the caches, lead."""
    cold, warm = slots[:firsts], slots[firsts:]
    scale = duration / (float(slots.sum()) or 1.0)
    opening = scale * float(cold.sum())
    if scale < 1 and cold.any() and warm.any():
        # The model has one cold request an item. Where requests overlap, the next must not find it under way.
        spare = _MOST_FOR_COLD * (duration - opening)
        opening = min(opening + spare, ROOM * float(cold.sum()))
        settling = min(float(cold.max()), spare)
        return np.concatenate((_spread(cold, 0.0, opening), _spread(warm, opening + settling, duration)))
    return _spread(slots, 0.0, duration)


def _spread(slots: NDArray[np.float64], start: float, end: float) -> NDArray[np.float64]:
    edges = np.concatenate(([0.0], np.cumsum(slots)))
    return start + edges[:-1] * ((end - start) / (edges[-1] or 1.0))
