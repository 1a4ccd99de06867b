"""Whether each node compressed, cached and hit as predicted, content by content."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jcc_plugin.caching.paths import sums
from jcc_plugin.verification.observation import Observation
from jcc_plugin.verification.real_data import real_contents
from jcc_plugin.verification.result import Finding

_SIZE_TOLERANCE = 1e-4
_CHANCE_DEVIATIONS = 3.0

_Place = tuple[int, str]  # a content's number and a node


class _Sizes:
    """The bits of each content as it reached and left each node, in the plan and as the simulator saw them."""

    def __init__(self, seen: Observation) -> None:
        layout, paths = seen.prediction.layout, seen.prediction.layout.paths
        self._paths, self._nodes = paths, seen.prediction.scenario.nodes
        self.step: dict[_Place, int] = {}
        self._left: dict[_Place, list[float]] = defaultdict(lambda: [0.0, 0.0])  # bits, and transfers
        self._came: dict[_Place, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for hop, item, segment in seen.hops:
            self._add(self._left, paths.start.item(item) + segment.last, hop.bits, hop.transfers)
            self._add(self._came, paths.start.item(item) + segment.first, hop.bits, hop.transfers)
        own, delivered = layout.own_numbers(seen.schedule.item), np.array(seen.measured.delivered, np.float64)
        answered = (own >= 0) & (delivered > 0)
        bits, counts = sums(own[answered], delivered[answered], len(layout.choices)), np.bincount(own[answered])
        for item in np.flatnonzero(counts).tolist():
            self._add(self._left, paths.start.item(item), bits.item(item), counts.item(item))

    def _add(self, totals: dict[_Place, list[float]], step: int, bits: float, transfers: int) -> None:
        paths = self._paths
        place = (paths.content.item(paths.item.item(step)), self._nodes[paths.node.item(step)].id)
        self.step[place] = step
        totals[place][0] += bits
        totals[place][1] += transfers

    def leaving(self) -> Iterator[tuple[_Place, float]]:
        return ((place, bits / transfers) for place, (bits, transfers) in self._left.items())

    def arriving(self, place: _Place) -> float:
        """As planned, where the node made the content or already held it."""
        bits, transfers = self._came.get(place, (self._paths.arriving.item(self.step[place]), 1))
        return bits / transfers

    def overfed(self, encoders: set[str]) -> set[str]:
        """Such a cache had no room, through no fault of its own."""
        planned = self._paths.arriving * (1 + _SIZE_TOLERANCE)
        due = self._paths.bits * (1 + _SIZE_TOLERANCE)
        larger = {
            place[1] for place, bits in self.leaving() if bits > due.item(self.step[place]) and place[1] in encoders
        }
        return larger | {place[1] for place in self._came if self.arriving(place) > planned.item(self.step[place])}


def disobedient_nodes(seen: Observation) -> list[Finding]:
    sizes = _Sizes(seen)
    breaches: dict[str, list[str]] = defaultdict(list)
    for node, what in (*_wrong_sizes(seen, sizes), *_wrong_copies(seen, sizes)):
        breaches[node].append(what)
    return [
        Finding(
            cause="node",
            message=f"node {node} ignored its plan: {first}{f' (and {len(more)} more)' if more else ''}",
            where=(node,),
        )
        for node, (first, *more) in breaches.items()
    ]


def _named(seen: Observation, content: int) -> str:
    catalogue = seen.prediction.layout.catalogue
    return f"{'item' if len(catalogue.names) == len(catalogue) else 'content'} {catalogue.names[content]}"


def _wrong_sizes(seen: Observation, sizes: _Sizes) -> Iterator[tuple[str, str]]:
    paths, names, real = seen.prediction.layout.paths, seen.prediction.layout.catalogue.names, real_contents(seen)
    for place, bits in sizes.leaving():
        due = paths.bits.item(sizes.step[place])
        ratio, planned = bits / sizes.arriving(place), due / paths.arriving.item(sizes.step[place])
        # Real sizes are the codec's, so only a node that left them as they came has disobeyed.
        if names[place[0]] in real and not (planned < 1 == ratio):
            continue
        if not any(math.isclose(*pair, rel_tol=_SIZE_TOLERANCE) for pair in ((ratio, planned), (bits, due))):
            yield place[1], f"it shrank {_named(seen, place[0])} by the ratio {ratio:.4g}, not {planned:.4g}"


def _wrong_copies(seen: Observation, sizes: _Sizes) -> Iterator[tuple[str, str]]:
    prediction, names = seen.prediction, seen.prediction.layout.catalogue.names
    nodes, paths, due = prediction.scenario.nodes, prediction.layout.paths, prediction.replay.holdings
    held = {report.id: report.cached for report in seen.measured.nodes}
    overfed = sizes.overfed({report.id for report in seen.measured.nodes if report.encoded})
    for content, number in zip(due.content[due.pinned].tolist(), due.node[due.pinned].tolist(), strict=True):
        node = nodes[number].id
        # A copy stays empty if its requests were lost.
        filled = seen.all_answered or (content, node) in sizes.step
        if filled and node not in overfed and names[content] not in held.get(node, {}):
            yield node, f"it did not cache {_named(seen, content)}"
    if prediction.policy is None:
        contents, places = paths.content[paths.item[paths.copy]].tolist(), paths.node[paths.copy].tolist()
        planned = {(content, nodes[node].id) for content, node in zip(contents, places, strict=True)}
        number_of = {names[content]: content for content in paths.content.tolist()}
        for node, cached in held.items():
            for content in (number_of[name] for name in cached if name in number_of):
                if (content, node) not in planned:
                    yield node, f"it cached {_named(seen, content)}, which it was not to"


def missed_hits(seen: Observation, tolerance: float) -> list[Finding]:
    """The node whose hits are furthest off. One that falls short sends more to others, so a shortfall comes first."""
    measured = {report.id: report.hits for report in seen.measured.nodes}
    # A plan's hits follow from the counts alone. A policy's also depend on which of two answers came first.
    by_order = seen.prediction.policy is not None and seen.by_chance
    errors = [
        (error, node)
        for node, due in seen.prediction.hits.items()
        if abs(error := measured.get(node, 0) - due)
        > (seen.prediction.policy is not None) * tolerance * due + by_order * _CHANCE_DEVIATIONS * math.sqrt(due + 1)
    ]
    if not errors:
        return []
    error, node = min(errors) if min(errors)[0] < 0 else max(errors)
    due = seen.prediction.hits[node]
    return [Finding(cause="hits", message=f"node {node} had {due + error:,} hits, not {due:,}", where=(node,))]
