"""Links as M/G/1 queues: how long transfers wait when requests arrive at random.

With `N` transfers in a period, whose sending times sum to `S1` and their squares to `S2`, the Pollaczek-Khinchine
formula makes the waits sum to `N S2 / (2 idle)`, where `idle` is the time that is left over. That is the greatest
value of `t sqrt(N S2) - t² idle / 2`. Limiting `t` keeps it finite in overload: with a limit of `sqrt(N)`, it tends to
the waits behind a backlog that grows all through the period.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jcc_plugin.model import Link, Scenario
from jcc_plugin.model.latency import WIRELESS_KINDS

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]

TRANSFERS, SECONDS, SQUARES = range(3)  # the columns of a table of traffic: N, S1 and S2 for each queue


@dataclass(frozen=True, kw_only=True)
class Queues:
    """Each direction of a link has a queue of its own, unless it is on a shared channel."""

    link: Indices  # by vertex: the one from its parent; -1 at a source
    queue: Ints  # by link, in one direction
    fixed: Floats  # seconds for which each transfer holds it
    per_bit: Floats
    names: tuple[str, ...]  # by queue
    available: Floats  # the seconds of a period that other traffic leaves
    period: float
    steepest: float  # the limit on `t`

    def traffic(self, passes: Floats, bits: Floats) -> Floats:
        """From each vertex's transfers, and their size."""
        vertex = np.flatnonzero(self.link >= 0)
        link = self.link[vertex]
        seconds = self.fixed[link] + self.per_bit[link] * bits[vertex]
        sums = (np.bincount(self.queue[link], passes[vertex] * seconds**k, len(self.names)) for k in range(3))
        return np.stack(list(sums), axis=1).astype(np.float64)

    def pressure(self, spread: Floats, idle: Floats) -> Floats:
        """The `t` at which `t spread - t² idle / 2` is greatest."""
        return np.asarray(spread / np.maximum(idle, np.maximum(spread / self.steepest, 1e-300)))

    def waits(self, traffic: Floats) -> Floats:
        """By queue, summed over its transfers."""
        spread = np.sqrt(np.maximum(traffic[:, TRANSFERS] * traffic[:, SQUARES], 0.0))
        return self.waits_at(spread, self.available - traffic[:, SECONDS])

    def waits_at(self, spread: Floats, idle: Floats) -> Floats:
        t = self.pressure(spread, idle)
        return t * (spread - t * idle / 2)

    def utilisation(self, traffic: Floats) -> Floats:
        """By queue, with other traffic."""
        return 1 - (self.available - traffic[:, SECONDS]) / self.period


def queues_of(scenario: Scenario, parent: Indices, node: Indices, requests: float) -> Queues:
    """The queues that a forest's vertices wait in. `requests` is the number of all its requests."""
    count, linked = len(scenario.nodes), np.flatnonzero(parent >= 0)
    keys, numbers = np.unique(node[parent[linked]].astype(np.int64) * count + node[linked], return_inverse=True)
    link = np.full(len(parent), -1, np.int32)
    link[linked] = numbers
    others: dict[object, float] = {}
    for each in scenario.links:
        for sender in (each.a, each.b):
            others[_queue(each, sender)] = max(others.get(_queue(each, sender), 0.0), each.load_from(sender))
    queues: dict[tuple[str, ...], int] = {}
    rows = []
    for key in keys.tolist():
        sender, receiver = (scenario.nodes[end].id for end in divmod(key, count))
        each = scenario.link_by_ends[sender, receiver]
        rows.append((queues.setdefault(_queue(each, sender), len(queues)), *_sending_terms(each, sender)))
    queue, fixed, per_bit = np.reshape(rows, (-1, 3)).T.copy()
    return Queues(
        link=link,
        queue=queue.astype(np.int64),
        fixed=fixed,
        per_bit=per_bit,
        names=tuple(" ".join(words) for words in queues),
        # A link that other traffic fills is not overloaded by a plan that avoids it.
        available=scenario.period * np.array([max(1 - others[words], 0.0) for words in queues]),
        period=scenario.period,
        steepest=math.sqrt(max(requests, 1.0)),
    )


def _queue(link: Link, sender: str) -> tuple[str, ...]:
    """The words that name it."""
    if link.medium is not None:
        return "channel", link.medium
    if link.kind in WIRELESS_KINDS:
        return link.a, "-", link.b
    return sender, "->", link.b if sender == link.a else link.a


def _sending_terms(link: Link, sender: str) -> tuple[float, float]:
    """The seconds for which a transfer holds the link, and more for each bit."""
    if link.wires is None:
        return 0.0, 1 / link.rate_from(sender)
    wire, back = link.wires[sender != link.a], link.wires[sender == link.a]
    per_packet = wire.per_packet + wire.gap + 8 * wire.overhead / wire.rate
    request = max(back.request - back.delay, 0.0) if _queue(link, link.a) == _queue(link, link.b) else 0.0
    # The last packet is half full on average, and has whole headers.
    return request + per_packet / 2, 1 / wire.rate + per_packet / (8 * wire.payload)
