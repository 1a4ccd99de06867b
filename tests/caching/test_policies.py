import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from jcc_plugin import InputError, Item, ItemPlan, Link, Node, Scenario
from jcc_plugin.caching import order, timed
from jcc_plugin.caching.building import links_of
from jcc_plugin.caching.kernels.admission import draw
from jcc_plugin.caching.order import replay_order
from jcc_plugin.caching.policy import ADMISSIONS, EVICTIONS, Policy, parse_policy
from jcc_plugin.caching.timed import replay_timed
from tests.caching import by_the_book
from tests.caching.networks import arrays, line, zipf

POLICIES = [Policy(admission, eviction) for admission in ADMISSIONS for eviction in EVICTIONS]
NODES, CONTENTS = 7, 24


def test_names_are_read_back():
    assert [parse_policy(policy.name) for policy in POLICIES] == POLICIES
    assert parse_policy("LCE-LRU").name == "lru"


@pytest.mark.parametrize("name", ["", "lcd", "-lru", "lru-lcd", "lcd-lce-lru", "arc"])
def test_a_wrong_name_lists_the_right_ones(name):
    with pytest.raises(InputError, match=r"lru, fifo, sieve.*lce, lcd, probcache"):
        parse_policy(name)


def test_reading_a_name_needs_no_numpy():
    code = "import sys, jcc_plugin.caching.policy; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60, check=False).returncode == 0


def test_the_hash_is_the_one_that_agents_use():
    with np.errstate(over="ignore"):
        assert draw(1, 2, 3) == 0.814259011529328
        assert draw(2**53 - 1, 1_000_000, 7) == 0.6904436542497564


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize(("ours", "theirs"), [("lru", "LRU"), ("fifo", "FIFO"), ("lfu", "LFU"), ("sieve", "Sieve")])
@pytest.mark.parametrize("largest", [1, 3000])
def test_one_cache_hits_as_libcachesim_does(ours, theirs, largest, missing):
    try:
        import libcachesim
    except ImportError:
        missing("libcachesim is not installed")
    random = np.random.default_rng(largest)
    sizes, requests = random.integers(1, largest + 1, 400), zipf(random, 400, 8000)
    room = 30 * largest
    sizes[5] = room + 1
    cache, request, expected = getattr(libcachesim, theirs)(room, hashpower=12), libcachesim.Request(), []
    for item in requests.tolist():
        request.obj_id, request.obj_size = item, int(sizes[item])
        expected.append(cache.get(request))
    replay = replay_order(*arrays(*line([8 * room, 0], 8 * sizes)), requests, parse_policy(ours))
    assert replay.hit.tolist() == expected
    assert 500 < sum(expected) < 7000


def _period(random, sizes):
    """A binary tree with its source at the root, on which caches, ratios, copies and demand are drawn afresh."""
    nodes = tuple(Node(f"n{i}", random.choice([0, 150.4, 400, 900]), min_ratio=0.5) for i in range(NODES))
    links = tuple(Link(f"n{(i - 1) // 2}", f"n{i}", 1e6, 0.001) for i in range(1, NODES))
    ratios = random.choice([1, 0.5], (CONTENTS, NODES), p=[0.95, 0.05])
    items, choices, contents = [], [], []
    for content in random.permutation(CONTENTS)[4:].tolist():
        for sink in random.choice(np.arange(3, NODES), 2, replace=False).tolist():
            path = (sink, (sink - 1) // 2, 0)
            items.append(Item(f"{content}-{sink}", "n0", f"n{sink}", sizes[content], 1))
            choices.append(ItemPlan(items[-1].id, tuple(f"n{i}" for i in path), tuple(ratios[content, list(path)])))
            contents.append(content)
    copies = {(contents[i], random.choice(choices[i].path)) for i in random.integers(0, len(items), 6)}
    return Scenario(nodes, links, tuple(items)), choices, contents, copies


def _expected(caches, scenario, choices, contents, copies, requests, policy, seed):
    weights = [
        [by_the_book.weight(item.size * np.prod(choice.ratios[i:])) for i in range(3)]
        for item, choice in zip(scenario.items, choices, strict=True)
    ]
    for node in scenario.nodes:
        steps = zip(contents, choices, weights, strict=True)
        here = {content: w[choice.path.index(node.id)] for content, choice, w in steps if node.id in choice.path}
        caches[node.id].apply(node.cache, {c: here[c] for c, name in copies if name == node.id}, here)
    return [
        by_the_book.serve(
            [caches[name] for name in choices[i].path], weights[i], contents[i], policy.admission, seed, n
        )
        for n, i in enumerate(requests)
    ]


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("policy", POLICIES, ids=lambda policy: policy.name)
def test_both_replays_follow_the_rules_through_changing_plans(policy):
    random = np.random.default_rng(POLICIES.index(policy))
    sizes, persistent = random.uniform(20, 200, CONTENTS), random.random(CONTENTS) < 0.8
    caches = {f"n{i}": by_the_book.Cache(policy.eviction) for i in range(NODES)}
    held = held_in_time = None
    for seed in range(12):
        scenario, choices, contents, copies = _period(random, sizes)
        requests = zipf(random, len(choices), 200)
        expected = _expected(caches, scenario, choices, contents, copies, requests, policy, seed)
        nodes, paths = arrays(scenario, choices, content=contents, persistent=persistent[contents], copies=copies)
        in_order = replay_order(nodes, paths, requests, policy, holdings=held, seed=seed)
        at = np.arange(len(requests))
        in_time = replay_timed(nodes, links_of(scenario), paths, at, requests, policy, holdings=held_in_time, seed=seed)
        assert in_order.served.tolist() == in_time.served.tolist() == expected
        held, held_in_time = in_order.holdings, in_time.holdings
        kept = {(int(name[1:]), content) for name, cache in caches.items() for content in (*cache.queue, *cache.pinned)}
        assert set(zip(held.node.tolist(), held.content.tolist(), strict=True)) == kept
        for cache in caches.values():
            cache.end_period(persistent)


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("name", ["probcache-sieve", "lcd-lfu", "lru"])
def test_kernels_give_the_same_uncompiled(name, monkeypatch):
    random = np.random.default_rng(1)
    scenario, choices, contents, copies = _period(random, random.uniform(20, 200, CONTENTS))
    nodes, paths = arrays(scenario, choices, content=contents, copies=copies)
    requests, at, policy = zipf(random, len(choices), 300), np.sort(random.uniform(0, 0.1, 300)), parse_policy(name)

    def both():
        in_time = replay_timed(nodes, links_of(scenario), paths, at, requests, policy, seed=3)
        return replay_order(nodes, paths, requests, policy, seed=3).served.tolist(), in_time.latency.tolist()

    fast = both()
    for module in (order, timed):
        monkeypatch.setattr(module._KERNEL, "for_work", lambda _, plain=module._KERNEL._plain: plain)
    assert both() == fast


def test_a_plan_alone_keeps_only_its_copies():
    scenario, choices = line([1000, 1000, 0], [100, 100])
    choices[0] = replace(choices[0], cache="n1")
    assert replay_order(*arrays(scenario, choices), [0, 1, 0, 1]).served.tolist() == [3, 3, 1, 3]


def test_a_request_for_no_item_is_refused():
    with pytest.raises(ValueError, match="one of the 1 items"):
        replay_order(*arrays(*line([0, 0], [8])), [0, 1])
