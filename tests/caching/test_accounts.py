from dataclasses import astuple

import numpy as np
import pytest

from jcc_plugin import evaluate, solve
from jcc_plugin.caching.building import link_seconds
from jcc_plugin.caching.order import replay_order, unqueued_latency
from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.generate import uneven_tree
from tests.caching.networks import arrays, line


def test_a_plan_costs_what_the_evaluator_says():
    scenario = uneven_tree(15, items_per_leaf=2, requests=20, tight=False)
    choices = solve(scenario, method="greedy").items
    assert any(choice.cache for choice in choices)
    assert any(min(choice.ratios) < 1 for choice in choices)
    nodes, paths = arrays(scenario, choices)
    requests = np.repeat(np.arange(len(choices)), [item.requests for item in scenario.items])
    replay, expected = replay_order(nodes, paths, requests), evaluate(scenario, choices)
    latency = unqueued_latency(replay, link_seconds(scenario, choices, paths))
    assert np.bincount(requests, latency) == pytest.approx(list(expected.item_latency.values()))
    assert astuple(replay.energy) == pytest.approx(astuple(expected.energy_by_cause))


def test_a_spare_policy_gets_the_room_that_the_plan_leaves():
    nodes, paths = arrays(*line([300, 0], [200, 100, 100]), copies=[(0, "n0")])
    replay = replay_order(nodes, paths, [1, 2, 1, 0, 1, 2, 0], parse_policy("lru"))
    assert replay.hit.tolist() == [False, False, False, False, True, False, True]
    assert replay.content_bits.tolist() == [0, 600]
    assert replay.peak_bits.tolist() == [300, 0]
