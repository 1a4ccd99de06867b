"""How much of each cache a plan pins, and how much it leaves to a policy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jcc_plugin.caching.holdings import Holdings
from jcc_plugin.caching.order import replay_order, unqueued_latency
from jcc_plugin.caching.planned import Layout
from jcc_plugin.caching.policy import Policy
from jcc_plugin.demand.forecast import DECAY
from jcc_plugin.model.forest import Ints
from jcc_plugin.rolling.pins import Pins

SHARES = (1.0, 0.95, 0.9, 0.8, 0.7, 0.6, 0.4, 0.2, 0.0)  # the first of equals is chosen


class Split:
    """Replays each past period under every share, each with caches of its own, and takes the one that did best."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._holdings = [Holdings()] * len(SHARES)
        self._latency = np.zeros(len(SHARES))  # recent periods weigh more
        self.trials = 0

    def learn(self, pins: Pins, layout: Layout, requests: Ints, seed: int, *, scored: bool = True) -> None:
        """`pins` and `layout` are of the whole plan that was made for these requests, before they came."""
        vertex, items = pins.vertices(layout.paths.start), layout.servable(requests)
        self._latency *= DECAY
        self.trials += scored
        for number, share in enumerate(SHARES):
            paths = replace(layout.paths, copy=pins.within(share)[vertex])
            replay = replay_order(layout.nodes, paths, items, self._policy, holdings=self._holdings[number], seed=seed)
            self._holdings[number] = replay.holdings
            if scored:
                self._latency[number] += unqueued_latency(replay, layout.link_seconds).sum()

    def best(self, pins: Pins) -> float:
        """Of the shares with which the plan still meets the budget."""
        ranked = (SHARES[number] for number in np.argsort(self._latency, kind="stable"))
        return next(filter(pins.meets_budget, ranked))
