"""Shared content and cache policies: the agent against the replay, and a real network against the virtual one."""

import random
import threading
from dataclasses import replace
from itertools import product

import pytest

from jcc_mininet.adapter import MininetAdapter
from jcc_mininet.dataplane import deployment
from jcc_plugin.adapter import Target
from jcc_plugin.caching.policy import ADMISSIONS, EVICTIONS
from jcc_plugin.protocol import messages as wire
from jcc_plugin.protocol.codec import ProtocolError
from jcc_plugin.protocol.conversation import Conversation
from jcc_plugin.protocol.session import Role
from tests.conformance import Script
from tests.mininet_adapter.virtual import VirtualNetwork
from tests.replaying import replayed

PATHS = {
    "a": ["a", "edge", "router", "core", "origin"],
    "b": ["b", "edge", "router", "core", "origin"],
    "c": ["c", "core", "origin"],
}


def catalogue(caches, sizes, persistent, **settings):
    """Every sink may ask for every content. The item `3a` is content 3 at sink `a`."""
    nodes = {node: {"cache": caches.get(node, 0)} for path in PATHS.values() for node in path}
    nodes["core"]["min_ratio"] = 0.5
    items = {
        f"{content}{sink}": {"path": path, "size": size, "content": str(content), "persistent": persistent(content)}
        for content, size in enumerate(sizes)
        for sink, path in PATHS.items()
    }
    return Script({"nodes": nodes, "items": items, "periods": []}, **settings)


def plan_of(script, copies, halved):
    """`copies` has pairs of a content and a node. The core shrinks the contents in `halved`."""
    return {
        name: {
            "copies": [node for node in item["path"] if (int(item["content"]), node) in copies],
            "ratios": {"core": 0.5} if int(item["content"]) in halved else {},
        }
        for name, item in script.items.items()
    }


def messages(script, requests, **plan):
    script.periods.append(period := {"requests": [{"at": at, "item": item} for at, item in requests], **plan})
    return script.plan(period), script.period(period)


@pytest.mark.parametrize("policy", ["-".join(rules) for rules in product(ADMISSIONS, EVICTIONS)])
def test_the_agent_and_the_replay_agree_request_by_request(policy):
    draw = random.Random(policy)
    sizes = [min(draw.lognormvariate(6, 1.2), 5000) for _ in range(30)]
    caches = {"a": 2500, "edge": 11_000, "core": 16_000, "origin": 1500}
    script = catalogue(caches, sizes, lambda content: content % 4 != 1, rate=1e18)
    network, holdings, names = VirtualNetwork(script.network), None, list(script.items)
    network.ask(script.workload())
    for seed in range(4):
        copies = {(content, node) for node in ("edge", "core") for content in draw.sample(range(5), 2)}
        asked = draw.choices(names, [1 / (3 + rank) for rank in range(len(names))], k=200)
        requests = zip(sorted(draw.uniform(0, 200) for _ in asked), asked, strict=True)
        choices = plan_of(script, copies, draw.sample(range(30), 6))
        plan, period = messages(script, requests, plan=choices, spare=policy, seed=seed)
        # Neither another policy's store nor a try that is taken back may leave a trace.
        for message in messages(script, enumerate(asked[:30]), policy="fifo", store="rival"):
            network.ask(message)
        network.ask(plan)
        for node in network.nodes.values():
            node.checkpoint(0)
        network.ask(period)
        for node in network.nodes.values():
            node.roll_back(0)

        seen, replay = network.ask(period), replayed(script.network, script.workload(), plan, period, holdings)
        holdings = replay.holdings
        assert seen.served == replay.served.tolist()
        assert seen.latency == pytest.approx(replay.latency, abs=1e-9)
        for number, node in enumerate(seen.nodes):
            held = holdings.where(holdings.node == number)
            assert node.cached == pytest.approx(dict(zip(map(str, held.content), held.bits, strict=True)))
            assert (node.rx, node.tx, node.compress, node.cache) == pytest.approx(replay.node_energy[:, number])
        assert sum(node.evictions for node in seen.nodes) > 0


