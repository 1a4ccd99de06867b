"""What the replays read: the nodes, and what a plan does along each item's path."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Nodes:
    cache: Floats  # bits
    rx: Floats  # joules per bit
    tx: Floats
    holding: float  # joules for a cached bit, over the period
    directions: int  # twice the number of links; direction d ^ 1 is the reverse of d


@dataclass(frozen=True, kw_only=True)
class Paths:
    """A step is one node of one item's path. Item i has the steps from `start[i]`, its sink, up to `start[i + 1]`."""

    start: Ints
    # By item:
    content: Ints  # a content keeps its number from period to period
    persistent: Flags
    size: Floats  # bits, as the source makes it
    # By step:
    node: Ints
    direction: Ints  # of the link by which data comes to this step; -1 at the source
    stores: Flags  # whether the node waits for the whole item
    copy: Flags  # whether the plan pins the content here
    bits: Floats  # as it leaves the node
    compress_seconds: Floats
    compress_joules: Floats
    # By item, or one figure for all: what its sink spends on decoding each answer.
    decode_seconds: Floats | float = 0.0
    decode_joules: Floats | float = 0.0

    @cached_property
    def item(self) -> Ints:
        """By step."""
        return np.repeat(np.arange(len(self.content)), np.diff(self.start))

    @cached_property
    def position(self) -> Ints:
        """By step: 0 at the sink."""
        return np.arange(len(self.node)) - self.start[self.item]

    @cached_property
    def arriving(self) -> Floats:
        """By step: the bits that reach the node, or that the source makes."""
        bits = np.roll(self.bits, -1)
        bits[self.start[1:] - 1] = self.size
        return bits

    def decoding(self, items: Ints) -> Floats:
        """The seconds that each of these requests takes at its sink."""
        return np.asarray(np.broadcast_to(self.decode_seconds, len(self.content))[items])

    def checked(self, requests: ArrayLike) -> Ints:
        """Each request's item, as a kernel may read it: kernels check no index."""
        items = np.require(requests, np.int64, ("C", "W"))
        if items.ndim != 1 or (len(items) and not 0 <= items.min() <= items.max() < len(self.content)):
            raise ValueError(f"each request must name one of the {len(self.content)} items by its number")
        return items


def sums(groups: Ints, amounts: ArrayLike, count: int) -> Floats:
    """The total of `amounts` in each of `count` groups."""
    return np.bincount(groups, np.asarray(amounts, np.float64), count).astype(np.float64)
