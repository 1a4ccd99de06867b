"""The admission rules: which of the caches that an answer passes take a copy."""

from __future__ import annotations

import math

import numpy as np

from jcc_plugin.caching.kernels.compiling import part
from jcc_plugin.caching.kernels.layout import LCD, LCE, Store

_TIME_WINDOW = 10.0  # ProbCache's T_tw, as in its paper and in Icarus
_GOLDEN, _FIRST, _SECOND = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))
_11, _27, _30, _31 = map(np.uint64, (11, 27, 30, 31))


@part
def admits(store: Store, item: int, request: int, keeper: int, server: int) -> bool:
    """Whether `keeper` keeps what the keeper `server` sent. One past the item's last stands for the source."""
    here = store.keepers[keeper]
    slot = store.slots[here["slot"]]
    if store.admission == LCE or slot["pinned"]:
        return True
    if store.admission == LCD:
        return keeper + 1 == server
    caches = float(server - store.first_keeper[item] + (server < store.first_keeper[item + 1]))
    times_in = here["room_below"] / (_TIME_WINDOW * store.caches[slot["cache"]]["room"])
    drawn = draw(store.seed, request, here["position"])
    # The power is at most 1, and slow.
    return bool(drawn < times_in and drawn < times_in * math.pow((server - keeper) / caches, caches))


@part
def draw(seed: int, first: int, second: int) -> float:
    """A number from 0 up to 1, which the simulators' agents work out alike."""
    return float(_mix(_mix(_mix(np.uint64(seed)) ^ np.uint64(first)) ^ np.uint64(second)) >> _11) * 2.0**-53


@part
def _mix(word: np.uint64) -> np.uint64:
    """SplitMix64."""
    word += _GOLDEN
    word = (word ^ (word >> _30)) * _FIRST
    word = (word ^ (word >> _27)) * _SECOND
    return word ^ (word >> _31)
