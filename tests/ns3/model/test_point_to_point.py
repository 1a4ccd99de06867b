"""The agents and their transport, on networks that are built from a scenario."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest

from jcc_plugin import Event, Item, Link, Node, RunOptions, Scenario, run

pytestmark = pytest.mark.ns3

UNHURRIED = RunOptions(duration="auto", time_limit=5)


def chain(*links, size=80_000, requests=10, nodes=None, **fields):
    """Node "0" requests one item from the far end. Each link is the fields of a Link."""
    names = [str(number) for number in range(len(links) + 1)]
    return Scenario(
        tuple(Node(name, **(nodes or {}).get(name, {})) for name in names),
        tuple(Link(a, b, **link) for (a, b), link in zip(pairwise(names), links, strict=True)),
        (Item("k", names[-1], "0", size, requests),),
        **fields,
    )


def random_mesh(seed):
    rng = random.Random(seed)
    names = [f"n{number}" for number in range(12)]
    able = {"rx": 5e-8, "tx": 2e-7, "compress": 8e-8, "min_ratio": 0.3}
    nodes = [
        Node(name, cache=rng.choice((0, 1e4, 1e6)), compress_time=rng.choice((0, 1e-7)), **able)
        if rng.random() < 0.4
        else Node(name, rx=1e-8, tx=3e-8)
        for name in names
    ]
    ends = {(names[rng.randrange(max(0, i - 2), i)], names[i]) for i in range(1, len(names))}
    ends |= {tuple(names[i] for i in sorted(rng.sample(range(len(names)), 2))) for _ in range(3)}
    rates = (9600, 1e6, 3.3e6, 1e8, 1e10)
    links = [
        Link(
            a,
            b,
            rate=rng.choice(rates),
            reverse_rate=rng.choice((None, *rates)),
            delay=rng.choice((0, 1e-6, 0.002, 0.1)),
            mtu=rng.choice((68, 576, None, None, 9000)),
        )
        for a, b in sorted(ends)
    ]
    sizes = (1, 8, 801, 11_616, 11_617, 23_232, 300_000)
    items = [
        Item(f"k{i}", rng.choice(names), rng.choice(names), size, 3, min_fraction=0.2)
        for i, size in enumerate(sizes * 2)
    ]
    return Scenario(tuple(nodes), tuple(links), tuple(items), cache_power=1e-6)


def assert_exact(result):
    assert result.verdict == "pass", [period.findings for period in result.periods]
    for period in result.periods:
        for item in period.items:
            assert item.measured_latency == pytest.approx(item.predicted_latency, rel=1e-4, abs=1e-9)
        assert period.measured_hits == period.predicted_hits
        for cause in ("rx", "tx", "compress", "cache"):
            assert getattr(period.measured_energy, cause) == pytest.approx(getattr(period.predicted_energy, cause))


def test_one_packet_takes_what_its_bytes_and_the_delay_say():
    result = run(chain({"rate": 1e6, "delay": 0.002}, size=8000, requests=1))
    ppp_ip_udp = 2 + 20 + 8
    request, data = ppp_ip_udp + 12, ppp_ip_udp + 20 + 1000
    assert result.baseline.measured_latency == pytest.approx(2 * 0.002 + 8 * (request + data) / 1e6, abs=2e-9)
    assert {(load.sender, load.bytes) for load in result.baseline.links} == {("0", request), ("1", data)}


@pytest.mark.parametrize("seed", range(6))
def test_every_item_of_a_random_mesh_takes_its_predicted_time(seed):
    assert_exact(run(random_mesh(seed), options=replace(UNHURRIED, routes=1 + seed % 2)))


def test_an_item_follows_its_own_path_and_not_the_fastest():
    links = (Link("a", "b", 1e7, 0.001), Link("a", "c", 1e6, 0.01), Link("c", "b", 1e6, 0.01))
    item = Item("k", "b", "a", 40_000, 5, path=("a", "c", "b"))
    result = run(Scenario(tuple(map(Node, "abc")), links, (item,)))
    assert_exact(result)
    assert {load.sender + load.receiver for load in result.optimized.links} == {"ac", "cb", "bc", "ca"}


def test_a_huge_item_crosses_a_bottleneck_and_a_long_fat_link():
    links = [{"rate": rate, "delay": delay} for rate, delay in ((1e9, 0.2), (1e7, 0.001), (1e9, 1e-5))]
    assert_exact(run(chain(*links, size=8e7, requests=1), options=UNHURRIED))


def test_lost_packets_are_sent_again_and_paid_for():
    lossy = {"rate": 1e7, "delay": 0.001, "loss": 0.2}
    period = run(chain(lossy, lossy, requests=40, nodes={"2": {"tx": 1e-7}})).baseline
    assert period.lost == 0
    once = 40 * 1e-7 * chain(lossy).items[0].size
    assert [period.measured_energy.tx, period.predicted_energy.tx] == pytest.approx([once / 0.8] * 2, rel=0.1)


def test_the_seed_alone_decides_which_packets_are_lost():
    scenario = chain({"rate": 1e7, "delay": 0.001, "loss": 0.2})
    first, again, other = (run(scenario, options=RunOptions(seed=seed)).baseline for seed in (1, 1, 2))
    assert first.items == again.items
    assert first.items[0].latencies != other.items[0].latencies


def test_requests_wait_for_the_one_that_is_filling_the_cache():
    scenario = chain({"rate": 1e6, "delay": 0.1}, nodes={"0": {"cache": 1e6}})
    period = run(scenario, options=RunOptions(duration=0.01)).optimized
    (item,) = period.items
    answered = [issued + took for issued, took in zip(item.issued, item.latencies, strict=True)]
    assert period.measured_hits == 9
    assert answered == pytest.approx([answered[0]] * 10)


@pytest.mark.parametrize(("room", "hits"), [(3, 27), (2, 0)])
def test_lru_hits_only_if_the_items_that_take_turns_all_fit(room, hits):
    scenario = chain({"rate": 1e7, "delay": 0.001}, nodes={"0": {"cache": 8000 * room}})
    scenario = replace(scenario, items=tuple(Item(name, "1", "0", 8000, 10) for name in "xyz"))
    lru = run(scenario, options=RunOptions(against=("lru",), arrivals="paced")).periods[-1]
    assert (lru.policy, lru.measured_hits) == ("lru", hits)
    assert [len(node.cached) for node in lru.nodes if node.id == "0"] == [room]


def ring(*events):
    """The way over b is the faster one. The period is so full that a request is always under way."""
    links = [Link(a, b, 1e6, delay) for a, b, delay in zip("abac", "bdcd", (0.01, 0.01, 0.02, 0.02), strict=True)]
    return Scenario(tuple(map(Node, "abcd")), tuple(links), (Item("k", "d", "a", 80_000, 60),), events=events)


@pytest.mark.parametrize("link", [("a", "b"), ("b", "d")])
@pytest.mark.parametrize("at", [0, 5.01, 5.08])
def test_no_request_is_lost_when_a_link_fails_under_it(link, at):
    period = run(ring(Event(period=1, at=at, link=link, down=True))).optimized
    assert period.lost == 0
    assert len(period.plan_times) == 2
    assert at <= period.plan_times[1] - period.start < at + 0.3
    assert max(period.items[0].latencies) < 0.5


def test_a_mended_link_is_used_again():
    events = Event(period=1, at=5, link=("a", "b"), down=True), Event(period=2, at=5, link=("a", "b"), down=False)
    result = run(ring(*events), options=RunOptions(periods=3))
    assert [period.plan.items[0].path[1] for period in result.periods] == ["b", "b", "c", "b"]
    assert result.periods[-1].verdict == "pass"


def test_requests_are_lost_where_no_path_is_left():
    cut = Event(period=1, at=4.5, link=("0", "1"), down=True)
    period = run(chain({"rate": 1e6, "delay": 0.001}, events=(cut,))).optimized
    assert (period.lost, period.verdict) == (5, "fail")
