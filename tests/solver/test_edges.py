"""Cases whose answer can be worked out by hand."""

import math
from dataclasses import replace

import pytest

from jcc_plugin.generate import uneven_tree
from jcc_plugin.model import Item, Link, Node, Scenario, Status
from jcc_plugin.solvers import METHODS, solve

pytestmark = pytest.mark.filterwarnings("error")
BASELINE = 10 * 2 * (1 + 0.2)


def line(item=None, settings=None, **node):
    """Ten requests for 1000 bits over two links, each of 1 s for the whole item and 0.1 s of delay."""
    nodes = tuple(Node(name, **node) for name in ("sink", "relay", "source"))
    links = Link("sink", "relay", 1000, 0.1), Link("relay", "source", 1000, 0.1)
    return Scenario(nodes, links, (replace(Item("k", "source", "sink", 1000, 10), **item or {}),), **settings or {})


def optimum(scenario, **options):
    plan = solve(scenario, gap=0, **options)
    assert plan.status is Status.OPTIMAL
    return plan


def test_nodes_that_can_do_nothing():
    plan = optimum(line())
    assert (plan.items[0].ratios, plan.items[0].cache, plan.gain) == ((1, 1, 1), None, 0)
    assert plan.latency == plan.baseline_latency == pytest.approx(BASELINE)


@pytest.mark.parametrize(("room", "cache", "latency"), [(1000, "sink", BASELINE / 10), (999.99, None, BASELINE)])
def test_without_compression_an_item_fits_whole_or_not_at_all(room, cache, latency):
    plan = optimum(line(cache=room))
    assert (plan.items[0].cache, plan.latency) == (cache, pytest.approx(latency))


def test_free_compression_and_no_caches():
    plan = optimum(line(min_ratio=0.5, settings={"energy_budget": 0}))
    assert plan.latency == pytest.approx(10 * (0.5 + 0.25 + 0.4))


def test_a_floor_is_spent_nearest_the_source():
    assert optimum(line({"min_fraction": 0.4}, min_ratio=0.5)).items[0].ratios == pytest.approx((1, 0.8, 0.5))


def test_one_request_gains_nothing_from_a_cache():
    plan = optimum(line({"requests": 1}, cache=1e6))
    assert (plan.items[0].cache, plan.gain) == (None, 0)
    assert optimum(line({"requests": 1}, {"model": "paper"}, cache=1e6)).latency == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", ["network", "paper"])
def test_nothing_to_wait_for(model, method):
    settings, node = {"model": model, "cache_power": 1e-3}, {"cache": 1e6, "tx": 1e-3, "min_ratio": 0.5}
    idle, local = line({"requests": 0}, settings, **node), line({"source": "sink"}, settings, **node)
    for scenario in (idle, local, replace(idle, items=())):
        plan = optimum(scenario, method=method)
        assert (plan.latency, plan.gain, plan.gap, len(plan.items)) == (0, 0, 0, len(scenario.items))
    assert optimum(idle, method=method).energy == 0


def test_compression_that_takes_time_stops_where_it_no_longer_pays():
    scenario = line()
    slow = Node("source", min_ratio=0.01, compress_time=0.5e-3)
    plan = optimum(replace(scenario, nodes=(*scenario.nodes[:2], slow)))
    assert plan.items[0].ratios == pytest.approx((1, 1, math.sqrt(0.5 / 2)))
    assert plan.latency == pytest.approx(10 * (2 * 0.5 + 0.5 + 0.4))


def test_a_slower_route_is_taken_for_its_cache():
    scenario = line()
    detour = Link("sink", "store", 900, 0.1), Link("store", "source", 900, 0.1)
    scenario = replace(scenario, nodes=(*scenario.nodes, Node("store", cache=1000)), links=scenario.links + detour)
    assert optimum(scenario).gain == 0
    plan = optimum(scenario, routes=2)
    assert (plan.items[0].path, plan.items[0].cache) == (("sink", "store", "source"), "store")
    assert (plan.latency, plan.baseline_latency) == pytest.approx((11 * (1 / 0.9 + 0.2), BASELINE))


def test_among_equally_fast_plans_the_thriftiest_wins():
    scenario = line()
    sink = Node("sink", tx=1e-3, compress=0.25e-3, min_ratio=0.1)
    plan = optimum(replace(scenario, nodes=(sink, Node("relay"), Node("source", cache=1000, rx=1e-3))))
    assert (plan.gain, plan.items[0].cache) == (0, "source")
    assert plan.items[0].ratios == pytest.approx((0.5, 1, 1))


def test_a_budget_that_is_exactly_enough():
    assert optimum(line(settings={"energy_budget": 30}, tx=1e-3)).energy == pytest.approx(30)
    for budget in (29.9999, 0):
        plan = solve(line(settings={"energy_budget": budget}, tx=1e-3))
        assert (plan.status, plan.least_energy) == (Status.INFEASIBLE, 30)


def test_a_path_so_long_that_the_item_could_vanish():
    nodes = tuple(Node(f"n{i}", cache=1, tx=1e-9, min_ratio=0.01) for i in range(200))
    links = tuple(Link(f"n{i}", f"n{i + 1}", 1e6, 0.001) for i in range(199))
    plan = solve(Scenario(nodes, links, (Item("k", "n199", "n0", 1e6, 10),)))
    assert (plan.status, plan.items[0].cache) == (Status.OPTIMAL, "n0")
    assert plan.latency == pytest.approx(199 * 0.002 + 1 / 99)


@pytest.mark.parametrize("model", ["network", "paper"])
def test_a_large_network_with_no_caches(model):
    scenario = uneven_tree(3000, model=model)
    scenario = replace(scenario, nodes=tuple(replace(node, cache=0) for node in scenario.nodes), energy_budget=0)
    budget = 1.05 * solve(scenario).least_energy
    assert solve(replace(scenario, energy_budget=budget)).gap < 1e-6


def test_many_identical_items():
    scenario = line(cache=10_500)
    plan = solve(replace(scenario, items=tuple(replace(scenario.items[0], id=f"k{k}") for k in range(60))))
    assert plan.status is Status.OPTIMAL
    assert plan.latency == pytest.approx(1.2 * (10 * 2 + 10 * 11 + 40 * 20))
