"""Each policy in a forked copy of one simulation."""

import pytest

from jcc_plugin import Event, Item, Link, Node, RunOptions, Scenario, run

pytestmark = pytest.mark.ns3


def overloaded(*events):
    """Uncompressed, its requests outlast the period."""
    return Scenario(
        (Node("sink"), Node("source", min_ratio=0.1)),
        (Link("sink", "source", rate=1e6, delay=0.001),),
        (Item("k", "source", "sink", size=1e5, requests=20, min_fraction=0.1),),
        period=1,
        events=events,
    )


def test_a_policy_that_finished_early_waits_for_the_others():
    _, plan, lru, next_plan, next_lru = run(overloaded(), options=RunOptions(periods=2, against=("lru",))).periods
    assert plan.start == lru.start == 0
    assert plan.end < 1.1 < 2 < lru.end
    assert next_plan.start == next_lru.start == lru.end


def test_a_change_in_the_baseline_lasts():
    result = run(overloaded(Event(period=0, link=("sink", "source"), rate=5e5)))
    assert result.optimized.start == result.baseline.end
    assert min(result.optimized.items[0].latencies) > 1e4 / 5e5
