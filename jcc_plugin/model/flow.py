"""The model's formulas for shared content, on arrays and apart from every solver."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jcc_plugin.model.compression import compression_work
from jcc_plugin.model.encoding import Encoding, encoding_of
from jcc_plugin.model.forest import Floats, Forest, Placement
from jcc_plugin.model.queues import TRANSFERS


@dataclass(frozen=True)
class Flow:
    """What passes each vertex of a forest in one period."""

    forest: Forest
    placement: Placement
    asked: Floats  # requests that reach it
    passes: Floats  # those that it cannot answer from a copy

    @cached_property
    def ratio(self) -> Floats:
        return self.forest.ratios(self.placement)

    @cached_property
    def bits_out(self) -> Floats:
        return self.forest.contents.size[self.forest.content] * self.placement.out

    @cached_property
    def bits_in(self) -> Floats:
        return self.bits_out / self.ratio

    @cached_property
    def encoding(self) -> Encoding | None:
        codecs = self.forest.codecs
        return None if codecs is None else encoding_of(self.forest, codecs, self.placement.out)

    @cached_property
    def work(self) -> Floats:
        """Of one pass."""
        by_law, encoding = self.bits_in * compression_work(self.ratio), self.encoding
        return by_law if encoding is None else np.where(encoding.codecs.row, encoding.work, by_law)

    @property
    def decoding(self) -> Floats | float:
        """The work of a sink here for each of its requests, hits too."""
        return 0.0 if self.encoding is None else self.encoding.decoding

    @cached_property
    def seconds(self) -> Floats:
        """Of one pass: the link from the parent, and the compression here."""
        forest = self.forest
        return forest.fixed + forest.per_bit * self.bits_in + forest.compress_time * self.work

    @cached_property
    def traffic(self) -> Floats:
        """By queue, if waits count: see `queues`."""
        queues = self.forest.queues
        return np.zeros((0, 3)) if queues is None else queues.traffic(self.passes, self.bits_in)

    @cached_property
    def wait(self) -> Floats:
        """Of one pass, in the queue of the link from the parent."""
        if (queues := self.forest.queues) is None:
            return np.zeros(len(self.passes))
        each = queues.waits(self.traffic) / np.maximum(self.traffic[:, TRANSFERS], 1.0)
        return np.append(each[queues.queue], 0.0)[queues.link]

    @property
    def utilisation(self) -> dict[str, float]:
        """By the name of each queue that carries something."""
        if (queues := self.forest.queues) is None:
            return {}
        shares = zip(queues.names, queues.utilisation(self.traffic).tolist(), self.traffic[:, TRANSFERS], strict=True)
        return {name: share for name, share, transfers in shares if transfers}

    @property
    def hits(self) -> Floats:
        return self.asked - self.passes

    @property
    def latency(self) -> float:
        forest = self.forest
        decoding = forest.requests * self.decoding * forest.compress_time
        return float((self.passes * (self.seconds + self.wait) + decoding).sum())

    @property
    def joules(self) -> tuple[float, float, float, float]:
        """On receiving, sending, compressing and caching."""
        nodes, node = self.forest.nodes, self.forest.node
        return (
            float((self.passes * nodes.rx[node] * self.bits_in).sum()),
            float((self.asked * nodes.tx[node] * self.bits_out).sum()),
            float(((self.passes * self.work + self.forest.requests * self.decoding) * self.forest.compress).sum()),
            float(self.bits_out[self.placement.copy].sum() * self.forest.holding),
        )

    @cached_property
    def cached_bits(self) -> Floats:
        """By node."""
        copy = self.placement.copy
        return np.bincount(self.forest.node[copy], self.bits_out[copy], len(self.forest.nodes.capacity)).astype(float)

    def mean_latency(self) -> Floats:
        """Of a request of a sink at the vertex. The requests behind a copy share the time of its fill."""
        missed = np.divide(self.passes, self.asked, out=np.zeros(len(self.asked)), where=self.asked > 0)
        latency = missed * (self.seconds + self.wait)
        for level in self.forest.levels:
            latency[level] += missed[level] * latency[self.forest.parent[level]]
        return latency + self.decoding * self.forest.compress_time


def flow_of(forest: Forest, placement: Placement) -> Flow:
    """A copy lets one request pass, to fill it, or none if its content is persistent."""
    most = np.where(placement.copy, 1.0 - forest.contents.persistent[forest.content], np.inf)
    asked = forest.requests.copy()
    for level in reversed(forest.levels):
        np.add.at(asked, forest.parent[level], np.minimum(asked[level], most[level]))
    return Flow(forest, placement, asked, np.minimum(asked, most))
