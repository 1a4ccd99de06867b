"""An explanation as plain data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jcc_plugin.model import Node
from jcc_plugin.model.forest import Floats, Indices, Ints

BINDING = 1e-5  # a constraint with less slack than this share binds
NOISE = 1e-8  # a saving under this share of the latency is none
BYTE = 8.0


@dataclass(frozen=True, kw_only=True)
class EnergyUse:
    """The budget, and what more of it is worth while every item stays where it is cached."""

    used: float  # joules
    budget: float | None
    binds: bool
    price: float  # seconds per joule, at the margin
    joule_saving: float  # seconds that a whole joule more saves; less than `price` where returns diminish


@dataclass(frozen=True, kw_only=True)
class Opening:
    """Extra room that would let one more item into a cache, and what that move saves. A new plan may save more."""

    item: str  # a content, where they are shared
    extra_bits: float
    saving: float  # seconds


@dataclass(frozen=True, kw_only=True)
class CacheUse:
    """One node's cache, and what more of it is worth while every item stays where it is cached."""

    node: str
    capacity: float  # bits
    used: float
    items: int  # its copies
    full: bool  # to the last bit
    binds: bool  # full, or too small for an item that would gain by it
    price: float  # seconds per bit, at the margin
    byte_saving: float  # seconds
    opening: Opening | None


@dataclass(frozen=True, kw_only=True)
class LinkUse:
    """One direction of a link, or a shared channel."""

    link: str
    utilisation: float  # with other traffic
    waits: float  # seconds, summed over its transfers
    saving: float  # seconds, if its rate were doubled and the plan were kept


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Savings are seconds of total latency, counted from the best ratios for the plan's placement."""

    latency: float
    ratio_saving: float  # what those best ratios save over the plan's own
    energy: EnergyUse
    caches: tuple[CacheUse, ...]  # each node on an item's path, the most valuable first
    # False in a large network: past the most promising caches, `byte_saving` is 8 x `price` and `opening` is None.
    complete: bool
    items_at_floor: tuple[str, ...]
    floor_saving: float  # if no item had a floor
    nodes_at_min_ratio: tuple[str, ...]
    links: tuple[LinkUse, ...] = ()  # where queues count: those in use, the most valuable first
    items_at_error_limit: tuple[str, ...] = ()  # whose max_error or min_psnr rules out a smaller version


def cache_uses(
    nodes: Sequence[Node],
    passed: Indices | Ints,
    *,
    used: Floats,
    counts: Ints,
    prices: Floats,
    byte_savings: Floats,
    openings: Mapping[int, Opening],
) -> tuple[CacheUse, ...]:
    """Those of the nodes that are `passed`, the most valuable first. The other arguments go by a node's number."""
    caches = []
    for k in np.unique(passed).tolist():
        capacity, opening = nodes[k].cache, openings.get(k)
        full = bool(capacity > 0 and used[k] >= capacity * (1 - BINDING))
        caches.append(
            CacheUse(
                node=nodes[k].id,
                capacity=capacity,
                used=float(used[k]),
                items=int(counts[k]),
                full=full,
                binds=full or (capacity > 0 and opening is not None and opening.extra_bits > 0),
                price=float(prices[k]) if byte_savings[k] else 0.0,
                byte_saving=float(byte_savings[k]),
                opening=opening,
            )
        )
    return tuple(sorted(caches, key=_marginal_value, reverse=True))


def _marginal_value(cache: CacheUse) -> tuple[float, float]:
    """The seconds saved by a bit, as the next byte or as part of an opening."""
    opening = cache.opening.saving / max(cache.opening.extra_bits, BYTE) if cache.opening else 0.0
    return max(cache.byte_saving / BYTE, opening), cache.used
