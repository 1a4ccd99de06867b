"""Which of an item's measured versions a plan chooses from, and how it names them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from jcc_plugin.codecs.profile import Version

_APART = 1 + 1e-5


@lru_cache(1024)
def distinct(versions: tuple[Version, ...]) -> tuple[Version, ...]:
    """Those that shrink the data, largest first.

    A plan names a version by its fraction, so of two with one size only the more exact counts, or else the faster.
    """
    groups: list[list[Version]] = [[]]
    size = 1.0
    for version in sorted(versions, key=lambda each: -each.fraction):
        if version.fraction * _APART < size:
            groups.append([])
        groups[-1].append(version)
        size = version.fraction
    return tuple(min(group, key=lambda each: (each.error, each.seconds)) for group in groups[1:])


def only_measured(versions: Iterable[float | Version] | None) -> tuple[Version, ...]:
    return distinct(tuple(version for version in versions or () if isinstance(version, Version)))
