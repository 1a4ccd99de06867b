"""The rules that say whether a node keeps a content that passes, for a request that was served at `served`."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable

from jcc_mininet.agent.commands import CacheSettings, ForwardingEntry

Admission = Callable[[CacheSettings, ForwardingEntry, int, int], bool]

_TIME_WINDOW = 10.0  # ProbCache's T_tw
_WORD = 2**64 - 1


def _everywhere(settings: CacheSettings, entry: ForwardingEntry, request: int, served: int) -> bool:
    return True


def _one_down(settings: CacheSettings, entry: ForwardingEntry, request: int, served: int) -> bool:
    return not any(entry.position < keeper < served for keeper in entry.keepers)


def _probcache(settings: CacheSettings, entry: ForwardingEntry, request: int, served: int) -> bool:
    caches = bisect_right(entry.keepers, served)
    passed = bisect_left(entry.keepers, served) - bisect_left(entry.keepers, entry.position)
    chance = entry.room_below / (_TIME_WINDOW * settings.room) * (passed / caches) ** caches
    return (_mix(_mix(_mix(settings.seed) ^ request) ^ entry.position) >> 11) * 2.0**-53 < chance


def _mix(word: int) -> int:
    """SplitMix64, with which every implementation draws alike."""
    word = (word + 0x9E3779B97F4A7C15) & _WORD
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        word = (word ^ word >> shift) * factor & _WORD
    return word ^ word >> 31


ADMISSIONS: dict[str, Admission] = {"lce": _everywhere, "lcd": _one_down, "probcache": _probcache}
