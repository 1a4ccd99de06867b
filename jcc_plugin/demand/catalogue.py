"""One catalogue that every sink asks for.

Only `random()` is drawn, which alone gives the same numbers in every version of Python.
"""

from __future__ import annotations

import math
import random
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from jcc_plugin.demand.names import Network, quoted
from jcc_plugin.demand.rules import FOR_EACH_ITEM, select, shuffled, zipf_counts
from jcc_plugin.demand.spec import Entry
from jcc_plugin.errors import InputError

CATALOGUE_KEYS = ("regions", "regional", "size_spread")
_USUAL_REGIONAL = 0.5


def regions_of(network: Network, sinks: Sequence[str], regions: int | list[list[str]] | None) -> dict[str, int]:
    """The number of each sink's region. A sink that is given none is a region by itself."""
    if isinstance(regions, int):
        return _nearest_centre(network, sinks, regions)
    found: dict[str, int] = {}
    for number, patterns in enumerate(regions or ()):
        members = set(select(network, patterns)).intersection(sinks)
        if not members:
            raise InputError(f"the region {quoted(patterns)} has none of the sinks")
        if twice := members & found.keys():
            raise InputError(f"the sink {quoted(min(twice))} is in two regions")
        found |= dict.fromkeys(members, number)
    return {sink: found.get(sink, len(regions or ()) + place) for place, sink in enumerate(sinks)}


def _nearest_centre(network: Network, sinks: Sequence[str], count: int) -> dict[str, int]:
    """Each centre is the sink that is most hops from the centres before it."""
    nearest = dict.fromkeys(sinks, (math.inf, 0))
    for number in range(min(count, len(sinks))):
        hops: dict[str, int] = {}
        for name, parent in network.parents(max(sinks, key=lambda sink: nearest[sink][0])).items():
            hops[name] = hops.get(parent, -1) + 1
        nearest = {sink: min(known, (hops.get(sink, math.inf), number)) for sink, known in nearest.items()}
    return {sink: number for sink, (_, number) in nearest.items()}


def catalogue_items(rule: Entry, sources: list[str], region_of: dict[str, int], first: int) -> Iterator[Entry]:
    """An item for each content and each sink that asks for it. Contents are numbered on from `first`, by popularity."""
    count, seeded = rule["contents"], random.Random(rule.get("seed", 0))
    sources, sinks = shuffled(sources, seeded), list(region_of)
    spreads = [rule.get("size_spread", 1.0) ** (2 * seeded.random() - 1) for _ in range(count)]
    popularity = list(accumulate(rank ** -rule.get("zipf", 0.0) for rank in range(1, count + 1)))
    regional = rule.get("regional", _USUAL_REGIONAL * ("regions" in rule))
    asked: list[dict[str, int]] = [{} for _ in range(count)]
    totals = dict(zip(sinks, zipf_counts(rule["requests"], len(sinks), 0.0), strict=True))
    ranking, ranked_region = list(range(count)), None
    for sink in sorted(sinks, key=region_of.__getitem__):
        if regional and region_of[sink] != ranked_region:
            ranking, ranked_region = shuffled(ranking, seeded), region_of[sink]
        own = round(regional * totals[sink])
        for order, total in ((range(count), totals[sink] - own), (ranking, own)):
            for rank, requests in _shared_out(total, popularity, seeded.random()):
                asked[order[rank]][sink] = asked[order[rank]].get(sink, 0) + requests
    common: Entry = {key: rule[key] for key in FOR_EACH_ITEM if key in rule}
    for rank, counts in enumerate(asked):
        name = f"c{first + rank + 1}"
        content = {**common, "content": name, "source": sources[rank % len(sources)]}
        if "size" in rule and spreads[rank] != 1:
            content["size"] = 8.0 * max(round(float(f"{rule['size'] * spreads[rank] / 8:.4g}")), 1)
        # A content that nobody asks for in this period is still part of the catalogue.
        for sink, requests in (counts or {sinks[rank % len(sinks)]: 0}).items():
            yield {**content, "id": f"{name}@{sink}", "sink": sink, "requests": requests}


def _shared_out(total: int, cumulative: Sequence[float], offset: float) -> Iterator[tuple[int, int]]:
    """Each rank gets its share of `total`, rounded up or down so that it is right on average, however rare."""
    given = 0
    while given < total:
        rank = min(bisect_right(cumulative, (given + offset) / total * cumulative[-1]), len(cumulative) - 1)
        reached = max(math.ceil(cumulative[rank] / cumulative[-1] * total - offset), given + 1)
        yield rank, reached - given
        given = reached
