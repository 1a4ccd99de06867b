"""Planning period by period, with no simulator."""

from dataclasses import replace

import numpy as np
import pytest

from jcc_plugin import Item, Link, Node, NoPlanError, Scenario, solve
from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.model.order import RequestOrder
from jcc_plugin.rolling.replays import replay_plans, replay_policy

LRU = parse_policy("lru")


def solver(scenario, last):
    return solve(scenario, warm_start=last)


def one_cache(requests, room=10, **settings):
    counts = np.bincount(requests).tolist()
    return Scenario(
        (Node("cache", cache=room * 1e3), Node("origin", tx=1e-3)),
        (Link("cache", "origin", 1e6, 0.01),),
        tuple(Item(f"c{k}", "origin", "cache", 1e3, count) for k, count in enumerate(counts)),
        order=RequestOrder.of(requests, None, None, len(counts)),
        **settings,
    )


def pinned(period):
    return {copy.content for copy in period.plan.copies}


def test_a_plan_knows_nothing_of_its_own_period_or_later_ones():
    past = [0, 0, 0, 1, 1, 2] * 2
    for future in ([3] * 6, [4, 4, 4, 3, 3, 0]):
        periods = replay_plans(one_cache(past + future), solver, periods=3)
        assert list(map(pinned, periods)) == [set(), {"c0", "c1", "c2"}, {"c0", "c1", "c2"}]
        assert not any(period.hindsight for period in periods)
    assert [period.hits for period in periods] == [0, 3, 1]  # new copies miss once, and then stay
    assert replay_plans(one_cache(past), solver)[0].hindsight


def test_the_recent_past_weighs_more():
    last = replay_plans(one_cache([0] * 5 + [1] * 4 + [2] + [0] * 5, room=1), solver, periods=3)[-1]
    assert pinned(last) == {"c1"}
    assert last.plan.latency == pytest.approx((0.7 * 5 + 1) / 1.7 * 0.021, rel=1e-3)


def test_the_split_follows_the_trace():
    cycling = replay_plans(one_cache(list(range(15)) * 40), solver, periods=4, spare=LRU)
    passing = replay_plans(one_cache([k // 30 * 10 + k % 10 for k in range(600)]), solver, periods=4, spare=LRU)
    assert [period.pinned_share for period in cycling] == [0, 1, 1, 1]
    assert [period.pinned_share for period in passing] == [0, 0, 0, 0]
    assert sum(period.hits for period in replay_policy(one_cache(list(range(15)) * 40), LRU, periods=4)) == 0
    assert (cycling[-1].hits, passing[-1].hits) == (100, 100)


def test_a_policy_gets_a_warm_up_where_a_plan_does():
    scenario = replace(one_cache([0, 1, 2] * 5), order=None)
    lasting = replace(scenario, items=tuple(replace(item, persistent=True) for item in scenario.items))
    for each, hits in ((scenario, 12), (lasting, 15)):
        assert replay_policy(each, LRU)[0].hits == replay_plans(each, solver, spare=LRU)[0].hits == hits


@pytest.mark.parametrize("periods", [1, 2])
def test_a_budget_that_allows_no_plan_is_an_error(periods):
    with pytest.raises(NoPlanError, match=f"period {periods}"):
        replay_plans(one_cache([0, 1], energy_budget=0.5, room=0), solver, periods=periods)
