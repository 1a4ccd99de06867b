"""What follows from where each request was served: hits, traffic and energy."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.caching.holdings import Holdings
from jcc_plugin.caching.paths import Flags, Floats, Ints, Nodes, Paths, sums
from jcc_plugin.model.evaluator import Energy


@dataclass(frozen=True, kw_only=True)
class Replay:
    """A period as a replay predicts it. The figures are worked out when they are first read."""

    nodes: Nodes
    paths: Paths
    item: Ints  # by request
    served: NDArray[np.int32]  # by request: the position on its path of the cache that served it, or the path's length
    step_hits: Ints
    peak_bits: Floats  # by node: the most that its cache held
    holdings: Holdings  # at the end of the period

    @cached_property
    def hit(self) -> Flags:
        """By request. One that waited at a cache for another's answer is a hit."""
        return self.served < np.diff(self.paths.start)[self.item]

    @cached_property
    def server(self) -> Ints:
        """By request: the node of the cache that served it, or else its source."""
        return self.paths.node[self.paths.start[self.item] + self.served - ~self.hit]

    @cached_property
    def hits(self) -> Ints:
        """By node."""
        return sums(self.paths.node, self.step_hits, len(self.nodes.cache)).astype(np.int64)

    @cached_property
    def passes(self) -> Ints:
        """By step: how often the item came to this node, or was made there."""
        paths = self.paths
        requests = np.bincount(self.item, minlength=len(paths.content))
        so_far = np.cumsum(self.step_hits)
        return np.asarray((requests + (so_far - self.step_hits)[paths.start[:-1]])[paths.item] - so_far, np.int64)

    @cached_property
    def content_bits(self) -> Floats:
        """By direction of a link, without headers."""
        links = self.paths.direction >= 0
        return sums(self.paths.direction[links], (self.passes * self.paths.arriving)[links], self.nodes.directions)

    @cached_property
    def node_energy(self) -> Floats:
        """Joules by node, in four rows: rx, tx, compress and cache."""
        paths, nodes, count = self.paths, self.nodes, len(self.nodes.cache)
        decoding = np.bincount(self.item, minlength=len(paths.content)) * paths.decode_joules
        return np.array(
            [
                nodes.rx * sums(paths.node, self.passes * paths.arriving, count),
                nodes.tx * self._sent_bits(),
                sums(paths.node, self.passes * paths.compress_joules, count)
                + sums(paths.node[paths.start[:-1]], decoding, count),
                nodes.holding * self.peak_bits,
            ]
        )

    @property
    def energy(self) -> Energy:
        return Energy(*self.node_energy.sum(axis=1).tolist())

    def _sent_bits(self) -> Floats:
        return sums(self.paths.node, (self.passes + self.step_hits) * self.paths.bits, len(self.nodes.cache))