@pytest.mark.parametrize("change", [{"copies": ["edge"]}, {"ratios": {"core": 0.5}}])
def test_items_of_one_content_must_agree(change):
    script = catalogue({"edge": 800}, [800], bool)
    network = VirtualNetwork(script.network)
    network.ask(script.workload())
    with pytest.raises(ProtocolError, match="0a and 0b"):
        network.ask(messages(script, (), plan={"0a": change})[0])


@pytest.mark.parametrize("change", [{"size": 900}, {"persistent": True}])
def test_items_of_one_content_must_be_alike(change):
    script = catalogue({}, [800], bool)
    script.items["0b"] |= change
    with pytest.raises(ProtocolError, match="0a and 0b"):
        VirtualNetwork(script.network).ask(script.workload())


def test_progress_is_sent_while_a_plan_is_laid_out(monkeypatch):
    script, pulsed, tables = catalogue({"edge": 8000}, [8000], lambda _: False), threading.Event(), deployment.tables
    network = VirtualNetwork(script.network)
    network.ask(script.workload())

    def slow_tables(*arguments):
        pulsed.clear()
        assert pulsed.wait(60)
        return tables(*arguments)

    monkeypatch.setattr(deployment, "tables", slow_tables)
    network._deployment.apply(messages(script, [(0.0, "0a")])[0], pulsed.set)


def test_a_policy_ignores_the_copies_of_the_plan():
    script = catalogue({"edge": 800}, [800, 800], bool)
    network = VirtualNetwork(script.network)
    plan, period = messages(script, [(0, "0a"), (20, "1a")], plan=plan_of(script, {(0, "edge")}, ()), policy="lru")
    network.ask(script.workload())
    network.ask(plan)
    assert [node.cached for node in network.ask(period).nodes if node.cached] == [{"1": 800}]


@pytest.mark.mininet
def test_a_real_network_serves_a_trace_as_the_virtual_one_does():
    """No period asks for a content twice before it is cached, so timing decides nothing."""
    draw = random.Random(0)
    sizes = [8e6, 1, *(draw.lognormvariate(8, 2) for _ in range(998))]
    script = catalogue({"edge": 1e9, "core": 1e9}, sizes, lambda content: content % 4 != 1, tick=2e-3, rate=2e8)
    once = [(content / 2, f"{content}{'abc'[content % 3]}") for content in range(1000)]
    shared = [(content / 2, f"{content}{sink}") for content in range(0, 1000, 4) for sink in "ac"]
    choices = plan_of(script, set(product(range(0, 1000, 2), ("edge", "core"))), range(0, 1000, 8))
    questions = [
        script.workload(),
        *messages(script, once, plan=choices, spare="probcache-sieve", seed=7),
        *messages(script, once, policy="lcd-lfu", store="rival"),
        *messages(script, shared, plan=choices, spare="probcache-sieve"),
        messages(script, ())[1],
    ]
    virtual = VirtualNetwork(script.network)
    network = replace(script.network, links=tuple(replace(link, delay=0) for link in script.network.links))
    with MininetAdapter().launch(Target(scenario=network)) as channel:
        conversation = Conversation(channel, Role.CONTROLLER)
        assert {"sharing", "policies"} <= set(conversation.receive(120).features)
        for question in (wire.Survey(patience=600), *questions, wire.Goodbye()):
            conversation.send(question)
            while isinstance(seen := conversation.receive(120), wire.Progress):
                pass
            if expected := virtual.ask(question):
                assert (list(seen.served), list(seen.delivered)) == (expected.served, expected.delivered)
                assert [(n.hits, n.misses, n.cached) for n in seen.nodes if n.cached] == [
                    (n.hits, n.misses, n.cached) for n in expected.nodes if n.cached
                ]
    assert len(virtual.routes) == 3 * 5
