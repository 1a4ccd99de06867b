"""The C++ agent and the timed replay, request by request, where requests overlap and queue."""

from itertools import product

import numpy as np
import pytest

from jcc_plugin.caching.policy import ADMISSIONS, EVICTIONS
from jcc_plugin.control.network import network_from
from jcc_plugin.protocol.messages import Survey
from tests.conformance import Script
from tests.ns3.model.test_conformance import simulation
from tests.replaying import replayed

pytestmark = pytest.mark.ns3

PARENTS = {
    "a": "left",
    "b": "left",
    "c": "right",
    "left": "router",
    "router": "core",
    "right": "core",
    "core": "origin",
}
CACHES = {"a": 9000, "left": 30_000, "right": 24_000.4, "core": 70_000, "origin": 20_000}
CONTENTS, REQUESTS = 14, 120


def path_from(node):
    return [node, *path_from(PARENTS[node])] if node in PARENTS else [node]


def random_script(random, policy):
    """A policy alone for two periods, and then as the spare of two plans."""
    nodes = {name: {"cache": CACHES.get(name, 0)} for name in (*PARENTS, "origin")}
    nodes["left"] |= {"min_ratio": 0.3, "compress_time": 1e-5}
    sizes = random.uniform(800, 14_000, CONTENTS).tolist()
    items = {
        f"{sink}{c}": {"path": path_from(sink), "size": sizes[c], "content": str(c), "persistent": c % 4 != 1}
        for c, sink in product(range(CONTENTS), "abc")
    }
    periods = [{"policy": policy}, {"policy": policy}]
    for _ in range(2):
        ratios = random.choice((1, 1, 0.37), CONTENTS).tolist()
        pinned = {node: str(random.integers(5)) for node in ("left", "right", "core")}
        plan = {
            name: {
                "ratios": {"left": ratios[int(item["content"])]},
                "copies": [node for node in item["path"] if pinned.get(node) == item["content"]],
            }
            for name, item in items.items()
        }
        periods.append({"plan": plan, "spare": policy})
    popularity = 1 / (2 + np.arange(len(items)) // 3)
    for period in periods:
        wanted = random.choice(list(items), REQUESTS, p=popularity / popularity.sum()).tolist()
        times = np.cumsum(random.exponential(1.0, REQUESTS)).tolist()
        period["requests"] = [{"at": at, "item": item} for at, item in zip(times, wanted, strict=True)]
        period["seed"] = int(random.integers(2**53))
    return Script({"nodes": nodes, "items": items, "periods": periods}, rate=1e6)


@pytest.mark.parametrize(("seed", "policy"), list(enumerate(map("-".join, product(ADMISSIONS, EVICTIONS)))))
def test_every_request_is_served_where_and_when_the_replay_says(seed, policy):
    script = random_script(np.random.default_rng(seed), policy)
    workload, holdings, evictions = script.workload(), None, 0
    with simulation(script) as ask:
        network = network_from(ask(Survey(patience=600)))
        ask(workload)
        for step in script.periods:
            plan, period = script.plan(step), script.period(step)
            ask(plan)
            seen, expected = ask(period), replayed(network, workload, plan, period, holdings)
            holdings = expected.holdings

            assert list(seen.served) == expected.served.tolist()
            assert seen.latency == pytest.approx(expected.latency.tolist(), abs=1e-6)
            numbers = {name: number for number, name in enumerate(script.nodes)}
            cached = {(numbers[node.id], int(c)): bits for node in seen.nodes for c, bits in node.cached.items()}
            rows = zip(holdings.node, holdings.content, holdings.bits, strict=True)
            assert cached == pytest.approx({(node, c): bits for node, c, bits in rows})
            for node in seen.nodes:
                energy = expected.node_energy[:, numbers[node.id]].tolist()
                assert [node.rx, node.tx, node.compress, node.cache] == pytest.approx(energy)
            evictions += sum(node.evictions for node in seen.nodes)
    assert evictions > 0
